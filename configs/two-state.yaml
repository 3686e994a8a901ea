name: two-state
description: The general chain on two states (5.2)
states: 2
parameters:
  alpha: {min: 0, max: 1}  # first state to second
  beta: {min: 0, max: 1}   # second state to first
matrix:
  - [1 - alpha, alpha]
  - [beta, 1 - beta]
