version: 1
description: Predictive pitch control from data that acts on every tick, for any number of blades
parameters:
  blades: 2
  enabled: true            # false fades out; true again also ends a state of having given up
  collective_mode: false   # true also moves the blades together; leave it off under a speed controller
  effort: 4.5              # the cost of pitch motion; one value, or one for each mode
  emphasis: 0              # 2 saves the pitch for large load cycles, which lowers fatigue; 0 lowers variance
  damping: 0               # under a speed controller, 0.35 pitches all blades against swings of their mean load
  taps: 30                 # ticks; the response to pitch must be over by then
  order: 60                # ticks; half a turn or more
  horizon: 40              # ticks
  memory: 20 s             # how long the models remember; about 80 turns
  washout: 10 s            # slower changes of load are left alone; 10 turns or more
  regularization: 0.003
  tolerance: 50 %          # a less certain response is not used
  model: 0                 # a response saved by an earlier run; 0 for none
  limit: 10 deg
  rate_limit: 240 deg/s
  identification: 20 s
  excitation: 1 deg
  excitation_hold: 20 ms
  dither: 0 deg            # excitation that continues during control, so that the response follows the plant
blocks:
  loads:      {type: Inport}
  azimuth:    {type: Inport, unit: rad}
  room:       {type: Inport, unit: rad}   # how far the collective pitch is above its lowest value
  switch:     {type: Constant, value: $enabled}
  supervisor:
    type: PitchSupervisor
    identification: $identification
    excitation: $excitation
    dither: $dither
    fade: 1
  load_modes: {type: BladeModes, collective: $collective_mode}
  identifier:
    type: ModeIdentifier
    taps: $taps
    order: $order
    memory: $memory
    washout: $washout
    regularization: $regularization
    tolerance: $tolerance
    initial: $model
  weight:     {type: FatigueWeight, emphasis: $emphasis, recent: $memory / 200, memory: $memory / 2}
  predictive: {type: PredictiveControl, horizon: $horizon, effort: $effort}
  coin:       {type: Excitation, width: $blades, amplitude: 1, hold: $excitation_hold}
  coin_modes: {type: BladeModes, collective: $collective_mode}
  total:      {type: Expression, formula: share * control / pressure + shake * coin, unit: rad}
  to_blades:  {type: InverseBladeModes, blades: $blades, collective: $collective_mode}
  damper:     {type: CollectiveDamper, gain: $damping, washout: $washout / 6, limit: $limit / 2}
  offsets:    {type: Expression, formula: individual + share * common, unit: rad}
  limiter:    {type: PitchLimiter, limit: $limit, rate_limit: $rate_limit}
  sent_modes: {type: BladeModes, collective: $collective_mode}
  # The model's input is pitch times rotor speed squared, so that one response serves all speeds.
  effective:  {type: Expression, formula: pressure * sent}
  pitch:      {type: Outport, unit: rad}
wires:
  - loads -> load_modes -> identifier.loads, supervisor.modes
  - loads -> supervisor.loads, weight.loads, damper.loads
  - switch -> supervisor.enable
  - azimuth -> supervisor.azimuth
  - room -> supervisor.room, limiter.room
  - supervisor.sound -> identifier.enable
  - identifier.ready -> supervisor.ready, weight.enable, damper.enable
  - identifier.response -> predictive.response, damper.response
  - identifier.predictor -> predictive.predictor
  - identifier.disturbance -> predictive.disturbance, weight.disturbance
  - weight -> predictive.weight
  - predictive -> total.control
  - supervisor.share -> total.share, offsets.share
  - supervisor.pressure -> total.pressure, effective.pressure, damper.pressure
  - coin -> coin_modes -> total.coin
  - supervisor.shake -> total.shake, identifier.excitation
  - damper -> offsets.common
  - total -> to_blades -> offsets.individual -> limiter.u -> pitch, sent_modes
  # Both must see the command that is really sent.
  - sent_modes -> effective.sent -> identifier.pitch, predictive.sent
