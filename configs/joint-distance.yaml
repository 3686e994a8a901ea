name: joint-distance
description: Joint, of triples; a step costs its size (8.4)
states: {min: 2, ordered: true}
parameters:
  rho: {}
joint: exp(-rho * (abs(j - i) + abs(j - k)))
