name: symmetric
description: Two states, one switching probability (5.1)
states: 2
parameters:
  theta: {min: 0, max: 1}
matrix:
  - [1 - theta, theta]
  - [theta, 1 - theta]
