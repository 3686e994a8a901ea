name: joint-change
description: Joint, of triples; a change costs rho (8.4)
states: {min: 2}
parameters:
  rho: {}
joint: exp(-rho * ((i != j) + (j != k)))
