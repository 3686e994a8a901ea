name: independent
description: No memory; every row is the same distribution
states: {min: 2}
order: 0
parameters:
  p: {distribution: states}
entry: p[j]
