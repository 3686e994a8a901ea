"""Stage 5: symbols to the codes of states. Each different symbol is asked about once."""
