version: 1
description: >
  A model of ROSCO's individual pitch control, to tune its gains on the linear stand-in, where ROSCO
  cannot run. Each parameter has the name of the parameter of rigs/nrel5mw.yaml that takes its value.
rig: ../rigs/nrel5mw.yaml
duration: 700 s
rates:
  control: 40 Hz
parameters:
  # Tuned by studies/nrel5mw_tuning.yaml, for ipc_mode 2.
  ipc_kp_1p: 9.66e-9
  ipc_ki_1p: 2.02e-8
  ipc_offset_1p: 28.9 deg
  ipc_kp_2p: 0
  ipc_ki_2p: 2.18e-8
  ipc_offset_2p: 52.7 deg
blocks:
  loads:   {type: DaqIn, channels: [load1, load2, load3], unit: N·m}
  shaft:   {type: Encoder, channel: shaft}
  angles:  {type: ServoIn, channels: [blade_pitch1, blade_pitch2, blade_pitch3]}
  # Both loops get the loads through a band-pass at 1P, which is what this notch takes out.
  notch:   {type: Notch, harmonic: 1, damping: 1 / 1.4}
  band:    {type: Sum, signs: "+-"}
  halved:  {type: Gain, gain: 0.5}   # the gain of ROSCO's band-pass at its centre
  # The pitch may swing no further than the collective is from 0, so it fades out below rated wind.
  room:    {type: Expression, formula: "clip((pitch[0] + pitch[1] + pitch[2]) / 3, 0, 0.3)"}
  loop_1p:
    type: Subsystem
    graph: ../subsystems/clamped_loop.yaml
    parameters: {kp: $ipc_kp_1p, ki: $ipc_ki_1p, offset: $ipc_offset_1p}
  loop_2p:
    type: Subsystem
    graph: ../subsystems/clamped_loop.yaml
    parameters: {harmonic: 2, kp: $ipc_kp_2p, ki: $ipc_ki_2p, offset: $ipc_offset_2p}
  total:   {type: Sum, signs: "++"}
  servos:  {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires:
  - loads -> band.u1 -> halved -> loop_1p.loads, loop_2p.loads
  - loads -> notch -> band.u2
  - shaft.speed -> notch.speed
  - shaft.azimuth -> loop_1p.azimuth, loop_2p.azimuth
  - angles -> room.pitch -> loop_1p.room, loop_2p.room
  - loop_1p -> total.u1 -> servos
  - loop_2p -> total.u2
log:
  offset: total
