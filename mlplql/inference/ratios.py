"""The one shortcut: where every row is its own distribution, ML is a ratio of counts."""

from collections import deque
from collections.abc import Callable
from functools import cached_property

import numpy as np

from mlplql.algebra import Backend
from mlplql.arrays import Array, flat, length, ratio
from mlplql.counts.stack import CountStack
from mlplql.inference.conclusion import Findings, conclude
from mlplql.inference.objectives import Objective
from mlplql.inference.point import Point
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.influence import RatioInfluence
from mlplql.inference.uncertainty.model import ModelErrors
from mlplql.models.cell_names import MANY
from mlplql.parallel import in_order

_ROWS_AT_ONCE = 2**13  # so that a huge chain needs no copies of its matrix
_NO_SLOPE = 1e-9  # a part of a gradient this small beside the whole is rounding


def with_stand_ins(matrix: Array) -> Array:
    """A row of NaN needs some value for the algebra; nothing that depends on it is reported."""
    size, result = matrix.shape[2], matrix.copy()
    stand_ins = 1 + np.eye(size) * size + np.arange(size) / size
    stand_ins /= stand_ins.sum(1, keepdims=True)
    fits, rows = np.nonzero(np.isnan(np.einsum("bac->ba", matrix)))
    own = matrix[fits, rows]
    result[fits, rows] = np.where(np.isnan(own), stand_ins[rows % size], own)
    return result


