version: 1
description: What each further harmonic gives SPRC. The conditions and seeds are the campaign's.
graphs:
  baseline: ../baseline.yaml
  SPRC:
    file: ../sprc.yaml
    grid: {harmonics: [[1, 2], [1, 2, 3], [1, 2, 3, 4]]}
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
  pitch_travel: {formula: travel(degrees(pitch)), unit: deg/s}
  ideal_1p:
    formula: 100 * baseline(periodic_share(loads, azimuth, 1))
    unit: "%"
  ideal_1p2p:
    formula: 100 * baseline(periodic_share(loads, azimuth, 1, 2))
    unit: "%"
