version: 1
description: >
  The predictive law beside SPRC, in the twelve conditions of the simulated tunnel.

  SPRC is subspace predictive repetitive control of the loads at once and twice per revolution. The
  predictive law acts on every sample. It also moves both blades together, unless its collective
  mode is off. The baseline has no individual pitch control. A condition is a wind speed and a mode
  of the tunnel's turbulence grid (rig.grid).


  reduction (%): how much of the baseline's blade-load variance is removed.

  pitch_travel (deg/s): the distance that a pitch command moves per second.

  mean_speed, speed_deviation (%): the change of the rotor speed's mean and standard deviation.

  mean_power (%): the change of the power into the dump load, which goes with the speed cubed.
graphs:
  baseline: ../baseline.yaml
  SPRC: ../sprc.yaml
  predictive: ../predictive.yaml
  no collective: {file: ../predictive.yaml, set: {collective_mode: false}}
baseline: baseline
grid:
  rig.grid: [static0, static45, lidar, gusts]
  rig.wind_speed: [4 m/s, 4.5 m/s, 5 m/s]
seeds: 5
duration: 150 s
window: {from: 30 s}
metrics:
  reduction:
    formula: 100 * (1 - variance(loads) / baseline(variance(loads)))
    unit: "%"
  pitch_travel: {formula: travel(degrees(pitch)), unit: deg/s}
  mean_speed:
    formula: 100 * (mean(speed) / baseline(mean(speed)) - 1)
    unit: "%"
  speed_deviation:
    formula: 100 * (std(speed) / baseline(std(speed)) - 1)
    unit: "%"
  mean_power:
    formula: 100 * (mean(speed ** 3) / baseline(mean(speed ** 3)) - 1)
    unit: "%"
curves: {x: pitch_travel, y: reduction}
