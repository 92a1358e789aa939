version: 1
description: Predictive pitch control with less pitch travel
base: predictive.yaml
parameters:
  effort: 200
