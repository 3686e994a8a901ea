"""The Ising field: Pr(x | neighbours) ∝ exp(beta × agreeing neighbours + field × x)."""

import numpy as np

from mlplql.arrays import Array

SWEEPS = 100
_BITS = np.arange(32)[:, None] >> np.arange(4, -1, -1) & 1


def log_conditionals(beta: float, field: float) -> Array:
    """For each five-site pattern, of its centre given the rest."""
    odds = beta * (2 * _BITS[:, 1:].sum(1) - 4) + field
    result: Array = -np.logaddexp(0, odds * (1 - 2 * _BITS[:, 0]))
    return result


def draw(beta: float, field: float, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """With free edges, by Swendsen and Wang's cluster updates, which also mix near beta = 0.88."""
    from scipy.ndimage import label

    height, width = shape
    # Flipping every other site turns a negative beta into a positive one.
    flipped = (np.add.outer(np.arange(height), np.arange(width)) % 2 == 1) & (beta < 0)
    pull, bond = field * (1 - 2.0 * flipped).ravel(), -np.expm1(-abs(beta))
    cells = rng.random(shape) < (0.5 if abs(beta) < 0.88 else rng.integers(2))
    joined = np.zeros((2 * height - 1, 2 * width - 1), bool)  # sites, with the bonds between them
    joined[::2, ::2] = True
    for _ in range(SWEEPS):
        joined[1::2, ::2] = (cells[1:] == cells[:-1]) & (
            rng.random((height - 1, width), np.float32) < bond
        )
        joined[::2, 1::2] = (cells[:, 1:] == cells[:, :-1]) & (
            rng.random((height, width - 1), np.float32) < bond
        )
        labels, number = label(joined)
        clusters = labels[::2, ::2]
        odds = np.bincount(clusters.ravel(), pull, number + 1) if field else 0
        cells = (rng.logistic(size=number + 1) < odds)[clusters]
    result: Array = (cells ^ flipped).astype(np.uint8)
    return result
