"""Maximising a stack of smooth functions under constraints. It knows nothing of Markov chains."""
