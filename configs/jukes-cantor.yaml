name: jukes-cantor
description: DNA, one probability for every change (6.1)
states: [A, G, C, T]
parameters:
  alpha: {min: 0, max: 1/3}  # each change
matrix:
  - [1 - 3 * alpha, alpha, alpha, alpha]
  - [alpha, 1 - 3 * alpha, alpha, alpha]
  - [alpha, alpha, 1 - 3 * alpha, alpha]
  - [alpha, alpha, alpha, 1 - 3 * alpha]
derived:  # section 6.2; purines are A and G, pyrimidines C and T
  purine_purine: {value: "(pi[A] + pi[G]) * (1 - 2 * alpha)", min: 0, max: 1}
  pyrimidine_pyrimidine: {value: "(pi[C] + pi[T]) * (1 - 2 * alpha)", min: 0, max: 1}
  purine_pyrimidine: {value: "(pi[A] + pi[G]) * 2 * alpha", min: 0, max: 0.5}
  pyrimidine_purine: {value: "(pi[C] + pi[T]) * 2 * alpha", min: 0, max: 0.5}
  purine_wait: {value: 1 / (2 * alpha), min: 1}
  pyrimidine_wait: {value: 1 / (2 * alpha), min: 1}
