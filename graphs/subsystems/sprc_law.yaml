version: 1
description: Subspace predictive repetitive control, for any number of blades
parameters:
  blades: 2
  harmonics: [1, 2]
  past_window: 20
  forgetting: 0.99999
  regularization: 1e-3 # keeps the model well determined if the loads are nearly free of noise
  least_fit: 2 %       # a model whose `fit` is lower than this is not used
  model: 0             # a model saved by an earlier run; 0 for none
  settling: 0          # turns at the start that are not learnt from
  reference_turns: 2   # turns without control that load growth is judged against
  alpha: 1
  beta: 0.3
  effort: 1
  limit: 10 deg
  step: 1 deg
  identification: 20 s
  excitation: 1 deg
  excitation_hold: 20 ms
  dither: 0 deg        # excitation that continues after identification, so that the model follows the plant
  period: 0            # ticks per turn; 0 follows the measured azimuth
blocks:
  loads:      {type: Inport}
  azimuth:    {type: Inport, unit: rad}
  # First the plant is excited and identified. Then the excitation ends and control begins.
  shake:
    type: Excitation
    width: $blades
    amplitude: $excitation
    hold: $excitation_hold
    stop: $identification
    rest: $dither
  identified: {type: Step, time: $identification, before: false, after: true}
  identifier:
    type: MarkovIdentifier
    past_window: $past_window
    forgetting: $forgetting
    regularization: $regularization
    least_fit: $least_fit
    initial: $model
    settling: $settling
    period: $period
  repetitive:
    type: RepetitiveControl
    harmonics: $harmonics
    alpha: $alpha
    beta: $beta
    effort: $effort
    limit: $limit
    step: $step
    reference_turns: $reference_turns
    period: $period
  total:      {type: Sum, signs: "++"}
  limited:    {type: Saturation, lower: -$limit, upper: $limit}
  pitch:      {type: Outport, unit: rad}
wires:
  - loads -> identifier.loads, repetitive.loads
  - azimuth -> identifier.azimuth, repetitive.azimuth
  - identifier -> repetitive.markov
  - identified -> repetitive.enable
  - repetitive.pitch -> total.u1
  - shake -> total.u2, identifier.excitation
  # The identifier must see the command that is really sent.
  - total -> limited -> pitch, identifier.pitch
