version: 1
description: Predictive pitch control for the NREL 5 MW turbine. Its outputs are offsets to the collective pitch.
rig: ../rigs/nrel5mw.yaml
duration: 700 s
rates:
  control: 20 Hz           # 100 ticks a turn; keep that for a rotor of another speed
parameters:
  effort: 25               # the cost of pitch motion
  emphasis: 2              # how much of that motion is saved for large load cycles
  damping: 0.35            # the gain from the blades' mean load to a common offset; 0 for none
  excitation: 0.8 deg
  identification: 120 s
  rated_speed: 12.1 rpm
  fine_pitch: 0 deg        # the collective pitch below rated wind; no offset takes a blade under it
  limit: 5 deg
blocks:
  loads:  {type: DaqIn, channels: [load1, load2, load3], unit: N·m}
  shaft:  {type: Encoder, channel: shaft, smoothing: 1 s}
  angles: {type: ServoIn, channels: [blade_pitch1, blade_pitch2, blade_pitch3]}
  sent:   {type: UnitDelay}
  common: {type: Expression, formula: angles - sent, unit: rad}
  # Below rated wind the collective pitch falls to its lowest, or the rotor slows. Either takes the
  # room for offsets away.
  room:
    type: Expression
    formula: >
      min((common[0] + common[1] + common[2]) / 3 - $fine_pitch,
          $limit * (speed / $rated_speed - 0.93) / (0.99 - 0.93))
    unit: rad
  law:
    type: Subsystem
    graph: ../subsystems/predictive_law.yaml
    parameters:
      blades: 3
      effort: $effort
      emphasis: $emphasis
      damping: $damping
      memory: 400 s
      washout: 60 s
      excitation: $excitation
      excitation_hold: 0.25 s
      identification: $identification
      limit: $limit
      rate_limit: 7.9 deg/s
  servos: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - loads -> law.loads -> servos
  - shaft.azimuth -> law.azimuth
  - shaft.speed -> room.speed
  - angles -> common.angles -> room.common -> law.room
  - law -> sent -> common.sent
log:
  offset: law
  status: law.supervisor.status
  uncertainty: law.identifier.uncertainty
