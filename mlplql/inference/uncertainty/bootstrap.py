"""Standard errors from refitting data simulated at the estimate."""

from collections.abc import Callable

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.chain.sampler import Sampler
from mlplql.counts.simulated import chunks, design_like, simulated_counts
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import NOT_CONVERGED, FitStack, Reason
from mlplql.inference.uncertainty.intervals import interval, student_level
from mlplql.parallel import in_order
from mlplql.text import listing


def bootstrap(
    estimator: Estimator,
    result: FitStack,
    counts: CountStack,
    method: Method,
    replicates: int,
    seed: int,
    threads: int,
    advance: Callable[[int], None],
) -> None:
    """Replace the errors of a pooled fit. Quantities on the boundary keep their limits."""
    quantities, matrix, wanted = result.quantities, result.matrix[0], result.se[0] > 0
    if not wanted.any():
        return
    design = design_like(counts.per_copy(), method.memory)
    # A row that the data never reaches is never reached here either, unless the matrix leads to it.
    unknown = np.isnan(matrix).any(1)
    entered = (design.start > 0) | (np.nan_to_num(matrix) > 0).reshape(counts.size, -1).any(0)
    spread = np.full(len(quantities), np.nan)
    if (unknown & entered).any():
        result.remark(0, "no bootstrap, as the fitted chain can reach a state whose row is unknown")
    else:
        matrix = np.where(unknown[:, None], 1 / counts.size, matrix)
        if method.kind == "ql" or (method.kind == "ml" and estimator.settings.equilibrium_start):
            stationary = chain.equilibrium(chain.lift(matrix[None]))[0]
            design = design if np.isnan(stationary).any() else design._replace(start=stationary)

        def refit(chunk: tuple[int, int]) -> Array:
            drawn = simulated_counts(
                Sampler(matrix, [seed, chunk[0]]), design, method.width, chunk[1]
            )
            fits = estimator.fit(
                drawn, method, thorough=False, explain=False, likelihood_limits=False
            )
            advance(chunk[1])
            return np.where((fits.status == NOT_CONVERGED)[:, None], np.nan, fits.estimate)

        parts = chunks(
            replicates,
            int(design.lengths.sum()),
            counts.size**method.width + len(quantities) * matrix.size,
        )
        spread = _summarise(result, np.concatenate(list(in_order(refit, parts, threads))), wanted)
    result.se[0, wanted] = spread[wanted]
    result.reason[0, wanted & np.isnan(spread)] = Reason.NO_ERROR
    level = student_level(estimator.settings.level, replicates - 1)
    lower, upper = interval(result.estimate, result.se, quantities.lower, quantities.upper, level)
    result.lower[0, wanted], result.upper[0, wanted] = lower[0, wanted], upper[0, wanted]
    lost = np.isnan(result.se[0, : len(result.covariance[0])]) & wanted[: len(result.covariance[0])]
    result.covariance[0, lost[:, None] | lost] = np.nan


def _summarise(result: FitStack, values: Array, wanted: Array) -> Array:
    """Standard deviations. None is given from fewer than nine replicates in ten."""
    found = np.isfinite(values)
    number = found.sum(0)
    centred = np.where(found, values - np.nansum(values, 0) / np.maximum(number, 1), 0)
    spread = np.sqrt((centred**2).sum(0) / np.maximum(number - 1, 1))
    shown = np.flatnonzero(wanted[: len(result.covariance[0])])
    scaled = centred[:, shown] / np.sqrt(np.maximum(number[shown] - 1, 1))
    result.covariance[0][np.ix_(shown, shown)] = scaled.T @ scaled
    if len(short := np.flatnonzero(wanted & (number < len(values)))):
        names = (f"{result.quantities.names[k]} ({len(values) - number[k]:,})" for k in short[:8])
        result.remark(
            0,
            f"bootstrap replicates that gave no value, of {len(values):,}: "
            f"{listing(names, total=len(short))}",
        )
    return np.where((number >= 0.9 * len(values)) & (spread > 0), spread, np.nan)
