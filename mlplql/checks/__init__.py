"""Choosing between models, and testing one."""
