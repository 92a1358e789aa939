version: 1
realtime: {overruns: 5, hang: 0.5 s, priority: 80}
parameters: {open: 90 deg}
devices:
  daq:
    type: NiDaq
    device: Dev1
    inputs:
      level: {terminal: ai0, mode: differential, range: 2 V, scale: 0.5, unit: m}
  servos:
    type: Dynamixel
    port: /dev/ttyUSB0
    baud: 1000000
    outputs:
      valve: {id: 1, zero: 2048, direction: 1, min: 0 deg, max: $open, max_rate: 500 deg/s, safe: 0 deg}
