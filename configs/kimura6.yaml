name: kimura6
description: DNA, six parameters (equation 7.1)
states: [A, G, C, T]
parameters:
  alpha: {min: 0, max: 0.5}  # a purine to each pyrimidine
  beta: {min: 0, max: 0.5}  # a pyrimidine to each purine
  gamma1: {min: 0, max: 1}  # A to G
  gamma2: {min: 0, max: 1}  # C to T
  delta1: {min: 0, max: 1}  # G to A
  delta2: {min: 0, max: 1}  # T to C
matrix:
  - [1 - 2 * alpha - gamma1, gamma1, alpha, alpha]
  - [delta1, 1 - 2 * alpha - delta1, alpha, alpha]
  - [beta, beta, 1 - 2 * beta - gamma2, gamma2]
  - [beta, beta, delta2, 1 - 2 * beta - delta2]
derived:  # section 6.2; purines are A and G, pyrimidines C and T
  purine_purine: {value: "(pi[A] + pi[G]) * (1 - 2 * alpha)", min: 0, max: 1}
  pyrimidine_pyrimidine: {value: "(pi[C] + pi[T]) * (1 - 2 * beta)", min: 0, max: 1}
  purine_pyrimidine: {value: "(pi[A] + pi[G]) * 2 * alpha", min: 0, max: 0.5}
  pyrimidine_purine: {value: "(pi[C] + pi[T]) * 2 * beta", min: 0, max: 0.5}
  purine_wait: {value: 1 / (2 * alpha), min: 1}
  pyrimidine_wait: {value: 1 / (2 * beta), min: 1}
  gamma1_over_delta1: gamma1 / delta1
  gamma2_over_delta2: gamma2 / delta2
