"""What an option, or the keyword of the same name, may be. Nothing here imports NumPy."""

WHOLE_NUMBERS = {
    "block": (4, 10**6),
    "blocks": (2, 100_000),
    "bootstrap": (1, 10**6),
    "lags": (0, None),
    "length": (1, 2**48),
    "memory": (1, 20),
    "order": (0, 64),
    "parts": (2, 10_000),
    "records": (1, 2**40),
    "replicates": (2, 10**8),
    "seed": (0, None),
    "step": (1, 2**40),
    "threads": (1, 1024),
    "width": (1, None),
    "window": (2, 2**40),
}
AMOUNTS = ("max_lag", "prior_strength", "pseudocount")
CHOICES = {
    "deletion": ("pairwise", "complete"),
    "interval": ("auto", "score", "profile"),
    "kind": ("bh", "paralinear", "logdet", "jc69", "k80"),
}
_LARGEST_AMOUNT = 1e15


def objection(name: str, value: float) -> str | None:
    """Why this number will not do for one of `WHOLE_NUMBERS` or `AMOUNTS`."""
    if name in AMOUNTS:
        return None if 0 <= value <= _LARGEST_AMOUNT else f"{value:g} is not a number from 0 up"
    least, most = WHOLE_NUMBERS[name]
    if value < least:
        return f"{value} is too small; the least is {least}"
    return f"{value} is too large; the most is {most:,}" if most and value > most else None
