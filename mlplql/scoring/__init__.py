"""Chains whose probabilities are known, and the log-likelihood of sequences under them."""
