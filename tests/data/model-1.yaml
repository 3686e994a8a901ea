format: 1
name: first-format
aliases: [first]
description: A family in the first model format
states: {min: 2, ordered: false}
parameters:
  rho: {min: -1 / (S - 1), max: 1}
  p: {distribution: states}
entry: (1 - rho) * p[j] + if(i == j, rho, 0)
derived:
  odds: {value: "P[0,0] / P[0,1]", min: 0}
  twice: 2 * rho
