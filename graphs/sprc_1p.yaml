version: 1
description: Subspace predictive repetitive control of 1P alone
base: sprc.yaml
parameters:
  harmonics: [1]
