"""The job of `lattice`: a grid in, one record for each method out."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.inference.settings import Settings
from mlplql.inference.single import (
    Peak,
    Quantity,
    Smooth,
    find_peak,
    peak_record,
    sandwich_covariance,
    with_focus,
)
from mlplql.lattice.models import LatticeModel, Terms
from mlplql.lattice.patterns import count_patterns
from mlplql.parallel import in_order
from mlplql.readers.grid import MISSING
from mlplql.report.machine import Record

_STEP = 1e-4
_TILES = 4  # across a block; the blocks slide by one tile


class LatticeFit:
    """θ holds the free parameters, a scale such as `range` as its logarithm."""

    def __init__(self, model: LatticeModel, terms: Terms, fixed: dict[str, float]) -> None:
        self.model, self.terms = model, terms
        self._held = np.array([fixed.get(name, np.nan) for name in model.parameters])
        self._free = np.isnan(self._held)
        low, high = np.array(list(model.parameters.values()))[self._free].T
        self._logged = (low == 0) & np.isinf(high)
        self._lower, self._upper = np.where(self._logged, -np.inf, low), high

    def values(self, theta: Array) -> Array:
        result = self._held.copy()
        result[self._free] = np.where(self._logged, np.exp(theta), theta)
        return result

    def _logs(self, theta: Array) -> Array:
        return self.terms.logs(self.values(theta))

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        """The first and second derivatives of each pattern's logarithm, by central differences."""
        steps = _STEP * np.eye(len(theta))
        middle = np.clip(theta, self._lower + 2 * _STEP, self._upper - 2 * _STEP)
        here = self._logs(middle)
        up, down = (np.array([self._logs(middle + sign * h) for h in steps]) for sign in (1, -1))
        second = np.empty((len(theta), *up.shape))
        for j, k in combinations_with_replacement(range(len(theta)), 2):
            bends = up[j] + down[j] - 2 * here
            if j != k:
                both = sum(self._logs(middle + sign * (steps[j] + steps[k])) for sign in (1, -1))
                bends = (both - bends - up[k] - down[k]) / 2
            second[j, k] = second[k, j] = bends / _STEP**2
        return (up - down) / (2 * _STEP) + (theta - middle) @ second, second

    def counts(self, cells: Array, tile: int) -> Array:
        return np.concatenate(
            [count_patterns(cells, shape, tile) for shape in self.terms.shapes], 2
        )

    def expansion(self, theta: Array, counts: Array) -> tuple[Array, Array]:
        """The gradient and the information, both zero in directions that change no pattern."""
        first, second = self.slopes(theta)
        # Where the scores have vanished, the second differences are only rounding.
        alive = np.sqrt(first**2 @ counts) > 1e-7 * np.sqrt(counts.sum()) + 1e-4
        # Along a ridge, as of range and nugget seen at one distance, they only show it bending.
        by_shape = counts.reshape(len(self.terms.shapes), -1)
        weights = np.exp(self._logs(theta)) * by_shape.any(1).repeat(by_shape.shape[1])
        axes, sizes, _ = np.linalg.svd(np.nan_to_num(first * alive[:, None] * np.sqrt(weights)))
        kept = axes[:, : np.count_nonzero(sizes > 1e-6 * sizes[0])]
        keep = kept @ kept.T * alive
        return keep @ first @ counts, -keep @ (second @ counts) @ keep.T

    def peak(self, counts: Array, share: float) -> Peak:
        starts = self.model.starts(share)[:, self._free]
        starts = np.where(self._logged, np.log(starts), starts)
        smooth = Smooth(
            lambda theta: float(self._logs(theta) @ counts),
            lambda theta: self.expansion(theta, counts),
            self._lower,
            self._upper,
            10.0 * counts.sum(),
        )
        return find_peak(smooth, starts, starts[0])

    def quantities(self, theta: Array) -> dict[str, Quantity]:
        values, gradients = (
            self.values(theta),
            iter(np.diag(np.where(self._logged, np.exp(theta), 1))),
        )
        return {
            name: Quantity(float(value), next(gradients) if free else None, *bounds)
            for (name, bounds), value, free in zip(
                self.model.parameters.items(), values, self._free, strict=True
            )
        }


