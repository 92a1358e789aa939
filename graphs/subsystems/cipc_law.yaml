version: 1
description: Conventional individual pitch control, for any number of blades
parameters:
  blades: 2
  harmonic: 1          # the load to cancel, in cycles per turn
  kp: 0                # rad per unit of load
  ki: 1                # rad/s per unit of load
  offset: 0 deg        # the lag from pitch command to load at the harmonic, as an angle of the rotor
  notch_damping: 0.5
  limit: 10 deg
  start: 0 s
blocks:
  loads:   {type: Inport}
  azimuth: {type: Inport, unit: rad}
  speed:   {type: Inport, unit: rad/s}
  coleman: {type: Coleman, harmonic: $harmonic}
  # B blades leave a ripple at B cycles per turn in tilt and yaw. With two blades it is as large as the mean.
  notch:   {type: Notch, harmonic: $blades, damping: $notch_damping}
  running: {type: Step, time: $start, before: false, after: true}
  idle:
    type: Warn
    when: never
    cause: "control never started: the run ended before the time `start`"
    remedy: run for longer, or lower `start`
  # More pitch lowers a blade's load, so the gains are positive.
  pi:      {type: PI, kp: $kp, ki: $ki, limit: $limit}
  inverse: {type: InverseColeman, blades: $blades, harmonic: $harmonic, offset: $offset}
  pitch:   {type: Outport, unit: rad}
wires:
  - loads -> coleman.loads -> notch -> pi -> inverse -> pitch
  - azimuth -> coleman.azimuth, inverse.azimuth
  - speed -> notch.speed
  - running -> pi.enable, idle
