version: 1
description: Predictive pitch control from data, which acts on every tick
rig: rigs/simulated_tunnel.yaml
duration: 150 s
rates:
  daq: 2 kHz
  control: 200 Hz
parameters:
  effort: 4.5              # the cost of pitch motion
  collective_mode: true    # also moves both blades together, against gusts and 2P
  washout: 10 s            # slower changes of load are left alone
  excitation: 1 deg
  identification: 20 s     # how long the pitch is excited before control begins
  limit: 10 deg            # the largest offset, on either side of the collective
  collective: 2 deg
  torque: 0 N·m
  overspeed: inf rpm       # on hardware, give the rotor's limit, such as 350 rpm
blocks:
  strain:     {type: DaqIn, rate: daq, channels: [load1, load2]}
  # The mean of ten samples keeps noise above 100 Hz from aliasing into the control band.
  loads:      {type: RateTransition, rate: control, mode: mean}
  shaft:      {type: Encoder, rate: control, channel: shaft, smoothing: 50 ms}
  overspeed:  {type: Trip, above: $overspeed, below: -$overspeed}
  # The tunnel has no speed controller, and so no rated wind to fade out at.
  room:       {type: Constant, value: $limit}
  law:
    type: Subsystem
    graph: subsystems/predictive_law.yaml
    parameters:
      effort: $effort
      collective_mode: $collective_mode
      washout: $washout
      excitation: $excitation
      identification: $identification
      limit: $limit
  collective: {type: Constant, value: $collective}
  pitch:      {type: Sum, signs: "++"}
  servos:     {type: ServoOut, channels: [pitch1, pitch2]}
  demand:     {type: Constant, value: $torque}
  generator:  {type: DaqOut, rate: control, channels: [torque]}
wires:
  - strain -> loads -> law.loads
  - shaft.azimuth -> law.azimuth
  - room -> law.room
  - law -> pitch.u1 -> servos
  - collective -> pitch.u2
  - demand -> generator
  - shaft.speed -> overspeed
log:
  loads: loads
  pitch: pitch
  azimuth: shaft.azimuth
  speed: shaft.speed
  status: law.supervisor.status
  uncertainty: law.identifier.uncertainty