def subsampled(scores: Array) -> Array:
    """The score's variance from its sums over sliding blocks of tiles."""
    sums = np.pad(scores, ((_TILES, _TILES - 1), (_TILES, _TILES - 1), (0, 0))).cumsum(0).cumsum(1)
    sums = sums[_TILES:] - sums[:-_TILES]
    sums = (sums[:, _TILES:] - sums[:, :-_TILES]).reshape(-1, scores.shape[2])
    result: Array = sums.T @ sums / _TILES**2
    return result


class Errors(NamedTuple):
    block: int | None
    replicates: int
    seed: int
    threads: int
    advance: Callable[[int], None]


def fit_lattice(
    fit: LatticeFit, cells: Array, name: str, settings: Settings, errors: Errors
) -> Record:
    known = cells != MISSING
    sites = int(known.sum())
    tile = max(1, round((errors.block or 2.5 * sites**0.25) / _TILES))
    tiles = fit.counts(cells, tile)
    counts, share = tiles.sum((0, 1)), float((cells == 1).sum() / max(sites, 1))
    if not counts.any():
        raise DataError(f"{name}: the grid has no site whose neighbours are all there")
    notes: list[str] = []
    df = None
    with np.errstate(all="ignore"):
        peak = fit.peak(counts, share)
        covariance = np.full((len(peak.theta),) * 2, np.nan)
        blocks = sites / (tile * _TILES) ** 2
        reach = fit.values(peak.theta)[[b == (0, np.inf) for b in fit.model.parameters.values()]]
        if settings.se == "bootstrap" and not peak.diverging.size:
            covariance, notes = _bootstrap(fit, peak, known, errors)
            df = errors.replicates - 1
        elif settings.se != "bootstrap" and blocks >= 2:
            first, information = fit.slopes(peak.theta)[0], fit.expansion(peak.theta, counts)[1]
            scores = (tiles - tiles.sum(2, keepdims=True) * counts / counts.sum()) @ first.T
            covariance = sandwich_covariance(information, subsampled(scores) / (1 - 1 / blocks))
            df = round(2 * blocks)
            if blocks < 16 or (reach > tile * _TILES / 8).any():
                notes.append(
                    "the grid is small beside its dependence, so these errors are rough; try "
                    "--se bootstrap"
                )
        elif settings.se != "bootstrap":
            notes.append("the grid is too small to subsample; try --se bootstrap")
        parameters = fit.quantities(peak.theta)
        record = peak_record(
            peak, covariance, parameters, with_focus(parameters, settings.focus), settings.level, df
        )
    if (reach < 1).any():  # then it is the logarithm that ran off
        record["notes"] = [n.replace("to infinity", "to no dependence") for n in record["notes"]]
    record["notes"] += notes
    kind = "bootstrap" if settings.se == "bootstrap" else "subsample"
    return record | {
        "se_kind": kind,
        "block": tile * _TILES if kind == "subsample" else None,
        "patterns": int(counts.sum()),
    }


def _bootstrap(
    fit: LatticeFit, peak: Peak, known: Array, errors: Errors
) -> tuple[Array, list[str]]:
    """Grids drawn at the estimate, with the same cells missing."""

    def refit(number: int) -> Array:
        rng = np.random.Generator(np.random.PCG64([errors.seed, number]))
        cells = fit.model.draw(fit.values(peak.theta), (len(known), known.shape[1]), rng)
        with np.errstate(all="ignore"):
            found = fit.peak(
                fit.counts(np.where(known, cells, MISSING), 256).sum((0, 1)), float(cells.mean())
            )
        errors.advance(1)
        return found.theta if found.converged and not found.diverging.size else found.theta * np.nan

    drawn = np.array(list(in_order(refit, range(errors.replicates), errors.threads)))
    kept = drawn[np.isfinite(drawn).all(1)]
    notes = [f"{len(drawn) - len(kept):,} of {len(drawn):,} bootstrap grids gave no estimate"] * (
        len(kept) < len(drawn)
    )
    enough = len(kept) >= 0.9 * len(drawn)
    return np.atleast_2d(np.cov(kept.T)) if enough else np.full(
        (drawn.shape[1],) * 2, np.nan
    ), notes
