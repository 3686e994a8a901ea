name: saturated
description: Every transition probability is free (1.1)
states: {min: 2}
parameters:
  p: {distribution: rows}
entry: p[i, j]
