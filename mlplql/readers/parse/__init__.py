"""Stage 3: bytes to symbols, and tables of any kind to typed columns."""
