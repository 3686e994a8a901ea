"""The one shortcut: where every row is its own distribution, ML is a ratio of counts."""

import numpy as np

from mlplql.algebra import Backend
from mlplql.arrays import Array, flat, length, ratio
from mlplql.counts.stack import CountStack
from mlplql.inference.conclusion import Findings, conclude
from mlplql.inference.objectives import Objective
from mlplql.inference.point import Point
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.influence import RatioInfluence
from mlplql.inference.uncertainty.model import ModelErrors

_NO_SLOPE = 1e-9  # a part of a gradient this small beside the whole is rounding


def with_stand_ins(matrix: Array) -> Array:
    """A row of NaN needs some value for the algebra; nothing that depends on it is reported."""
    contexts, size = matrix.shape[1:]
    own = np.arange(contexts)[:, None] % size == np.arange(size)
    stand_in = 1 + own * size + np.arange(size) / size
    return np.where(np.isnan(matrix), stand_in / stand_in.sum(1, keepdims=True), matrix)


def point_of_rows(matrix: Array, backend: Backend, visits: Array | None = None) -> Point:
    """For free rows (B, contexts, S), with gradients in the cells: (B, contexts × S)."""
    size = matrix.shape[2]

    def seed(k: int) -> Array:
        unit = np.zeros_like(matrix)
        unit[:, k // (size - 1), k % (size - 1)] = 1
        return flat(unit)

    return Point(flat(matrix[:, :, :-1]), matrix, seed, flat, backend, visits)


def fit_ratios(
    quantities: Quantities, counts: CountStack, errors: ModelErrors, backend: Backend
) -> FitStack:
    """P_ab = N_ab / N_a, with multinomial errors or those between groups."""
    memory, level = quantities.layout.memory, errors.settings.level
    pairs = counts.transitions(memory) + float(errors.settings.pseudocount)
    held, held_values = quantities.layout.held_rows
    pairs[:, held] = held_values  # one transition each, which has the probability 1
    height, _, size = pairs.shape
    first = quantities.first
    visits = pairs.sum(2, keepdims=True)
    matrix = with_stand_ins(np.where(visits > 0, ratio(pairs, visits), np.nan))
    fits = quantities.blank_fits(height)
    fits.matrix = np.where(visits > 0, matrix, np.nan)
    fits.objective = Objective(pairs).value(matrix, backend)
    boundary = np.delete(matrix == 0, held, 1).any((1, 2))
    if len(held):
        fits.reason[:, :first] = Reason.SWITCHED_OFF * np.isfinite(
            quantities.layout.held_parameters()
        )

    theta, trials = flat(matrix[:, :, :-1]), np.repeat(visits[:, :, 0], size - 1, 1)
    undetermined, pinned = np.zeros((2, height, len(quantities)), bool)
    fits.estimate[:, :first] = theta
    fits.se[:, :first] = np.sqrt(ratio(theta * (1 - theta), trials))
    undetermined[:, :first], pinned[:, :first] = trials == 0, (theta == 0) | (theta == 1)
    if fits.covariance.size:
        row = np.arange(first) // (size - 1)
        spread = np.eye(first) - theta[:, None, :] * (row[:, None] == row)
        fits.covariance = ratio(theta, trials)[:, :, None] * spread

    point = point_of_rows(matrix, backend, visits[:, :, 0])

    def derived(k: int) -> tuple[Array, Array, Array]:
        """Its value, its gradient in the cells, and that less its mean in each row."""
        value, gradient = quantities.evaluate(k, point)
        cells = gradient.reshape(matrix.shape)
        centred = cells - np.einsum("bac,bac->ba", cells, matrix)[:, :, None]
        centred[:, held] = 0
        return value, gradient, centred

    for k in range(first, len(quantities)):
        value, gradient, centred = derived(k)
        # Each row's variance of the quantity's gradient, for one transition from that row.
        by_row = np.einsum("bac,bac,bac->ba", centred, centred, matrix)
        noise = (_NO_SLOPE * length(gradient)) ** 2
        fits.estimate[:, k] = value
        fits.se[:, k] = np.sqrt(ratio(by_row, visits[:, :, 0]).sum(1))
        undetermined[:, k] = (by_row * (visits[:, :, 0] == 0)).sum(1) > noise
        constant = length(flat(centred)) <= _NO_SLOPE * length(gradient)
        fits.se[constant, k] = 0
        pinned[:, k] = (by_row.sum(1) <= noise) & ~(constant & (~boundary | bool(len(held))))
    if height == 1:
        fits.influence = RatioInfluence(
            counts, memory, fits.se[0].copy(), lambda k: derived(k)[2][0]
        )
    if errors.grouped_by:
        _take_errors_from_groups(fits, errors)
    converged, diverging = np.ones(height, bool), np.zeros(pinned.shape, np.int8)
    cause = quantities.causes(fits, point)
    findings = Findings(converged, boundary, undetermined, pinned, diverging, cause)
    conclude(fits, findings, level, profiling=None)

    # No event in N trials: the exact one-sided limit.
    edge = fits.reason[:, :first] == Reason.PINNED
    drop = np.log1p(-level) * errors.settings.overlap
    reach = -np.expm1(drop / trials[edge])
    fits.lower[:, :first][edge] = theta[edge] * (1 - reach)
    fits.upper[:, :first][edge] = np.maximum(theta[edge], reach)
    fits.last_upper = -np.expm1(drop / visits[:, :, 0])
    fits.last_upper[:, held] = 0
    return fits


def _take_errors_from_groups(fits: FitStack, errors: ModelErrors) -> None:
    multinomial = fits.se.copy()
    fits.se[:], fits.covariance[:] = 0, 0
    errors.add_spread(fits)
    # Groups that are all alike show no spread, and that is no proof of certainty.
    fits.se[~(fits.se > _NO_SLOPE * multinomial)] = np.nan
    fits.se[multinomial == 0] = 0
