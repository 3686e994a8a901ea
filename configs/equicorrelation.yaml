name: equicorrelation
description: Stay with weight rho, else draw from p (5.3)
states: {min: 2}
parameters:
  rho: {min: -1 / (S - 1), max: 1}
  p: {distribution: states}
entry: (1 - rho) * p[j] + rho * (i == j)
