"""Blocks of symbols to window counts."""
