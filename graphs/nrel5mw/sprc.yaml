version: 1
description: SPRC of 1P and 2P for the NREL 5 MW turbine. Its outputs are offsets to the collective pitch.
rig: ../rigs/nrel5mw.yaml
duration: 700 s
rates:
  control: 20 Hz           # 100 ticks a turn
parameters:
  # The first three values are tuned by studies/nrel5mw_tuning.yaml.
  alpha: 0.99
  beta: 1
  effort: 2.37
  excitation: 1 deg        # enough to be seen in class B turbulence at 20 m/s
  identification: 140 s
  limit: 5 deg
  # This matrix subtracts the mean over the blades.
  differential: [[2/3, -1/3, -1/3], [-1/3, 2/3, -1/3], [-1/3, -1/3, 2/3]]
blocks:
  loads:  {type: DaqIn, channels: [load1, load2, load3], unit: N·m}
  shaft:  {type: Encoder, channel: shaft}
  # A gust on the whole rotor looks like 1P in one turn of one blade, but it does not come again.
  # So the law sees only how the blades differ, and leaves the collective pitch to the turbine.
  uneven: {type: Gain, gain: $differential, unit: N·m}
  law:
    type: Subsystem
    graph: ../subsystems/sprc_law.yaml
    parameters:
      blades: 3
      alpha: $alpha
      beta: $beta
      effort: $effort
      excitation: $excitation
      excitation_hold: 0.25 s
      identification: $identification
      past_window: 6       # a small model needs less data to be accepted
      settling: 4          # turns, while the turbine starts up
      reference_turns: 20  # the loads of a few turns may be those of a lull
      limit: $limit
      step: 0.4 deg        # the most that the pitch drives can move in one tick
  offset: {type: Gain, gain: $differential, unit: rad}
  servos: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - loads -> uneven -> law.loads -> offset -> servos
  - shaft.azimuth -> law.azimuth
log:
  offset: offset
  status: law.repetitive.status
  fit: law.identifier.fit
