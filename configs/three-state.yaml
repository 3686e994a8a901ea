name: three-state
description: Three states, two probabilities (5.4)
states: 3
parameters:
  alpha: {min: 0, max: 1}
  beta: {min: 0, max: 1}
matrix:
  - [1 - alpha - beta, alpha, beta]
  - [alpha, 1 - alpha - beta, beta]
  - [alpha, beta, 1 - alpha - beta]
