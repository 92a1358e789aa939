version: 1
description: >
  A three-bladed turbine in OpenFAST, for `rategraph export --format discon`. The pitch outputs are
  added to the commands of the controller that the library wraps. To run a graph in OpenFAST, use
  nrel5mw.yaml.
parameters:
  reach: 6 deg
  speed: 8 deg/s
devices:
  turbine:
    type: Bladed
    inputs:
      load1: {record: 30}    # out-of-plane root moments
      load2: {record: 31}
      load3: {record: 32}
      shaft: {record: 60}
      blade_pitch1: {record: 4}
      blade_pitch2: {record: 33}
      blade_pitch3: {record: 34}
    outputs:
      pitch1: {record: 42, min: -$reach, max: $reach, max_rate: $speed, safe: 0 deg}
      pitch2: {record: 43, min: -$reach, max: $reach, max_rate: $speed, safe: 0 deg}
      pitch3: {record: 44, min: -$reach, max: $reach, max_rate: $speed, safe: 0 deg}
