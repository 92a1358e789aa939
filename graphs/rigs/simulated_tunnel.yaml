version: 1
description: >
  A simulated two-bladed model turbine in a wind tunnel with an active grid.
  It reads pitch1, pitch2 and torque, and gives load1, load2, shaft, wind and the measured pitch.
rates:
  plant: 2 kHz
parameters:
  grid: static0                     # static0, static45, lidar or gusts
  wind_speed: 5 m/s
  # For another blade count, set these six together.
  blades: 2
  pitch_channels: [pitch1, pitch2]
  load_channels: [load1, load2]
  twist: [-1.2 deg, -0.8 deg]       # the blades are not mounted quite alike,
  weight_moment: [0.5 N·m, 0.3 N·m] # nor do they weigh the same,
  sensitivity: [1, 0.85]            # nor are their sensors equal
  volts_per_moment: 0.04
  noise: 1 mV
  flap_frequency: 20 Hz
  flap_damping: 0.2
  w: $flap_frequency * (1 rev)
blocks:
  fan:       {type: Constant, value: $wind_speed}
  inflow:    {type: Inflow, grid: $grid}
  sampled:   {type: BladeWind, blades: $blades, shear: 0.07, shadow: 0.22, shadow_width: 0.5 rad}

  pitch:     {type: DaqIn, channels: $pitch_channels}
  servos:    {type: Subsystem, graph: ../subsystems/servo.yaml, parameters: {delay_ticks: 5 ms * (2 kHz)}}
  angles:    {type: DaqOut, channels: $pitch_channels}
  generator: {type: DaqIn, channels: [torque]}

  blades:
    type: Aerodynamics
    radius: 1 m
    arm: 0.7 m
    area: 0.2 m^2
    twist: $twist
    lift_slope: 4.5
    drag: 0.015
    inflow_lag: 0.3 s
  # The dump load holds the tip-speed ratio; the torque channel adds to it.
  rotor:     {type: Drivetrain, inertia: 0.5 kg·m^2, load: 0.0055, initial: $wind_speed * 4.8 rad/m}

  # Each blade's weight bends it once per turn, and its sensor picks up a part of that.
  sideways:  {type: Constant, value: [0, 1]}
  gravity:   {type: InverseColeman, blades: $blades}
  imbalance: {type: Gain, gain: $weight_moment, unit: N·m}
  forcing:   {type: Sum, signs: "++"}
  bending:
    type: TransferFunction
    num: [$w ** 2]
    den: [1, 2 * $flap_damping * $w, $w ** 2]
    domain: s

  sensors:   {type: Gain, gain: $sensitivity * $volts_per_moment, unit: V}
  hiss:      {type: Noise, deviation: $sensitivity * $noise}
  measured:  {type: Sum, signs: "++"}
  loads:     {type: DaqOut, channels: $load_channels}
  counts:    {type: Quantizer, step: 1 rev / 4096}
  shaft:     {type: DaqOut, channels: [shaft]}
  hot_wire:  {type: DaqOut, channels: [wind]}
wires:
  - fan -> inflow.speed
  - inflow.ring -> sampled.ring -> blades.wind
  - inflow.hub -> hot_wire
  - pitch -> servos -> blades.pitch, angles
  - blades.torque -> rotor.torque
  - generator -> rotor.generator
  - rotor.speed -> blades.speed
  - rotor.azimuth -> sampled.azimuth, gravity.azimuth, counts
  - counts -> shaft
  - blades.moment -> forcing.u1
  - sideways -> gravity -> imbalance -> forcing.u2
  - forcing -> bending -> sensors -> measured.u1
  - hiss -> measured.u2
  - measured -> loads
