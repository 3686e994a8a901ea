"""One quantity's estimate for each row of counts, where no error or note is wanted."""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.algebra import Backend, backend_for
from mlplql.arrays import Array, flat
from mlplql.counts.stack import CountStack
from mlplql.inference.chain_surface import ChainSurface
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.optimise.search import easy_maxima
from mlplql.inference.point import Point
from mlplql.inference.problem import Problem, data_objective
from mlplql.inference.results import FitStack
from mlplql.status import Status


class Estimates(NamedTuple):
    """Each is (B,), and as in `FitStack`; but a fit that did not converge has no value."""

    value: Array
    status: Array
    reason: Array

    @classmethod
    def of(cls, fits: FitStack, k: int) -> "Estimates":
        value = np.where(fits.status == Status.NOT_CONVERGED, np.nan, fits.estimate[:, k])
        return cls(value, fits.status, fits.reason[:, k])


def estimates(estimator: Estimator, counts: CountStack, method: Method, k: int) -> Estimates:
    """Of quantity k. A maximum that is plainly inside the model needs no delta method, and any
    other row gets the whole fit."""
    method, quantities = method._replace(memory=estimator.layout.memory), estimator.quantities
    found = Estimates(np.full(counts.height, np.nan), *np.zeros((2, counts.height), np.int8))
    backend = backend_for(counts.height)
    with np.errstate(all="ignore"):
        plain = _plain_maxima(estimator, counts.per_copy(), method, backend)
        if plain and len(plain[0]):
            rows, point = plain
            value = quantities.evaluate(k, point)[0]
            found.value[rows] = np.clip(value, quantities.lower[k], quantities.upper[k]) + 0.0
        if len(rest := np.flatnonzero(~np.isfinite(found.value))):
            fits = estimator.fit(
                counts.take(rest),
                method,
                thorough=False,
                explain=False,
                likelihood_limits=False,
                backend=backend,
            )
            for mine, theirs in zip(found, Estimates.of(fits, k), strict=True):
                mine[rest] = theirs
    return found


def _plain_maxima(
    estimator: Estimator, counts: CountStack, method: Method, backend: Backend
) -> tuple[Array, Point] | None:
    """The rows that have one, and the fitted chains there."""
    settings, layout = estimator.settings, estimator.layout
    if layout.absorbing or layout.rows > Point.DENSE_CONTEXTS:
        return None
    if estimator.is_ratio(counts, method):
        pairs = counts.transitions(method.memory) + float(settings.pseudocount)
        rows = np.flatnonzero(flat(pairs).all(1))
        matrix = pairs[rows] / np.einsum("bac->ba", pairs[rows])[:, :, None]
        return rows, Point.without_gradients(flat(matrix[:, :, :-1]), matrix, backend)
    region = estimator.region.on(backend)
    if estimator.maximiser.has_aliases or not region.count or not region.support.all():
        return None
    problem = Problem(region, counts, method, settings, data_objective(counts, method, settings))
    surface = ChainSurface(region, problem.objective())
    maximum = easy_maxima(surface, estimator.region.candidates, concave=surface.concave)
    rows = np.flatnonzero(maximum.converged & ~problem.dead_ends().any(1))
    theta, size = maximum.theta[rows], len(layout.states)
    matrix = chain.compact(region.matrix(theta), size)
    return rows, Point.without_gradients(region.function.complete(theta), matrix, backend)
