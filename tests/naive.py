"""Slow, plain versions of what the package computes. They share no code with it."""

import itertools
import math
from collections import Counter

import numpy as np
from scipy.optimize import minimize


def windows(records, width):
    """Counts of the windows in records of symbols, where None breaks the chain."""
    found = Counter()
    for record in records:
        for k in range(len(record) - width + 1):
            if None not in record[k : k + width]:
                found[tuple(record[k : k + width])] += 1
    return found


def window_array(records, width, size):
    table = np.zeros((size,) * width, np.int64)
    for window, number in windows(records, width).items():
        table[window] = number
    return table


def run_lengths(records):
    return [
        len(list(run))
        for record in records
        for broken, run in itertools.groupby(record, lambda symbol: symbol is None)
        if not broken
    ]


def kimura6(a, b, g1, g2, d1, d2):
    return [
        [1 - 2 * a - g1, g1, a, a],
        [d1, 1 - 2 * a - d1, a, a],
        [b, b, 1 - 2 * b - g2, g2],
        [b, b, d2, 1 - 2 * b - d2],
    ]


def kimura3(a, b, g):
    d = 1 - a - b - g
    return [[d, g, a, b], [g, d, b, a], [a, b, d, g], [b, a, g, d]]


def walk(p, size):
    matrix = np.zeros((size, size))
    matrix[0, 1] = matrix[-1, -2] = 1
    for k in range(1, size - 1):
        matrix[k, k + 1], matrix[k, k - 1] = p, 1 - p
    return matrix


def _completed(shares):
    return [*shares, 1 - sum(shares)]


def _ising(beta):
    stay, leave = 1 / (1 + math.exp(-beta)), 1 / (1 + math.exp(beta))
    return [[stay, leave], [leave, stay]]


# name: (number of states, a box around the parameters, the matrix)
MODELS = {
    "symmetric": (2, [(0, 1)], lambda t: [[1 - t, t], [t, 1 - t]]),
    "two-state": (2, [(0, 1)] * 2, lambda a, b: [[1 - a, a], [b, 1 - b]]),
    "equicorrelation": (
        3,
        [(-0.5, 1), (0, 1), (0, 1)],
        lambda rho, *p: (1 - rho) * np.array([_completed(p)] * 3) + rho * np.eye(3),
    ),
    "three-state": (
        3,
        [(0, 1)] * 2,
        lambda a, b: [[1 - a - b, a, b], [a, 1 - a - b, b], [a, b, 1 - a - b]],
    ),
    "ising": (2, [(-12, 12)], _ising),
    "reflecting-walk": (5, [(0, 1)], lambda p: walk(p, 5)),
    "jukes-cantor": (4, [(0, 1 / 3)], lambda a: kimura3(a, a, a)),
    "kimura2": (4, [(0, 0.5), (0, 1)], lambda a, g: kimura3(a, a, g)),
    "kimura3": (4, [(0, 1)] * 3, kimura3),
    "blaisdell": (4, [(0, 0.5)] * 2 + [(0, 1)] * 2, lambda a, b, g, d: kimura6(a, b, g, g, d, d)),
    "kimura6": (4, [(0, 0.5)] * 2 + [(0, 1)] * 4, kimura6),
    "independent": (3, [(0, 1)] * 2, lambda *p: [_completed(p)] * 3),
    "saturated": (3, [(0, 1)] * 6, lambda *p: [_completed(p[k : k + 2]) for k in (0, 2, 4)]),
}


def matrix_of(model, theta):
    return np.array(MODELS[model][2](*theta), dtype=float)


def random_point(model, rng):
    low, high = np.array(MODELS[model][1]).T
    if model == "ising":
        low, high = low / 4, high / 4
    while True:
        theta = low + (high - low) * rng.random(len(low))
        if (matrix_of(model, theta) >= 0).all():
            return theta


def equilibrium(matrix):
    """By the tree theorem: p_a is proportional to a minor of I − P."""
    off = matrix - np.diag(np.diag(matrix))
    laplacian = np.diag(off.sum(1)) - off
    minors = [np.linalg.det(np.delete(np.delete(laplacian, a, 0), a, 1)) for a in range(len(off))]
    return np.array(minors) / sum(minors)


def sample(matrix, length, rng, start=None):
    state = rng.choice(len(matrix), p=equilibrium(matrix).clip(0)) if start is None else start
    result, totals = [int(state)], matrix.cumsum(1)
    for draw in rng.random(length - 1):
        result.append(int((totals[result[-1], :-1] <= draw).sum()))
    return result


def objective(records, method):
    """The function P → objective, as the paper's products (1.2), (3.1) and (1.3) read."""
    order = int(method[2:] or {"ml": 0, "ql": 2, "pl": 1}[method])
    seen = windows(records, order + 2 if method[:2] == "pl" else 2)
    if not seen:
        return lambda matrix: 0.0
    cells, numbers = np.array(list(seen)), np.array(list(seen.values()))

    def value(matrix):
        paths = matrix[cells[:, :-1], cells[:, 1:]].prod(1)
        if method[:2] == "ql":
            paths = equilibrium(matrix)[cells[:, 0]] * paths ** (order - 1)
        if method[:2] == "pl":
            paths = paths / np.linalg.matrix_power(matrix, order + 1)[cells[:, 0], cells[:, -1]]
        return float(numbers @ np.log(paths))

    return value


def best_by_search(model, records, method, rng, starts=6):
    """The highest value that Nelder-Mead and SLSQP see from random starts, and where."""
    value, box = objective(records, method), np.array(MODELS[model][1], dtype=float)
    support = matrix_of(model, random_point(model, rng)) > 0
    best = [-math.inf, None]

    def loss(theta):
        if ((theta < box[:, 0]) | (theta > box[:, 1])).any():
            return 1e9
        matrix = matrix_of(model, theta)
        if not (matrix[support] > 1e-9).all():  # nearer than this, rounding can invent gains
            return 1e9
        with np.errstate(all="ignore"):
            found = value(matrix)
        if not math.isfinite(found):
            return 1e9
        if found > best[0]:
            best[:] = found, theta.copy()
        return -found

    inside = {"type": "ineq", "fun": lambda theta: matrix_of(model, theta)[support] - 1e-7}
    for _ in range(starts):
        start = random_point(model, rng)
        minimize(loss, start, method="SLSQP", bounds=box, constraints=inside, tol=1e-10)
    minimize(loss, best[1], method="Nelder-Mead", options={"maxfev": 200 * len(box)})
    return best
