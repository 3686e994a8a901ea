"""Chains in continuous time: a rate matrix Q, seen at visits that are unevenly spaced."""
