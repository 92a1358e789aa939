version: 1
description: A step of collective pitch from 2° to 10°, in gusts. The rotor slows, and θ must follow.
graphs:
  baseline: ../baseline.yaml
  CIPC: ../cipc.yaml
  SPRC 1P2P: ../sprc.yaml
baseline: baseline
set: {rig.grid: gusts, rig.wind_speed: 4.2 m/s}
changes:
  - {at: 40 s, set: {collective: 10 deg}}
seeds: 20
duration: 80 s
window: {from: 30 s}
metrics:
  before:
    formula: 100 * (1 - variance(loads) / baseline(variance(loads)))
    window: {from: 30 s, to: 40 s}
    unit: "%"
  after:
    formula: 100 * (1 - variance(loads) / baseline(variance(loads)))
    window: {from: 50 s}
    unit: "%"
traces:
  # Within each turn, since a gust moves the mean load, which no individual pitch can help.
  reduction:
    formula: 100 * (1 - turn_variance(loads, azimuth) / baseline(turn_variance(loads, azimuth)))
    unit: "%"
    over: 1 s
    recovery: 10 %
  theta: {formula: degrees(theta), unit: deg, over: 0.5 s}
  speed: {formula: mean(speed) * 30 / pi, unit: rpm, over: 0.5 s}
