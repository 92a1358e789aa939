version: 1
parameters: {gain: [1, 1]}
blocks:
  u:    {type: Inport}
  gain: {type: Gain, gain: $gain}
  y:    {type: Outport}
wires: [u -> gain -> y]
