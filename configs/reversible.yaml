name: reversible
description: Any chain that looks the same backwards
states: {min: 2}
parameters:
  f: {distribution: pairs}
joint: f[i, j]
