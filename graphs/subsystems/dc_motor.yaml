version: 1
description: A permanent-magnet DC motor with its load
parameters:
  resistance: 1 ohm
  inductance: 2 mH
  constant: 0.05       # N·m per A, which is also V per rad/s
  inertia: 1e-4 kg·m^2
  friction: 1e-5       # N·m per rad/s
blocks:
  voltage:  {type: Inport, unit: V}
  net:      {type: Sum, signs: "+-"}
  winding:  {type: TransferFunction, num: [1], den: [$inductance, $resistance], domain: s, unit: A}
  rotor:    {type: TransferFunction, num: [$constant], den: [$inertia, $friction], domain: s, unit: rad/s}
  back_emf: {type: Gain, gain: $constant, unit: V}
  shaft:    {type: Integrator, unit: rad}
  angle:    {type: Outport}
  speed:    {type: Outport}
  current:  {type: Outport}
wires:
  - voltage -> net.u1 -> winding -> rotor -> shaft -> angle
  - rotor -> back_emf -> net.u2
  - rotor -> speed
  - winding -> current
