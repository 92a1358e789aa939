version: 1
description: CIPC for the NREL 5 MW turbine. Its outputs are offsets to the collective pitch.
rates:
  control: 20 Hz           # 100 ticks a turn
parameters:
  ki: 1e-8                 # rad/s per N·m
  offset: 15 deg
  limit: 5 deg
  start: 0 s
blocks:
  loads:  {type: DaqIn, channels: [load1, load2, load3], unit: N·m}
  shaft:  {type: Encoder, channel: shaft}
  law:
    type: Subsystem
    graph: ../subsystems/cipc_law.yaml
    parameters: {blades: 3, ki: $ki, offset: $offset, limit: $limit, start: $start}
  servos: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - loads -> law.loads -> servos
  - shaft.azimuth -> law.azimuth
  - shaft.speed -> law.speed
log:
  offset: law
