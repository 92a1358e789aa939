version: 1
description: >
  A quick stand-in for nrel5mw.yaml, for tuning. It plays back an OpenFAST run without individual
  pitch control, and adds each blade's linear response to its pitch offset. The rotor speed and the
  collective pitch do not react. Confirm every result in OpenFAST.
rates:
  plant: 40 Hz             # the rate of the log
parameters:
  # Make it first: rategraph run nrel5mw/baseline.yaml --seed 101 --out nrel5mw/logs/16_101.h5
  recording: ../nrel5mw/logs/16_101.h5
  reach: 6 deg             # the limits of each offset
  speed: 8 deg/s
  sensitivity: 1           # scales the blades' response, to test a controller's gain margin
  lag: 0                   # ticks of further delay, to test its phase margin
  w: 1 Hz * (1 rev)        # the pitch actuator's bandwidth
blocks:
  free_moment: {type: FromFile, path: $recording, columns: [root_moment]}
  collective:  {type: FromFile, path: $recording, columns: [blade_pitch]}
  azimuth:     {type: FromFile, path: $recording, columns: [rotor_azimuth]}

  offsets:  {type: DaqIn, channels: [pitch1, pitch2, pitch3]}
  limited:  {type: Saturation, lower: -$reach, upper: $reach}
  slew:     {type: RateLimiter, limit: $speed}
  late:     {type: Delay, samples: $lag}
  actuator: {type: TransferFunction, num: [$w], den: [1, $w], domain: s}
  # From pitch (rad) to root moment (N·m), fitted to OpenFAST in a steady wind of 16 m/s.
  blade:
    type: TransferFunction
    num: [-4.316e6, 8.512e7, -2.121e9, 2.767e10, -5.272e11]
    den: [1, 14.32, 278.9, 2375, 9886]
    domain: s
    method: tustin
  response: {type: Gain, gain: $sensitivity, unit: N·m}

  moment: {type: Sum, signs: "++"}
  pitch:  {type: Sum, signs: "++"}
  loads:  {type: DaqOut, channels: [load1, load2, load3]}
  angles: {type: DaqOut, channels: [blade_pitch1, blade_pitch2, blade_pitch3]}
  shaft:  {type: DaqOut, channels: [shaft]}
wires:
  - offsets -> limited -> slew -> late -> actuator -> blade -> response -> moment.u2
  - free_moment -> moment.u1 -> loads
  - collective -> pitch.u1 -> angles
  - actuator -> pitch.u2
  - azimuth -> shaft
log:
  root_moment: moment
  blade_pitch: pitch
