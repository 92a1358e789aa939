version: 1
description: >
  Load reduction against pitch activity. CIPC's knob is the limit of its amplitude, and SPRC's is
  α, the share of θ that it keeps each turn.
graphs:
  baseline: ../baseline.yaml
  CIPC:
    file: ../cipc.yaml
    grid: {limit: [0.5 deg, 0.8 deg, 1.1 deg, 1.4 deg, 1.7 deg, 10 deg]}
  SPRC 1P2P:
    file: ../sprc.yaml
    grid: {alpha: [0.8, 0.88, 0.92, 0.95, 0.98, 1]}
  SPRC low duty: ../sprc_low_duty.yaml
baseline: baseline
grid:
  rig.grid: [static0, static45, lidar, gusts]
  rig.wind_speed: [4 m/s, 4.5 m/s, 5 m/s]
seeds: 5
duration: 150 s
window: {from: 30 s}
metrics:
  reduction:
    formula: 100 * (1 - variance(loads) / baseline(variance(loads)))
    unit: "%"
  pitch_variance: {formula: variance(degrees(pitch)), unit: deg²}
  pitch_travel: {formula: travel(degrees(pitch)), unit: deg/s}
curves:
  - {x: pitch_variance, y: reduction}
  - {x: pitch_travel, y: reduction}
