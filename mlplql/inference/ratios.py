"""The one shortcut: where every row is its own distribution, ML is a ratio of counts."""

import numpy as np

from mlplql.arrays import Array, flat, length, ratio
from mlplql.inference.objectives import Objective
from mlplql.inference.point import Point
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import BOUNDARY, FitStack, Reason


def fit_ratios(quantities: Quantities, pairs: Array, level: float) -> FitStack:
    height, contexts, size = pairs.shape
    first = quantities.first
    visits = pairs.sum(2, keepdims=True)
    # A row without data needs some value for the algebra; nothing that depends on it is reported.
    stand_in = (
        1 + (np.arange(contexts)[:, None] % size == np.arange(size)) * size + np.arange(size) / size
    )
    matrix = np.where(visits > 0, ratio(pairs, visits), stand_in / stand_in.sum(1, keepdims=True))
    result = FitStack(quantities, height)
    result.matrix = np.where(visits > 0, matrix, np.nan)
    result.objective = Objective(pairs).value(matrix)
    result.status[(matrix == 0).any((1, 2))] = BOUNDARY

    theta, trials = flat(matrix[:, :, :-1]), np.repeat(visits[:, :, 0], size - 1, 1)
    undetermined, pinned = np.zeros((2, height, len(quantities)), bool)
    result.estimate[:, :first] = theta
    result.se[:, :first] = np.sqrt(ratio(theta * (1 - theta), trials))
    undetermined[:, :first], pinned[:, :first] = trials == 0, (theta == 0) | (theta == 1)
    if result.covariance.size:
        row = np.arange(first) // (size - 1)
        spread = np.eye(first) - theta[:, None, :] * (row[:, None] == row)
        result.covariance = ratio(theta, trials)[:, :, None] * spread

    def seed(k: int) -> Array:
        unit = np.zeros_like(matrix)
        unit[:, k // (size - 1), k % (size - 1)] = 1
        return flat(unit)

    point = Point(theta, matrix, seed, flat, visits[:, :, 0])
    for k in range(first, len(quantities)):
        value, gradient = quantities.evaluate(k, point)
        cells = gradient.reshape(matrix.shape)
        centred = cells - np.einsum("bac,bac->ba", cells, matrix)[:, :, None]
        by_row = np.einsum("bac,bac,bac->ba", centred, centred, matrix)
        noise = (1e-9 * length(gradient)) ** 2
        result.estimate[:, k] = value
        result.se[:, k] = np.sqrt(ratio(by_row, visits[:, :, 0]).sum(1))
        undetermined[:, k] = (by_row * (visits[:, :, 0] == 0)).sum(1) > noise
        constant = length(flat(centred)) <= 1e-9 * length(gradient)
        pinned[:, k] = (by_row.sum(1) <= noise) & ~(constant & (result.status != BOUNDARY))
    result.settle(undetermined, pinned, point, level)

    # No event in N trials: the exact one-sided limit.
    edge = result.reason[:, :first] == Reason.PINNED
    reach = -np.expm1(np.log1p(-level) / trials[edge])
    result.lower[:, :first][edge] = theta[edge] * (1 - reach)
    result.upper[:, :first][edge] = np.maximum(theta[edge], reach)
    return result
