"""Stage 4: typed columns to runs of symbols, with their ids, times, weights and groups."""
