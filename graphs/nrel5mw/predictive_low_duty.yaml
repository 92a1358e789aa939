version: 1
description: Predictive pitch control with the fatigue of CIPC of 1P, and less pitch travel
base: predictive.yaml
parameters:
  effort: 200
