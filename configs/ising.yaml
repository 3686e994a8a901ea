name: ising
description: The one-dimensional Ising model (5.5)
states: 2
parameters:
  beta: {}  # log odds of staying
matrix:
  - [logistic(beta), logistic(-beta)]
  - [logistic(-beta), logistic(beta)]
