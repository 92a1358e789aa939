version: 1
description: CIPC for the NREL 5 MW turbine. Its outputs are offsets to the collective pitch.
rig: ../rigs/nrel5mw.yaml
duration: 700 s
rates:
  control: 20 Hz           # 100 ticks a turn
parameters:
  # The first four values are tuned by studies/nrel5mw_tuning.yaml.
  kp: 3.5e-9               # rad per N·m
  ki: 2.55e-8              # rad/s per N·m
  offset: 39.3 deg
  notch_damping: 0.57
  limit: 5 deg
  start: 0 s
blocks:
  loads:  {type: DaqIn, channels: [load1, load2, load3], unit: N·m}
  shaft:  {type: Encoder, channel: shaft}
  law:
    type: Subsystem
    graph: ../subsystems/cipc_law.yaml
    parameters:
      blades: 3
      kp: $kp
      ki: $ki
      offset: $offset
      notch_damping: $notch_damping
      limit: $limit
      start: $start
  servos: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - loads -> law.loads -> servos
  - shaft.azimuth -> law.azimuth
  - shaft.speed -> law.speed
log:
  offset: law
