name: blaisdell
aliases: [kimura, kimura4]
description: DNA, four parameters (equation 6.1)
states: [A, G, C, T]
parameters:
  alpha: {min: 0, max: 0.5}  # a purine to each pyrimidine
  beta: {min: 0, max: 0.5}  # a pyrimidine to each purine
  gamma: {min: 0, max: 1}  # A to G, and C to T
  delta: {min: 0, max: 1}  # G to A, and T to C
matrix:
  - [1 - 2 * alpha - gamma, gamma, alpha, alpha]
  - [delta, 1 - 2 * alpha - delta, alpha, alpha]
  - [beta, beta, 1 - 2 * beta - gamma, gamma]
  - [beta, beta, delta, 1 - 2 * beta - delta]
derived:  # section 6.2; purines are A and G, pyrimidines C and T
  purine_purine: {value: "(pi[A] + pi[G]) * (1 - 2 * alpha)", min: 0, max: 1}
  pyrimidine_pyrimidine: {value: "(pi[C] + pi[T]) * (1 - 2 * beta)", min: 0, max: 1}
  purine_pyrimidine: {value: "(pi[A] + pi[G]) * 2 * alpha", min: 0, max: 0.5}
  pyrimidine_purine: {value: "(pi[C] + pi[T]) * 2 * beta", min: 0, max: 0.5}
  purine_wait: {value: 1 / (2 * alpha), min: 1}
  pyrimidine_wait: {value: 1 / (2 * beta), min: 1}
  gamma_over_delta: gamma / delta
