"""Stage 2: from a sample and the user's options to a reading. Nothing else guesses.

A rule is a small function that gives `Evidence` or None, and `evidence.weigh` decides among the
rules of one question. The examples in a rule's docstring run as tests; ⏎ is a line end.
"""
