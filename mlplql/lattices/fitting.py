"""Fitting a pattern objective to a grid, with errors by subsampling or by the bootstrap."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.simulated import Chunk
from mlplql.errors import DataError
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import (
    SmoothErrors,
    SmoothMaximum,
    SmoothQuantities,
    finish_smooth_fit,
    informed_sandwich,
)
from mlplql.inference.uncertainty.bootstrap import bootstrap
from mlplql.inference.uncertainty.intervals import replace_errors
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.inference.uncertainty.subsample import TILES, over_blocks
from mlplql.lattices.objective import PatternObjective
from mlplql.notes import Note
from mlplql.parallel import Advance
from mlplql.readers.grid import MISSING, Grid

_ENOUGH_BLOCKS = 16
_RANGES_IN_A_BLOCK = 8  # the least, for blocks to be nearly independent
_WHOLE_GRID_TILE = 256  # where the tiles are only added up


class LatticeFit(NamedTuple):
    """`block` is the side of a subsample, and None for the bootstrap."""

    fits: FitStack
    block: int | None
    patterns: int


def fit_lattice(
    objective: PatternObjective,
    grid: Grid,
    settings: Settings,
    block: int | None,
    threads: int,
    advance: Advance,
) -> LatticeFit:
    """One method's fit with its errors. `block` is the side of a subsample, or None to choose."""
    sites = int((grid.cells != MISSING).sum())
    tile = max(1, round((block or 2.5 * sites**0.25) / TILES))
    side, tiles = tile * TILES, objective.counts(grid.cells, tile)
    counts, blocks = tiles.sum((0, 1)), sites / side**2
    if not counts.any():
        raise DataError(f"{grid.reading.name}: the grid has no site whose neighbours are all there")

    def subsampled(theta: Array) -> tuple[Sandwich, int | None]:
        _, information = objective.expansion(theta, counts)
        if blocks < 2:
            return informed_sandwich(information, np.full_like(information, np.nan)), None
        centred = tiles - tiles.sum(2, keepdims=True) * counts / counts.sum()
        variance, df = over_blocks(centred @ objective.slopes(theta)[0].T, blocks)
        return informed_sandwich(information, variance), df

    with np.errstate(all="ignore"):
        found = objective.maximise(counts, float((grid.cells == 1).sum() / sites))
        first = len(objective.model.parameters)
        quantities = SmoothQuantities(objective.quantities, first, settings.focus, found.ordinary)
        sandwich, df = subsampled(found.theta)
        naive, covariance = sandwich.bread()[0], sandwich.covariance()[0]
        bootstrapped = settings.se == "bootstrap"
        # The bootstrap replaces whatever errors there are, so any that exist will do for it.
        errors = SmoothErrors(
            naive if bootstrapped else covariance, df, lambda _: [naive, covariance]
        )
        fits = finish_smooth_fit(
            found, quantities, errors, settings.level, limits_at_infinity=False
        )
        _name_lack_of_dependence(fits, objective, found)
        if bootstrapped:
            _bootstrap(fits, objective, found, quantities, grid, settings, threads, advance)
            return LatticeFit(fits, None, int(counts.sum()))
    ranges = objective.values(found.theta)[objective.is_scale]
    if blocks < 2:
        fits.remark(0, Note("too-small-to-subsample"))
    elif (fits.se > 0).any() and (
        blocks < _ENOUGH_BLOCKS or (ranges > side / _RANGES_IN_A_BLOCK).any()
    ):
        fits.remark(0, Note("small-grid"))
    return LatticeFit(fits, side, int(counts.sum()))


def _name_lack_of_dependence(
    fits: FitStack, objective: PatternObjective, found: SmoothMaximum
) -> None:
    """A range is fitted as its logarithm, so that one which tends to 0 has diverged."""
    reasons = fits.reason[0, : len(objective.is_scale)]
    diverged = reasons == Reason.DIVERGING
    if (diverged & ~objective.is_scale).any():
        # The grid is fitted as all of one value, on which a range has no effect.
        reasons[diverged & objective.is_scale] = Reason.UNDETERMINED
    else:
        reasons[diverged & (objective.values(found.theta) < 1)] = Reason.NO_DEPENDENCE


def _bootstrap(
    fits: FitStack,
    objective: PatternObjective,
    found: SmoothMaximum,
    quantities: SmoothQuantities,
    grid: Grid,
    settings: Settings,
    threads: int,
    advance: Advance,
) -> None:
    """Grids drawn at the estimate, with the same cells missing.

    Replicates go through each quantity's tangent, since it is θ whose spread is nearly normal.
    """
    if found.diverging.size or found.flat.size or not found.converged:
        replace_errors(fits, np.full_like(fits.se, np.nan), settings.level, None)
        return
    known, (height, width) = grid.cells != MISSING, grid.cells.shape
    value, gradient = quantities.evaluate(found.theta)

    def replicate(chunk: Chunk) -> Array:
        rng = np.random.Generator(np.random.PCG64([settings.seed, chunk.number]))
        cells = objective.model.draw(objective.values(found.theta), (height, width), rng)
        tiles = objective.counts(np.where(known, cells, MISSING), _WHOLE_GRID_TILE)
        with np.errstate(all="ignore"):
            refit = objective.maximise(tiles.sum((0, 1)), float(cells.mean()))
        if not refit.converged or refit.diverging.size or refit.flat.size:
            return np.full((1, len(value)), np.nan)
        result: Array = (value + gradient @ (refit.theta - found.theta))[None]
        return result

    parts = (Chunk(number, 1) for number in range(settings.replicates))
    bootstrap(fits, replicate, parts, settings.level, threads, advance)
