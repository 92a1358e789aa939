version: 1
description: A PI loop on tilt and yaw at one harmonic of three blades, with each axis clamped to ±room
parameters:
  harmonic: 1
  kp: 0                # rad per unit of load
  ki: 0                # rad/s per unit of load
  offset: 0 deg
  period: 25 ms        # of the rate at which it runs
blocks:
  loads:    {type: Inport}
  azimuth:  {type: Inport, unit: rad}
  room:     {type: Inport, unit: rad}
  coleman:  {type: Coleman, harmonic: $harmonic}
  integral: {type: Expression, formula: "clip(last + $period * $ki * error, -room, room)"}
  last:     {type: UnitDelay}
  command:  {type: Expression, formula: "clip(integral + $kp * error, -room, room)"}
  inverse:  {type: InverseColeman, blades: 3, harmonic: $harmonic, offset: $offset}
  pitch:    {type: Outport, unit: rad}
wires:
  - loads -> coleman.loads -> integral.error, command.error
  - integral -> last -> integral.last
  - integral -> command.integral -> inverse -> pitch
  - room -> integral.room, command.room
  - azimuth -> coleman.azimuth, inverse.azimuth
