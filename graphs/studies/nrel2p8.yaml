version: 1
description: >
  The predictive law on a second turbine, the NREL 2.8 MW, simulated by OpenFAST.

  The graph is that of the NREL 5 MW turbine. Only its times and its rated speed follow from the
  rotor speed. That is 12.1 rpm on both turbines, so nothing is changed. The wind is of IEC class B, with a shear
  exponent of 0.2. IPC is individual pitch control. This deck's tower and drive train are rigid.


  fatigue (kN·m): the damage-equivalent load of the blade roots, at 1 Hz and for a Wöhler exponent
  of 10.

  reduction (%): how far that is below the fatigue without IPC, in the same wind.

  travel (deg/s): the mean absolute rate of the blades' pitch, with the collective.

  speed_deviation, mean_power (%): the change of the rotor speed's standard deviation, and of the
  mean electrical power.
graphs:
  no IPC: ../nrel5mw/baseline.yaml
  predictive: ../nrel5mw/predictive.yaml
baseline: no IPC
rig: ../rigs/nrel2p8.yaml
grid:
  rig.wind_speed: [16 m/s]
seeds: [1]
duration: 700 s
window: {from: 200 s}
metrics:
  fatigue: {formula: "del(root_moment, 10) / 1000", unit: kN·m}
  reduction: {formula: 100 * (1 - fatigue / baseline(fatigue)), unit: "%"}
  travel: {formula: travel(degrees(blade_pitch)), unit: deg/s}
  speed_deviation:
    formula: 100 * (std(rotor_speed) / baseline(std(rotor_speed)) - 1)
    unit: "%"
  mean_power:
    formula: 100 * (mean(power) / baseline(mean(power)) - 1)
    unit: "%"
