version: 1
description: >
  Individual pitch control of a simulated wind turbine.

  The plant is a simulation of a two-bladed turbine in a wind tunnel, at 5 m/s with little
  turbulence. Each controller pitches the blades separately, to cancel the blade loads that repeat
  once per revolution (1P) or twice (2P). Each runs for 150 s, and is scored from 30 s on.


  baseline: no individual pitch control; both blades stay at 2°.

  CIPC: conventional individual pitch control, a PI controller between Coleman transforms. It acts
  on 1P.

  SPRC: subspace predictive repetitive control. It identifies a model from the first 20 s of data,
  then adjusts sinusoidal pitch commands once per revolution. "SPRC 1P" acts on 1P, and "SPRC
  1P2P" on 1P and 2P.

  predictive: it also identifies a model from the first 20 s. Then it predicts the loads, and
  chooses the pitch anew on every sample, so it acts on turbulence too.


  reduction (%): how much of the baseline's blade-load variance is removed. Higher is better.

  share_of_ideal (%): that reduction, as a share of what cancelling constant 1P and 2P sinusoids
  exactly would give. A controller that also follows slow changes can pass 100.

  pitch_variance (deg²): the variance of the pitch commands, a measure of actuator effort. Lower
  is better.


  The report plots these signals: loads (each blade's root strain sensor, V), pitch (each blade's
  command) and speed (of the rotor). SPRC also logs theta (its sine and cosine amplitudes), status
  (0 while it identifies, 1 while it controls) and fit (the quality of its model, from 0 to 1). The
  predictive law logs status (10 while it identifies, 1 while it controls) and uncertainty (the
  relative error of its model).
graphs:
  baseline: ../baseline.yaml
  CIPC: ../cipc.yaml
  SPRC 1P: ../sprc_1p.yaml
  SPRC 1P2P: ../sprc.yaml
  predictive: ../predictive.yaml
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
