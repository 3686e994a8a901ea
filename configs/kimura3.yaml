name: kimura3
description: DNA, transitions and two transversion kinds (6.1)
states: [A, G, C, T]
parameters:
  alpha: {min: 0, max: 1}  # A-C and G-T
  beta: {min: 0, max: 1}  # A-T and G-C
  gamma: {min: 0, max: 1}  # A-G and C-T
matrix:
  - [1 - alpha - beta - gamma, gamma, alpha, beta]
  - [gamma, 1 - alpha - beta - gamma, beta, alpha]
  - [alpha, beta, 1 - alpha - beta - gamma, gamma]
  - [beta, alpha, gamma, 1 - alpha - beta - gamma]
derived:  # section 6.2; purines are A and G, pyrimidines C and T
  purine_purine: {value: "(pi[A] + pi[G]) * (1 - (alpha + beta))", min: 0, max: 1}
  pyrimidine_pyrimidine: {value: "(pi[C] + pi[T]) * (1 - (alpha + beta))", min: 0, max: 1}
  purine_pyrimidine: {value: "(pi[A] + pi[G]) * (alpha + beta)", min: 0, max: 0.5}
  pyrimidine_purine: {value: "(pi[C] + pi[T]) * (alpha + beta)", min: 0, max: 0.5}
  purine_wait: {value: 1 / (alpha + beta), min: 1}
  pyrimidine_wait: {value: 1 / (alpha + beta), min: 1}
