version: 1
description: >
  Tuning of the pitch controllers for the NREL 5 MW turbine, on a linear stand-in for OpenFAST.

  CIPC is conventional individual pitch control (IPC), SPRC is subspace predictive repetitive
  control, and ROSCO is a model of that controller's IPC. 1P and 2P mean once and twice per
  revolution. All get the same optimiser, number of trials and wind fields, on seeds that no other
  study uses. The stand-in needs six OpenFAST runs first: see docs/turbine-tuning.md.


  fatigue (%): the change in the blades' damage-equivalent root moment, against no IPC.

  pitch_travel (deg/s): how far a blade pitches per second, with the collective pitch.
rig: ../rigs/nrel5mw_linear.yaml
graphs:
  no IPC: ../nrel5mw/baseline.yaml
  CIPC 1P:
    file: ../nrel5mw/cipc.yaml
    tune:
      kp: &kp {from: 0, to: 2e-8, start: 4e-9}
      ki: &ki {from: 1e-9, to: 1e-7, log: true, start: 1e-8}
      offset: &offset {from: 0 deg, to: 90 deg, start: 30 deg}
      notch_damping: {from: 0.01, to: 1, log: true, start: 0.1}
  CIPC 1P2P:
    file: ../nrel5mw/cipc_2p.yaml
    tune:
      kp: *kp
      ki: *ki
      offset: *offset
      ki_2p: {from: 5e-10, to: 5e-8, log: true, start: 5e-9}
      offset_2p: *offset
  ROSCO 1P:
    file: ../nrel5mw/rosco_model.yaml
    # The limits of the rig apply to our graphs, and not to ROSCO.
    set: {rig.reach: 90 deg, rig.speed: 10 deg/s, ipc_ki_2p: 0}
    tune:
      # ROSCO's band-pass halves the loads, so its gains are twice CIPC's.
      ipc_kp_1p: &rosco_kp {from: 0, to: 4e-8, start: 8e-9}
      ipc_ki_1p: &rosco_ki {from: 2e-9, to: 2e-7, log: true, start: 2e-8}
      ipc_offset_1p: *offset
  ROSCO 1P2P:
    file: ../nrel5mw/rosco_model.yaml
    set: {rig.reach: 90 deg, rig.speed: 10 deg/s}
    tune:
      ipc_kp_1p: *rosco_kp
      ipc_ki_1p: *rosco_ki
      ipc_offset_1p: *offset
      ipc_ki_2p: {from: 1e-9, to: 1e-7, log: true, start: 1e-8}
      # ROSCO's band-pass at 1P adds 23° to the lag that this offset makes up for.
      ipc_offset_2p: {from: 0 deg, to: 90 deg, start: 55 deg}
  SPRC:
    file: ../nrel5mw/sprc.yaml
    tune:
      # A lower alpha would leave a part of a steady load uncancelled.
      alpha: {from: 0.99, to: 1, start: 1}
      beta: {from: 0.05, to: 1, log: true, start: 0.3}
      effort: {from: 0.03, to: 30, log: true, start: 1}
  predictive:
    file: ../nrel5mw/predictive.yaml
    # The stand-in cannot judge a common offset.
    set: {damping: 0}
    tune:
      # The lower end keeps its pitch travel below that of CIPC 1P.
      effort: {from: 25, to: 300, log: true, start: 50}
      emphasis: {from: 0, to: 4, start: 2}
baseline: no IPC
grid:
  rig.recording:
    - ../nrel5mw/logs/13_101.h5
    - ../nrel5mw/logs/13_102.h5
    - ../nrel5mw/logs/16_101.h5
    - ../nrel5mw/logs/16_102.h5
    - ../nrel5mw/logs/20_101.h5
    - ../nrel5mw/logs/20_102.h5
seeds: [101]               # of the excitation; the wind's seeds are in the recordings
duration: 700 s
window: {from: 200 s}
metrics:
  fatigue:
    formula: 100 * (del(rig:root_moment, 10) / baseline(del(rig:root_moment, 10)) - 1)
    unit: "%"
  pitch_travel:
    formula: degrees(travel(rig:blade_pitch))
    unit: deg/s
optimize:
  minimize: mean(fatigue)
  subject_to: max(fatigue) <= 0
  method: cobyqa
  budget: 40
