version: 1
description: >
  Individual pitch control of the NREL 5 MW turbine in turbulence, simulated by OpenFAST.

  The wind is of IEC class B, with a shear exponent of 0.2. All controllers work through the same
  pitch actuator, a lag of 1 Hz, and have one set of parameters for all winds. They were tuned on
  other seeds, by nrel5mw_tuning.yaml. IPC is individual pitch control, CIPC its conventional form,
  and SPRC subspace predictive repetitive control. 1P and 2P mean once and twice per revolution.
  "low duty" is the predictive law with a higher cost of pitch motion, and "no damper" is that law
  without its common offset. The 48 runs take one to two hours on two cores.


  fatigue (kN·m): the damage-equivalent load of the blade roots, at 1 Hz and for a Wöhler exponent
  of 10.

  reduction (%): how far that is below the fatigue without IPC, in the same wind.

  travel (deg/s): the mean absolute rate of the blades' pitch, with the collective.

  tower, shaft, yaw_bearing (%): the change of their bending fatigue, for a Wöhler exponent of 4.

  speed_deviation, mean_power (%): the change of the rotor speed's standard deviation, and of the
  mean electrical power.
graphs:
  no IPC: ../nrel5mw/baseline.yaml
  CIPC 1P: ../nrel5mw/cipc.yaml
  CIPC 1P2P: ../nrel5mw/cipc_2p.yaml
  ROSCO 1P2P:
    file: ../nrel5mw/baseline.yaml
    set:
      rig.ipc_mode: 2
      rig.ipc_kp_1p: 9.66e-9
      rig.ipc_ki_1p: 2.02e-8
      rig.ipc_offset_1p: 28.9 deg
      rig.ipc_ki_2p: 2.18e-8
      rig.ipc_offset_2p: 52.7 deg
  SPRC: ../nrel5mw/sprc.yaml
  predictive: ../nrel5mw/predictive.yaml
  low duty: ../nrel5mw/predictive_low_duty.yaml
  no damper: {file: ../nrel5mw/predictive.yaml, set: {damping: 0}}
baseline: no IPC
grid:
  rig.wind_speed: [13 m/s, 16 m/s, 20 m/s]
seeds: [1, 2]
duration: 700 s
window: {from: 200 s}
metrics:
  fatigue: {formula: "del(root_moment, 10) / 1000", unit: kN·m}
  reduction: {formula: 100 * (1 - fatigue / baseline(fatigue)), unit: "%"}
  travel: {formula: travel(degrees(blade_pitch)), unit: deg/s}
  tower:
    formula: 100 * (del(tower_moment, 4) / baseline(del(tower_moment, 4)) - 1)
    unit: "%"
  shaft:
    formula: 100 * (del(shaft_moment, 4) / baseline(del(shaft_moment, 4)) - 1)
    unit: "%"
  yaw_bearing:
    formula: 100 * (del(yaw_moment, 4) / baseline(del(yaw_moment, 4)) - 1)
    unit: "%"
  speed_deviation:
    formula: 100 * (std(rotor_speed) / baseline(std(rotor_speed)) - 1)
    unit: "%"
  mean_power:
    formula: 100 * (mean(power) / baseline(mean(power)) - 1)
    unit: "%"
curves: {x: travel, y: fatigue}
