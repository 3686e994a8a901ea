"""The Chapman-Kolmogorov test: Pⁿ against the data's own n-step frequencies.

The paths overlap and P is fitted to them, so Pearson's statistic has no simple law, and is always
simulated. That law settles as the data grows, so the simulated data need not be as large.
"""

from collections.abc import Sequence

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, ratio
from mlplql.chain.sampler import Sampler
from mlplql.checks.hypothesis_test import (
    Draws,
    HypothesisTest,
    SharesOverTime,
    Simulation,
    StepsCompared,
    null_matrix,
    tested,
    untested,
)
from mlplql.checks.paths import Paths, n_step_forecasts, stays_if_unknown
from mlplql.counts.simulated import chunks, design_like
from mlplql.counts.stack import CountStack
from mlplql.counts.symbols import Symbols
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML
from mlplql.limits import FORECAST_CONTEXTS
from mlplql.notes import Note

USUAL_STEPS = (2, 4, 8)
_TESTED_SYMBOLS, _SIMULATED_SYMBOLS = 2**22, 20_000
_PANEL = 10  # records that must be there at a time
_TIMES = 1000


def steps_test(
    estimator: Estimator, symbols: Symbols | None, steps: Sequence[int], draws: Draws
) -> HypothesisTest:
    """With no `steps`, those of USUAL_STEPS that some run is long enough for."""
    layout, memory = estimator.layout, estimator.layout.memory
    if symbols is None:
        return untested("steps", Note("needs-sequences"))
    if layout.rows > FORECAST_CONTEXTS:
        return untested("steps", Note("needs-few-contexts", limit=FORECAST_CONTEXTS))
    symbols = symbols.evenly(_TESTED_SYMBOLS)
    counts = symbols.pooled(memory + 1)
    stops = counts.never_left()
    stops[list(layout.absorbing)] = True
    paths = Paths.of(symbols, memory, stops)
    longest = int(paths.left.max(initial=0))
    steps = [n for n in dict.fromkeys(steps) if n > 1] or [n for n in USUAL_STEPS if n <= longest]
    if longest < 2:
        return untested("steps", Note("needs-windows", width=memory + 2))
    (matrix,) = _matrices(estimator, counts)
    if np.isnan(matrix).all():
        return untested("steps", Note("needs-a-chain"))

    def statistic(own: Paths, fitted: Array) -> float:
        return np.nan if np.isnan(fitted).all() else sum(_pearson(own, fitted, n) for n in steps)

    def simulate() -> Array:
        design = design_like(counts, memory, _SIMULATED_SYMBOLS, draws.endings)
        null, result = null_matrix(counts.transitions(memory)[0], matrix), list[float]()
        for number, replicates in chunks(
            draws.replicates, 4 * int(design.lengths.sum()), matrix.size
        ):
            sampler = Sampler(null, [draws.seed, number])
            runs = (sampler.runs(design) for _ in range(replicates))
            copies = [Symbols(codes, np.append(0, ends), counts.size) for codes, _, ends in runs]
            fitted = _matrices(
                estimator, CountStack.joined([own.pooled(memory + 1) for own in copies])
            )
            result += map(statistic, (Paths.of(own, memory, stops) for own in copies), fitted)
        return np.array(result)

    square, compared = chain.lift(stays_if_unknown(matrix)), []
    for n in steps:
        if seen := paths.observed(n):
            expected = n_step_forecasts(square, counts.size, n, 0)[0]
            compared.append(StepsCompared(n, seen.matrix, expected, seen.paths))
    result = tested(
        "steps",
        statistic(paths, matrix),
        None,
        thin=True,
        simulate=Simulation(lambda: [simulate()], draws.replicates),
    )
    return result._replace(by_steps=compared, shares=_shares(symbols, square, memory))


def _matrices(estimator: Estimator, counts: CountStack) -> Array:
    """(B, contexts, S); all NaN for a fit that has failed."""
    fits = estimator.fit(counts, ML, thorough=False, explain=False, likelihood_limits=False)
    failed = [fits.status_of(row).failed for row in range(counts.height)]
    return np.where(np.array(failed)[:, None, None], np.nan, fits.matrix)


def _pearson(paths: Paths, matrix: Array, steps: int) -> float:
    """Of the paths' ends against Pⁿ, where a path that is too short is completed by the chain."""
    (rows, size), horizon = matrix.shape, paths.horizon(steps)
    after = n_step_forecasts(chain.lift(stays_if_unknown(matrix)), size, steps, horizon)
    first, taken, last = paths.after(horizon)
    ends = after.reshape(-1, size).T.copy().take(taken * rows + last, 1)
    observed = np.array([np.bincount(first, own, rows) for own in ends]).T
    expected = np.bincount(first, minlength=rows)[:, None] * after[0]
    return float(ratio((observed - expected) ** 2, expected * (expected > 1e-12)).sum())


def _shares(symbols: Symbols, square: Array, memory: int) -> SharesOverTime | None:
    """For a panel. The observed shares are Aalen and Johansen's: the first ones, carried on by each
    time's own transitions. If no record drops out, they are the plain shares."""
    places, cells = symbols.transitions(memory)
    times, size, rows = symbols.times(places) - memory, symbols.size, len(square)
    enough = np.append(np.bincount(times) >= _PANEL, False)
    if (length := min(int(enough.argmin()), _TIMES)) < 2:
        return None
    order = np.argsort(times, kind="stable")
    at_each = np.split(cells[order], np.searchsorted(times[order], np.arange(1, length + 1)))
    first = np.bincount(at_each[0] // size, minlength=rows) / len(at_each[0])
    observed, expected = [first], [first]
    for own in at_each[:length]:
        seen = np.bincount(own, minlength=rows * size).reshape(rows, size)
        matrix = stays_if_unknown(ratio(seen, seen.sum(1, keepdims=True)))
        observed.append(observed[-1] @ chain.lift(matrix))
        expected.append(expected[-1] @ square)
    by_state = (np.reshape(own, (length + 1, -1, size)).sum(1) for own in (observed, expected))
    return SharesOverTime(memory - 1, *by_state)
