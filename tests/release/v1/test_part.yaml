version: 1
graph: part.yaml
rate: 10 Hz
cases:
  it scales:
    parameters: {gain: [2, 3]}
    inputs: {u: [1, 2]}
    expect: {y: [[2, 3], [4, 6]]}
