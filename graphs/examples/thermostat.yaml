version: 1
description: A room heated by a relay with hysteresis, on a day's schedule
duration: 24 h
rates:
  thermostat: 10 s
blocks:
  # In °C: 16 at night, and 20 from 6:00 to 22:00.
  schedule: {type: TimeTable, times: [0 h, 6 h, 22 h, 24 h], values: [16, 20, 16, 16], interpolation: hold}
  error:    {type: Sum, signs: "+-"}
  heater:   {type: Relay, lower: -0.5, upper: 0.5, on: 3 kW}
  # With a loss of 100 W per degree, full power holds the room 30 degrees above the outside.
  lift:     {type: Gain, gain: 1 / 100}
  outside:  {type: Expression, formula: "5 - 4 * cos(2 * pi * t / (24 h))"}
  clock:    {type: Clock}
  settles:  {type: Sum, signs: "++"}
  room:     {type: StateSpace, A: -1 / (2 h), B: 1 / (2 h), C: 1, initial: 16, domain: s}
wires:
  - schedule -> error.u1 -> heater -> lift -> settles.u2 -> room -> error.u2
  - clock -> outside -> settles.u1
log:
  temperature: room
  power: heater
