name: reflecting-walk
description: A random walk between two reflecting barriers (5.6)
states: {min: 3, ordered: true}
parameters:
  p: {min: 0, max: 1}  # a step up
entry: if(i == 1, j == 2, if(i == S, j == S - 1, p * (j == i + 1) + (1 - p) * (j == i - 1)))
