version: 1
description: Individual pitch control in the tunnel. One run of each controller, at static0 and 5 m/s.
graphs:
  baseline: ../baseline.yaml
  CIPC: ../cipc.yaml
  SPRC 1P: ../sprc_1p.yaml
  SPRC 1P2P: ../sprc.yaml
baseline: baseline
window: {from: 30 s}
metrics:
  reduction:
    formula: 100 * (1 - variance(loads) / baseline(variance(loads)))
    unit: "%"
  share_of_ideal:
    formula: reduction / baseline(periodic_share(loads, azimuth, 1, 2))
    unit: "%"
  pitch_variance: {formula: variance(degrees(pitch)), unit: deg²}
