"""Pair tables of an alignment, and the distances on them."""
