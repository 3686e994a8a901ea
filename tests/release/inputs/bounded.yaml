name: bounded
states: 2
covariates: [x]
parameters:
  a: {min: 0, max: 1}
  b: {}
  c: {}
matrix:
  - [1 - a, a]
  - [logistic(b + c * x), 1 - logistic(b + c * x)]
