# Values derived from each block's equations.
rate: 10 Hz
cases:
  a ramp starts late:
    block: Ramp
    parameters: {slope: 10, start: 0.2 s, initial: 5}
    expect: {y: [5, 5, 5, 6, 7]}
  a pulse keeps its edges on the ticks:
    block: Pulse
    parameters: {period: 0.3 s, duty: 1/3, start: 0.1 s}
    expect: {y: [0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1]}
  a time table jumps at a repeated time:
    block: TimeTable
    parameters: {times: [0, 0.2, 0.2, 0.4], values: [0, 2, 10, 0]}
    expect: {y: [0, 1, 10, 5, 0, 0]}
  a time table repeats:
    block: TimeTable
    parameters: {times: [0, 0.1, 0.3], values: [[1, 2], [3, 4], [0, 0]], interpolation: hold, repeat: true}
    expect: {y: [[1, 2], [3, 4], [3, 4], [1, 2], [3, 4], [3, 4], [1, 2]]}
  a product divides, and a scalar scales:
    block: Product
    parameters: {operations: "**/"}
    inputs: {u1: [[1, 2]], u2: 6, u3: [[2, -4]]}
    expect: {y: [[3, -3]]}
  the larger of each pair:
    block: MinMax
    parameters: {function: max}
    inputs: {u1: [[1, 5]], u2: [[2, -4]]}
    expect: {y: [[2, 5]]}
  the smallest element:
    block: MinMax
    parameters: {function: min, inputs: 1}
    inputs: {u: [[3, -1, 2], [0, 4, -2]]}
    expect: {y: [-1, -2]}
  max does not hide a NaN:
    block: Expression
    parameters: {formula: "max(sqrt(u), 1)"}
    inputs: {u: [4, -1]}
    error: "t = 0.1 s: NaN"
  a comparison does not hide an infinity:
    block: Compare
    parameters: {operator: ">", to: 0}
    inputs: {u: [1, inf]}
    error: infinity reached block Compare
  rpm become rad/s:
    block: ConvertUnit
    parameters: {to: rad/s}
    inputs: {u: {values: [60, -30], unit: rpm}}
    expect: {y: [2 * pi, -pi]}
  rpm become Hz:
    block: ConvertUnit
    parameters: {to: Hz}
    inputs: {u: {values: [60], unit: rpm}}
    expect: {y: [1 Hz]}
  kN-m become N·m:
    block: ConvertUnit
    parameters: {to: N·m}
    inputs: {u: {values: [2], unit: kN-m}}
    expect: {y: [2000]}
  metres do not become seconds:
    block: ConvertUnit
    parameters: {to: s}
    inputs: {u: [1 m]}
    error: cannot be used as s
  halves round away from zero:
    block: ConvertType
    parameters: {to: int}
    inputs: {u: [0.5, 1.5, 2.5, -0.5, 0.49999999999999994]}
    expect: {y: [1, 2, 3, -1, 0]}
  any number but 0 is true:
    block: ConvertType
    parameters: {to: bool}
    inputs: {u: [0, -0.1, 2]}
    expect: {y: [false, true, true]}
  true is 1:
    block: ConvertType
    parameters: {to: float}
    inputs: {u: [true, false]}
    expect: {y: [1, 0]}
  a mux joins parts of any size:
    block: Mux
    parameters: {inputs: 3}
    inputs: {u1: [1], u2: [[2, 3]], u3: [4]}
    expect: {y: [[1, 2, 3, 4]]}
  a demux cuts by sizes:
    block: Demux
    parameters: {outputs: [1, 2]}
    inputs: {u: [[1, 2, 3]]}
    expect: {y1: [1], y2: [[2, 3]]}
  a demux leaves nothing over:
    block: Demux
    inputs: {u: [[1, 2, 3]]}
    error: cannot be cut into 2 equal parts
  a selector reorders:
    block: Selector
    parameters: {indices: [2, 0]}
    inputs: {u: [[1, 2, 3]]}
    expect: {y: [[3, 1]]}
  a selector counts from 0:
    block: Selector
    parameters: {indices: 3}
    inputs: {u: [[1, 2, 3]]}
    error: has no element 3
  a switch takes u1 when true:
    block: Switch
    inputs: {u1: [[1, 2], [1, 2]], u2: 0, condition: [true, false]}
    expect: {y: [[1, 2], [0, 0]]}
  the first tick has no edge:
    block: Edge
    inputs: {u: [true, true, false, true, true]}
    expect: {y: [false, false, false, true, false]}
  a dead zone:
    block: DeadZone
    parameters: {lower: -1, upper: 2}
    inputs: {u: [-3, -1, 0, 2, 2.5]}
    expect: {y: [-2, 0, 0, 0, 0.5]}
  a relay has hysteresis:
    block: Relay
    parameters: {lower: -1, upper: 1, on: 5, off: -5}
    inputs: {u: [0, 1, 0, -0.9, -1, 0.9]}
    expect: {y: [-5, 5, 5, 5, -5, -5]}
  backlash takes up the play first:
    block: Backlash
    parameters: {width: 2}
    inputs: {u: [0.5, 1, 3, 2, 1, 0, 1.5]}
    expect: {y: [0, 0, 2, 2, 2, 1, 1]}
  a rate limiter falls at its own rate:
    block: RateLimiter
    parameters: {limit: 10, falling: 20}
    inputs: {u: [9, 9, 9, -9, -9]}
    expect: {y: [1, 2, 3, 1, -1]}
  an integrator leaves its limit at once:
    block: Integrator
    parameters: {upper: 2}
    inputs: {u: [10, 10, 10, 10, -10, -10, 0]}
    expect: {y: [0, 1, 2, 2, 2, 1, 0]}
  an integrator resets on the same tick:
    block: Integrator
    parameters: {initial: 5}
    inputs: {u: 10, reset: [false, false, true, false]}
    expect: {y: [5, 6, 5, 6]}
  clamping stops the integral:
    block: PID
    parameters: {kp: 1, ki: 10, upper: 2.5}
    inputs: {u: [1, 1, 1, 1, 1, -1, -1]}
    expect: {y: [1, 2, 2.5, 2.5, 2.5, 1, 0]}
  without anti-windup the limit holds on:
    block: PID
    parameters: {kp: 1, ki: 10, upper: 2.5, anti_windup: none}
    inputs: {u: [1, 1, 1, 1, 1, -1, -1, -1]}
    expect: {y: [1, 2, 2.5, 2.5, 2.5, 2.5, 2.5, 2]}
  back-calculation settles the integral at upper + ki u / kb - kp u:
    block: PID
    parameters: {kp: 1, ki: 2, upper: 1, anti_windup: back_calculation, kb: 4}
    inputs: {u: {type: Step, time: 10 s, before: 1, after: 0}}
    duration: 10.1 s
    expect: {y: {values: 0.5, from: 10 s}}
  tracking brings the output to the actuator's value:
    block: PID
    parameters: {ki: 1, kt: 5}
    inputs: {u: 0, track: 8}
    expect: {y: [0, 4, 6, 7]}
  an assertion waits for its delay, and gives its message:
    block: Assert
    parameters: {delay: 0.2 s, message: the lid is open}
    inputs: {u: [true, false, false, true, false, false, false]}
    error: "t = 0.6 s: block Assert failed, as its input is false\n  the lid is open"
  a formula has vectors, elements and quantities:
    block: Expression
    parameters: {formula: "[x[1] - (90 deg), 2 ^ k, -x[0] if k > 1 else 7]"}
    inputs: {x: [[1, pi], [1, pi]], k: [3, 0]}
    expect: {y: [[pi / 2, 8, -1], [pi / 2, 1, 7]]}
  sin refuses degrees:
    block: Math
    parameters: {function: sin}
    inputs: {u: {values: [90], unit: deg}}
    error: must be in rad
