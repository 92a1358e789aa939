version: 1
description: A simulated rig, whose level is the time
rates: {main: 100 Hz}
blocks:
  valve: {type: DaqIn, channels: [valve]}
  end:   {type: Terminator}
  clock: {type: Clock}
  level: {type: Gain, gain: 1, unit: m}
  out:   {type: DaqOut, channels: [level]}
wires: [valve -> end, clock -> level -> out]
