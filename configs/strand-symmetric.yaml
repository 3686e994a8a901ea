name: strand-symmetric
description: DNA that looks the same on both strands
states: [A, C, G, T]
parameters:  # the probability of each pair, which is also that of its reverse complement
  AC: {min: 0, max: 0.5}
  AG: {min: 0, max: 0.5}
  AT: {min: 0, max: 0.5}
  CA: {min: 0, max: 0.5}
  CC: {min: 0, max: 0.5}
  CG: {min: 0, max: 0.5}
  GA: {min: 0, max: 0.5}
joint:  # GC and TA make the two margins equal, and AA makes the sum 1
  - [0.5 - AC - 2 * AG - AT - CA - CC - CG, AC, AG, AT]
  - [CA, CC, CG, AG]
  - [GA, CA + CG + AG - GA - AC, CC, AC]
  - [AC + AG + AT - GA - CA, GA, CA, 0.5 - AC - 2 * AG - AT - CA - CC - CG]
