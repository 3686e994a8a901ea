name: ageing
states: 3
covariates: [age]
parameters:
  a: {}
  b: {}
entry: if(i == j, 1 - logistic(a + b * age), logistic(a + b * age) / 2)
