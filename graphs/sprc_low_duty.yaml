version: 1
description: SPRC that reduces the loads as much as CIPC does, with about half its pitch variance
base: sprc.yaml
parameters:
  alpha: 0.96
