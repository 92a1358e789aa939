version: 1
description: No individual pitch control. The run that the controllers are compared with.
rig: ../rigs/nrel5mw.yaml
duration: 700 s
rates:
  control: 20 Hz
blocks:
  offset: {type: Constant, rate: control, value: [0 deg, 0 deg, 0 deg]}
  servos: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - offset -> servos
log:
  offset: offset
