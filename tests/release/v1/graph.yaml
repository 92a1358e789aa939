version: 1
description: Every section of a graph file
rig: plant.yaml
duration: 0.5 s
rates:
  fast: 100 Hz
  slow: {period: 50 ms, offset: 10 ms}
parameters: {k: 2, tilt: 90 deg}
blocks:
  u:     {type: DaqIn, rate: fast, channels: [level], unit: m}
  mean:  {type: RateTransition, rate: slow, mode: mean}
  part:  {type: Subsystem, graph: part.yaml, parameters: {gain: [$k, -$k]}}
  high:  {type: Expression, formula: x > 0.2}
  tilt:  {type: Constant, value: $tilt}
  valve: {type: DaqOut, rate: fast, channels: [valve]}
wires:
  - u -> mean -> part, high
  - tilt -> valve
log: {level: u, pair: part, high: high}
