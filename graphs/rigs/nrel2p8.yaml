version: 1
description: >
  The NREL 2.8 MW turbine with a rotor of 127 m in OpenFAST, with the deck and the ROSCO controller
  of the Python package `rosco`. The graph's pitch commands are offsets, which are added to ROSCO's.
  The deck's tower and drive train are rigid.
parameters:
  wind_speed: 16 m/s
  turbulence: B            # an IEC class, or steady
  shear: 0.2
  wind_seed: run           # the run's seed, or a number
  reach: 6 deg             # the limits of each offset
  speed: 8 deg/s
  # ROSCO's own individual pitch control, as a rival: 0 is off, 1 is 1P, and 2 is 1P and 2P.
  ipc_mode: 0
  ipc_ki_1p: 0             # rad/s per N·m
  ipc_ki_2p: 0
  ipc_kp_1p: 0             # rad per N·m
  ipc_kp_2p: 0
  ipc_offset_1p: 0 deg
  ipc_offset_2p: 0 deg
openfast: {package: rosco, file: Examples/Test_Cases/NREL_2p8_127/NREL-2p8-127.fst}
wrap: {package: rosco, file: rosco/lib/libdiscon.so}
wind: {speed: $wind_speed, turbulence: $turbulence, shear: $shear, seed: $wind_seed}
set:
  OpenFAST:
    DT_Out: 0.025          # s
  ElastoDyn:               # near the steady state, in degrees and rpm, for a gentle start
    BlPitch: {8 m/s: 0, 10 m/s: 6, 13 m/s: 12, 16 m/s: 16.5, 20 m/s: 21.5, 25 m/s: 27}
    RotSpeed: {4 m/s: 5, 10 m/s: 12.1}
  InflowWind:
    WindVziList: 88.05     # m: the logged wind is that at the hub's height
  ServoDyn:
    BPCutoff: 1            # Hz: the pitch actuator is a first-order lag
  controller:
    LoggingLevel: 0
    IPC_ControlMode: $ipc_mode
    IPC_KI: [$ipc_ki_1p, $ipc_ki_2p]
    IPC_KP: [$ipc_kp_1p, $ipc_kp_2p]
    IPC_aziOffset: [$ipc_offset_1p / (1 rad), $ipc_offset_2p / (1 rad)]
inputs:
  load1: {record: 30}      # out-of-plane root moments
  load2: {record: 31}
  load3: {record: 32}
  shaft: {record: 60}      # the azimuth
  blade_pitch1: {record: 4}
  blade_pitch2: {record: 33}
  blade_pitch3: {record: 34}
outputs:
  pitch1: {record: 42, min: -$reach, max: $reach, max_rate: $speed, safe: 0 deg}
  pitch2: {record: 43, min: -$reach, max: $reach, max_rate: $speed, safe: 0 deg}
  pitch3: {record: 44, min: -$reach, max: $reach, max_rate: $speed, safe: 0 deg}
log:
  root_moment: [RootMyc1, RootMyc2, RootMyc3]
  blade_pitch: [BldPitch1, BldPitch2, BldPitch3]
  rotor_speed: RotSpeed
  rotor_azimuth: Azimuth
  power: ServoDyn.GenPwr
  tower_moment: TwrBsMyt
  shaft_moment: [LSSTipMya, LSSTipMza]
  yaw_moment: [YawBrMyp, YawBrMzp]
  wind: InflowWind.Wind1VelX
