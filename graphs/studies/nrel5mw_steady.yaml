version: 1
description: >
  Individual pitch control of the NREL 5 MW turbine in steady wind shear, simulated by OpenFAST.

  The wind is 16 m/s, with a shear exponent of 0.2. The graphs are those of nrel5mw.yaml,
  unchanged. IPC is individual pitch control, and SPRC subspace predictive repetitive control.


  deviation (kN·m): the standard deviation of the blades' root moments.

  once, twice (kN·m): their amplitudes at once and twice per revolution.

  travel (deg/s): the mean absolute rate of the blades' pitch, with the collective.
graphs:
  no IPC: ../nrel5mw/baseline.yaml
  SPRC: ../nrel5mw/sprc.yaml
  predictive: ../nrel5mw/predictive.yaml
baseline: no IPC
set: {rig.turbulence: steady}
duration: 300 s
window: {from: 220 s}
metrics:
  deviation: {formula: std(root_moment) / 1000, unit: kN·m}
  once: {formula: "harmonic(root_moment, rotor_azimuth, 1) / 1000", unit: kN·m}
  twice: {formula: "harmonic(root_moment, rotor_azimuth, 2) / 1000", unit: kN·m}
  travel: {formula: travel(degrees(blade_pitch)), unit: deg/s}
