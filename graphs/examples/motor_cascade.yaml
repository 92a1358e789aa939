version: 1
description: A DC motor under cascaded position, speed and current loops, each at its own rate
duration: 1 s
rates:
  position: 200 Hz
  speed: 2 kHz
  current: 10 kHz
  continuous: 50 us
parameters:
  target: 90 deg
  supply: 24 V
  peak_current: 5 A
blocks:
  target:        {type: Step, rate: position, time: 0.1 s, after: $target}
  angle_error:   {type: Sum, signs: "+-"}
  # Each loop is about five times as fast as the one around it: 30, 200 and 2000 rad/s.
  position_gain: {type: Gain, gain: 30, unit: rad/s}
  to_speed:      {type: RateTransition, rate: speed}
  speed_error:   {type: Sum, signs: "+-"}
  speed_pi:      {type: PID, kp: 0.4, ki: 16, lower: -$peak_current, upper: $peak_current}
  to_current:    {type: RateTransition, rate: current}
  current_error: {type: Sum, signs: "+-"}
  # The zero, at ki / kp = R / L, cancels the winding's pole.
  current_pi:    {type: PID, kp: 4, ki: 2000, lower: -$supply, upper: $supply}
  amplifier:     {type: RateTransition, rate: continuous}
  motor:         {type: Subsystem, graph: ../subsystems/dc_motor.yaml}
  shunt:         {type: RateTransition, rate: current}
  tachometer:    {type: RateTransition, rate: speed}
  encoder:       {type: RateTransition, rate: position}
wires:
  - target -> angle_error.u1 -> position_gain -> to_speed -> speed_error.u1 -> speed_pi -> to_current
  - to_current -> current_error.u1 -> current_pi -> amplifier -> motor.voltage
  - motor.current -> shunt -> current_error.u2
  - motor.speed -> tachometer -> speed_error.u2
  - motor.angle -> encoder -> angle_error.u2
log:
  angle: motor.angle
  speed: motor.speed
  current: motor.current
