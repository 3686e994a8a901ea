"""Sampling chains."""
