"""The peer for many small fits: scipy.optimize.minimize on one table of triples at a time.

It is timed from the counts on, and its errors come from a difference Hessian alone, which for QL
and PL is less work than the sandwich. Both favour the peer.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import LinearConstraint, OptimizeResult, minimize

INSIDE = LinearConstraint([[2, 0, 1, 0], [2, 0, 0, 1], [0, 2, 1, 0], [0, 2, 0, 1]], ub=1 - 1e-9)


def blaisdell(theta: np.ndarray) -> np.ndarray:
    a, b, g, d = theta
    return np.array(
        [
            [1 - 2 * a - g, g, a, a],
            [d, 1 - 2 * a - d, a, a],
            [b, b, 1 - 2 * b - g, g],
            [b, b, d, 1 - 2 * b - d],
        ]
    ).clip(1e-12)


def coded(sequence: str) -> np.ndarray:
    return np.array(["AGCT".index(base) for base in sequence])


def loss_of(pairs: np.ndarray, triples: np.ndarray, method: str) -> Callable[[np.ndarray], float]:
    steps = triples.sum(2) + triples.sum(0) if method == "pl" else pairs
    visits, ends, n = pairs.sum(1), triples.sum(1), pairs.sum()

    def loss(theta: np.ndarray) -> float:
        matrix = blaisdell(theta)
        value = (steps * np.log(matrix)).sum()
        if method == "ql":
            value += visits @ np.log(
                np.linalg.solve(np.eye(4) - matrix.T + 1, np.ones(4)).clip(1e-12)
            )
        if method == "pl":
            value -= (ends * np.log(matrix @ matrix)).sum()
        return -value / n

    return loss


def maximum(loss: Callable[[np.ndarray], float], start: float = 0.15) -> OptimizeResult:
    return minimize(
        loss, [start] * 4, method="SLSQP", bounds=[(1e-9, 1)] * 4, constraints=INSIDE, tol=1e-12
    )


def fit_one(pairs: np.ndarray, triples: np.ndarray, method: str) -> tuple[float, np.ndarray]:
    loss, n = loss_of(pairs, triples, method), pairs.sum()
    found = maximum(loss)
    x, h, hessian = found.x, 1e-5 * np.eye(4), np.zeros((4, 4))
    for i, j in zip(*np.triu_indices(4), strict=True):
        corners = (
            loss(x + h[i] + h[j])
            - loss(x + h[i] - h[j])
            - loss(x - h[i] + h[j])
            + loss(x - h[i] - h[j])
        )
        hessian[i, j] = hessian[j, i] = n * corners / 4e-10
    return -n * found.fun, np.abs(np.diag(np.linalg.pinv(hessian))) ** 0.5


def distance(first: str, second: str) -> float:
    """Barry and Hartigan's, from the matrix that QL fits to two aligned sequences."""
    pairs = np.bincount(4 * coded(first) + coded(second), minlength=16).reshape(4, 4)
    changed = 1 - np.trace(pairs) / pairs.sum()
    found = maximum(loss_of(pairs, np.zeros((4, 4, 4)), "ql"), start=changed / 3)
    return -np.log(np.linalg.det(blaisdell(found.x))) / 4


def fit_each(sequences: list[str], method: str) -> tuple[float, np.ndarray]:
    """Seconds a fit, and the maxima."""
    tables = []
    for sequence in sequences:
        codes = coded(sequence)
        pairs = np.bincount(4 * codes[:-1] + codes[1:], minlength=16).reshape(4, 4)
        triples = np.bincount(16 * codes[:-2] + 4 * codes[1:-1] + codes[2:], minlength=64)
        tables.append((pairs, triples.reshape(4, 4, 4)))
    start = time.perf_counter()
    maxima = [fit_one(pairs, triples, method)[0] for pairs, triples in tables]
    return (time.perf_counter() - start) / len(tables), np.array(maxima)