def point_of_rows(matrix: Array, backend: Backend, visits: Array | None = None) -> Point:
    """For free rows (B, contexts, S), with gradients in the cells: (B, contexts × S)."""
    size = matrix.shape[2]

    def seed(k: int) -> Array:
        unit = np.zeros_like(matrix)
        unit[:, k // (size - 1), k % (size - 1)] = 1
        return flat(unit)

    return Point(flat(matrix[:, :, :-1]), matrix, seed, flat, backend, visits)


def fit_ratios(
    quantities: Quantities,
    counts: CountStack,
    errors: ModelErrors,
    backend: Backend,
    threads: int = 1,
) -> FitStack:
    """P_ab = N_ab / N_a, with multinomial errors or those between groups."""
    settings, first = errors.settings, quantities.first
    ratios = _Ratios(quantities, counts, settings, backend)
    fits, height = ratios.fits, counts.height
    # Each part fills in columns of its own. Only for a huge chain is a thread worth its start.
    parts, threads = [ratios.add_derived, ratios.add_parameters], 1 if first < MANY else threads
    deque(in_order(_quietly, parts, threads), 0)
    if height == 1:
        fits.influence = RatioInfluence(
            counts,
            quantities.layout.memory,
            fits.se[0].copy(),
            lambda k: ratios.centred(quantities.evaluate(k, ratios.point)[1])[0],
        )
    if errors.grouped_by:
        _take_errors_from_groups(fits, errors)
    converged, diverging = np.ones(height, bool), np.zeros(fits.se.shape, np.int8)
    cause = quantities.causes(fits, ratios.point)
    findings = Findings(
        converged, ratios.boundary, ratios.undetermined, ratios.pinned, diverging, cause
    )
    conclude(fits, findings, settings.level, profiling=None)
    ratios.add_limits_of_no_event(np.log1p(-settings.level) * settings.overlap)
    return fits


def _quietly(part: Callable[[], None]) -> None:
    """Each thread has NumPy's warnings to itself."""
    with np.errstate(all="ignore"):
        part()


class _Ratios:
    """visits  (B, contexts): N_a.
    matrix  P, with stand-ins for its unknown rows.
    The rest is as in `Findings`.
    """

    def __init__(
        self, quantities: Quantities, counts: CountStack, settings: Settings, backend: Backend
    ) -> None:
        self._quantities, self._backend = quantities, backend
        self._pairs = counts.transitions(quantities.layout.memory) + float(settings.pseudocount)
        self._held, held_values = quantities.layout.held_rows
        self._pairs[:, self._held] = held_values  # one transition each, of the probability 1
        self.visits: Array = np.einsum("bac->ba", self._pairs)
        self.fits = quantities.blank_fits(counts.height, covariance=settings.covariance)
        self.fits.matrix = self._pairs / np.where(self.visits > 0, self.visits, np.nan)[:, :, None]
        self.matrix = with_stand_ins(self.fits.matrix)
        zeros = self.matrix == 0
        zeros[:, self._held] = False
        self._is_held = np.zeros(self.matrix.shape[1], bool)
        self._is_held[self._held] = True
        self.boundary = np.asarray(flat(zeros).any(1))
        self.undetermined, self.pinned = np.zeros((2, *self.fits.se.shape), bool)
        self.point = point_of_rows(self.matrix, backend, self.visits)

    @cached_property
    def _trials(self) -> Array:
        """(B, parameters): the N_a of each one's row."""
        return np.repeat(self.visits, self.matrix.shape[2] - 1, 1)

    def add_parameters(self) -> None:
        fits, first, theta, trials = (
            self.fits,
            self._quantities.first,
            self.point.theta,
            self._trials,
        )
        fits.objective = Objective(self._pairs).value(self.matrix, self._backend)
        if len(self._held):
            held = np.isfinite(self._quantities.layout.held_parameters())
            fits.reason[:, :first] = Reason.SWITCHED_OFF * held
        fits.estimate[:, :first] = theta
        se = np.subtract(1, theta, out=fits.se[:, :first])
        se *= theta
        np.sqrt(np.divide(se, trials, out=se), out=se)
        se[trials == 0] = 0
        self.undetermined[:, :first] = trials == 0
        self.pinned[:, :first] = (theta == 0) | (theta == 1)
        if fits.covariance.size:
            row = np.arange(first) // (self.matrix.shape[2] - 1)
            spread = np.eye(first) - theta[:, None, :] * (row[:, None] == row)
            fits.covariance = ratio(theta, trials)[:, :, None] * spread

    def centred(self, gradient: Array, rows: slice = slice(None)) -> Array:
        """A gradient (B, cells) in these rows of P, less its mean in each; 0 in a held row."""
        cells, matrix = gradient.reshape(self.matrix.shape)[:, rows], self.matrix[:, rows]
        result: Array = cells - np.einsum("bac,bac->ba", cells, matrix)[:, :, None]
        result[:, self._is_held[rows]] = 0
        return result

    def add_derived(self) -> None:
        fits, contexts = self.fits, self.matrix.shape[1]
        for k in range(self._quantities.first, len(self._quantities)):
            fits.estimate[:, k], gradient = self._quantities.evaluate(k, self.point)
            parts = (slice(row, row + _ROWS_AT_ONCE) for row in range(0, contexts, _ROWS_AT_ONCE))
            spreads = [self._spreads(gradient, own) for own in parts]
            variance, of_unseen, of_all, squares = np.sum(spreads, 0)
            noise = (_NO_SLOPE * length(gradient)) ** 2
            constant = squares <= noise
            fits.se[:, k] = np.where(constant, 0, np.sqrt(variance))
            self.undetermined[:, k] = of_unseen > noise
            settled = constant & (~self.boundary | bool(len(self._held)))
            self.pinned[:, k] = (of_all <= noise) & ~settled

    def _spreads(self, gradient: Array, rows: slice) -> Array:
        """(4, B), from these rows: the variance; that of one transition from each row that was
        never left, and from every row; and the squared length of the centred gradient."""
        centred, visits = self.centred(gradient, rows), self.visits[:, rows]
        by_row = np.einsum("bac,bac,bac->ba", centred, centred, self.matrix[:, rows])
        sums = (own.sum(1) for own in (ratio(by_row, visits), by_row * (visits == 0), by_row))
        return np.array([*sums, length(flat(centred)) ** 2])

    def add_limits_of_no_event(self, drop: float) -> None:
        """The exact one-sided limit for no event in N trials, where ln P(no event) is `drop`."""
        fits, first = self.fits, self._quantities.first
        fits.last_upper = -np.expm1(drop / self.visits)
        rows, places = np.nonzero(fits.reason[:, :first] == Reason.PINNED)
        theta = self.point.theta[rows, places]
        reach = fits.last_upper[rows, places // (self.matrix.shape[2] - 1)]
        fits.lower[rows, places] = theta * (1 - reach)
        fits.upper[rows, places] = np.maximum(theta, reach)
        fits.last_upper[:, self._held] = 0


def _take_errors_from_groups(fits: FitStack, errors: ModelErrors) -> None:
    multinomial = fits.se.copy()
    fits.se[:], fits.covariance[:] = 0, 0
    errors.add_spread(fits)
    # Groups that are all alike show no spread, and that is no proof of certainty.
    fits.se[~(fits.se > _NO_SLOPE * multinomial)] = np.nan
    fits.se[multinomial == 0] = 0
