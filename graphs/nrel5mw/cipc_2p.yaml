version: 1
description: >
  CIPC of 1P and 2P for the NREL 5 MW turbine, with one loop for each. Its outputs are offsets to the
  collective pitch.
rig: ../rigs/nrel5mw.yaml
duration: 700 s
rates:
  control: 20 Hz           # 100 ticks a turn
parameters:
  # The first five values are tuned by studies/nrel5mw_tuning.yaml.
  kp: 5.84e-9              # rad per N·m
  ki: 1.32e-8              # rad/s per N·m
  offset: 25.8 deg
  ki_2p: 1.16e-8
  offset_2p: 26.1 deg      # an angle of the rotor, so the 2P pitch leads by twice as much
  notch_damping: 0.3
  limit: 4.5 deg           # the two limits add up to the rig's
  limit_2p: 1.5 deg
blocks:
  loads:  {type: DaqIn, channels: [load1, load2, load3], unit: N·m}
  shaft:  {type: Encoder, channel: shaft}
  # Each loop sees the other's harmonic as a ripple at 3P, which its notch takes out.
  law:
    type: Subsystem
    graph: ../subsystems/cipc_law.yaml
    parameters: {blades: 3, kp: $kp, ki: $ki, offset: $offset, notch_damping: $notch_damping, limit: $limit}
  law_2p:
    type: Subsystem
    graph: ../subsystems/cipc_law.yaml
    parameters: {blades: 3, harmonic: 2, ki: $ki_2p, offset: $offset_2p, notch_damping: $notch_damping, limit: $limit_2p}
  total:  {type: Sum, signs: "++"}
  servos: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - loads -> law.loads -> total.u1 -> servos
  - loads -> law_2p.loads -> total.u2
  - shaft.azimuth -> law.azimuth, law_2p.azimuth
  - shaft.speed -> law.speed, law_2p.speed
log:
  offset: total
