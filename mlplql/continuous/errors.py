"""The errors of fitted rates: from the observed information, between subjects, or by bootstrap."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mlplql.arrays import Array
from mlplql.continuous.likelihood import RateLikelihood
from mlplql.continuous.maximum import surface_of
from mlplql.counts.simulated import Chunk
from mlplql.errors import DataError
from mlplql.inference.optimise.interior_point import ascend, final_barrier
from mlplql.inference.optimise.smooth import split_by_information
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import SmoothErrors, SmoothMaximum, SmoothQuantities
from mlplql.inference.uncertainty.bootstrap import bootstrap
from mlplql.inference.uncertainty.jackknife import jackknife
from mlplql.options.mentions import opt
from mlplql.parallel import Advance

ENOUGH_SUBJECTS = 20  # of fewer, the bootstrap draws pairs of visits
_CHUNK = 10  # replicates


def determined_directions(found: SmoothMaximum) -> Array:
    """(p, r): orthonormal columns, off the bounds and across what the data leaves open."""
    lost = np.hstack([found.flat, found.diverging, np.eye(len(found.theta)) - found.face])
    values, axes = np.linalg.eigh(lost @ lost.T)
    result: Array = axes[:, values < 1e-6]
    return result


def inverse_within(information: Array, directions: Array) -> Array:
    """J⁻¹ (p, p) for a θ that moves along the `directions` (p, r) only, where those have any J."""
    _, informed = split_by_information(information, directions)
    result: Array = informed @ np.linalg.inv(informed.T @ information @ informed) @ informed.T
    return result


class RateErrors:
    """As for a chain, a rate on the boundary is taken as known."""

    def __init__(self, likelihood: RateLikelihood, found: SmoothMaximum, kind: str) -> None:
        self.likelihood, self.found, self.kind = likelihood, found, kind
        self.directions = determined_directions(found)
        self.bread = inverse_within(likelihood.slopes(found.theta)[1], self.directions)
        if kind == "cluster" and likelihood.visits.subjects < 2:
            raise DataError(f"{opt.se('cluster')} needs several subjects; give {opt.id}")

    @cached_property
    def scores(self) -> Array:
        """(n, p): each pair's, without its weight."""
        return self.likelihood.scores(self.found.theta)

    @cached_property
    def _by_subject(self) -> Array:
        """(subjects, p): the scores of one copy of each."""
        visits = self.likelihood.visits
        scores = self.scores * (visits.weight / visits.copies)[:, None]
        return np.add.reduceat(scores, visits.firsts)

    @cached_property
    def design_effect(self) -> float:
        """The mean eigenvalue of J⁻¹K, for K from the subjects; 1 for model errors."""
        visits, count = self.likelihood.visits, self.directions.shape[1]
        if self.kind == "model" or visits.subjects < 2 or not count:
            return 1.0
        if self.kind == "bootstrap" and visits.subjects < ENOUGH_SUBJECTS:
            return 1.0
        each = (self._by_subject @ self.bread * self._by_subject).sum(1)
        total = visits.copies[visits.firsts] @ each
        return float(total / count * visits.subjects / (visits.subjects - 1))

    def _between_subjects(self, gradient: Array) -> tuple[Array, Array]:
        visits, directions = self.likelihood.visits, np.nan_to_num(gradient) @ self.bread
        leverage = self.likelihood.leverages(self.found.just_inside, directions)
        leverage *= (visits.weight / visits.copies)[visits.firsts, None]
        return jackknife(self._by_subject @ directions.T, leverage, visits.copies[visits.firsts])

    def smooth(self) -> SmoothErrors:
        def near_bound(theta: Array) -> list[Array]:
            return [np.eye(len(theta)), np.eye(len(theta)) * self.design_effect]

        spread = self._between_subjects if self.kind == "cluster" else None
        return SmoothErrors(self.bread, None, near_bound, spread, self.bread)

    def resample(
        self,
        fits: FitStack,
        quantities: SmoothQuantities,
        settings: Settings,
        threads: int,
        advance: Advance,
    ) -> None:
        """Replace the errors by those of refits to subjects drawn with replacement.

        Nothing is simulated, since the visits that the dead would have made are not known.
        """
        likelihood, found, visits = self.likelihood, self.found, self.likelihood.visits
        firsts = visits.firsts if visits.subjects >= ENOUGH_SUBJECTS else np.arange(len(visits.gap))
        copies, sizes = visits.weight[firsts], np.diff(firsts, append=len(visits.gap))
        start, row = found.inside(0.5)[None], np.zeros(1, np.intp)
        last = final_barrier(found.surface.weight)
        scale = np.abs(quantities.evaluate(found.theta)[0]) + 100 * np.nan_to_num(fits.se[0])

        def refits(chunk: Chunk) -> Iterator[Array]:
            rng = np.random.default_rng([settings.seed, chunk.number])
            for _ in range(chunk.replicates):
                drawn = rng.multinomial(int(copies.sum()), copies / copies.sum())
                surface = surface_of(likelihood.weighted(1.0 * drawn.repeat(sizes)))
                end = ascend(surface, start, row, last + 0.01, 1e3 * last)
                values = quantities.evaluate(end.theta[0])[0]
                # One that has run off towards infinity has given no value.
                yield np.where(end.converged[0] & (np.abs(values) <= scale), values, np.nan)

        def replicate(chunk: Chunk) -> Array:
            with np.errstate(all="ignore"):
                return np.array(list(refits(chunk)))

        total = settings.replicates
        parts = (Chunk(k, min(_CHUNK, total - k)) for k in range(0, total, _CHUNK))
        bootstrap(fits, replicate, parts, settings.level, threads, advance)
