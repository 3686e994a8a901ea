"""The tests that need only counts: fit, memory and variance."""

from collections.abc import Callable, Iterator

import numpy as np

from mlplql import limits
from mlplql.arrays import Array, ratio
from mlplql.chain.sampler import Design, Sampler
from mlplql.checks.hypothesis_test import (
    SIMULATED_SYMBOLS,
    Draws,
    HypothesisTest,
    Miss,
    Simulation,
    in_stages,
    null_matrix,
    tested,
    untested,
)
from mlplql.counts.simulated import chunks, design_like, simulated_counts
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import divergence, fit_statistics, goodness, is_thin
from mlplql.inference.methods import ML
from mlplql.inference.results import FitStack
from mlplql.notes import Note
from mlplql.status import Status

_WORST_CELLS = 5
_NO_RESIDUAL = 1e-4
_LEAST_RATIO = 1e-12  # of two variances, so that it has a logarithm
_VARIANCE_SYMBOLS = 20_000  # the scaled statistic's law has settled by then


def _simulation(
    matrix: Array,
    design: Design,
    width: int,
    draws: Draws,
    statistic: Callable[[CountStack], Array],
) -> Simulation | None:
    symbols = int(design.lengths.sum())

    def stages() -> Iterator[Array]:
        parts = (
            statistic(simulated_counts(Sampler(matrix, [draws.seed, k]), design, width, n))
            for k, n in chunks(draws.replicates, symbols, matrix.shape[1] ** width * 8)
        )
        return in_stages(parts, symbols * draws.replicates)

    return Simulation(stages, draws.replicates) if symbols <= SIMULATED_SYMBOLS else None


def _quick_fit(estimator: Estimator, counts: CountStack) -> FitStack:
    return estimator.fit(
        counts, ML, thorough=counts.height == 1, explain=False, likelihood_limits=False
    )


def fit_test(estimator: Estimator, counts: CountStack, draws: Draws) -> HypothesisTest:
    """The model against the saturated chain of its order."""
    if estimator.free_rows:
        return untested("fit", Note("fits-exactly"))
    layout, fit = estimator.layout, _quick_fit(estimator, counts)
    if fit.status[0] == Status.IMPOSSIBLE:
        return untested("fit", fit.remarks[0][0])._replace(p_value=0.0)
    if fit.status[0] == Status.NOT_CONVERGED:
        return untested("fit", Note("no-maximum"))
    found = goodness(estimator, counts, fit)
    simulate = _simulation(
        null_matrix(found.observed, fit.matrix[0]),
        design_like(counts, layout.memory, 2 * SIMULATED_SYMBOLS, draws.endings, layout.memory + 1),
        layout.memory + 1,
        draws,
        lambda drawn: fit_statistics(drawn, _quick_fit(estimator, drawn), layout.memory),
    )
    residual = ratio(
        found.observed - found.expected,
        np.sqrt(found.expected * (1 - np.nan_to_num(fit.matrix[0]))),
    )
    worst = np.unravel_index(
        np.argsort(-np.abs(residual), axis=None, kind="stable")[:_WORST_CELLS], residual.shape
    )
    cells = [
        Miss(
            start=layout.context(a),
            end=layout.states[b],
            observed=int(found.observed[a, b]),
            expected=float(found.expected[a, b]),
            residual=float(residual[a, b]),
        )
        for a, b in zip(*worst, strict=True)
        if abs(residual[a, b]) > _NO_RESIDUAL
    ]
    result = tested("fit", found.statistic, found.df, thin=found.thin, simulate=simulate)
    return result._replace(cells=cells)


def memory_test(counts: CountStack, memory: int, draws: Draws) -> HypothesisTest:
    """Given the `memory` symbols between them, are the symbols on either side independent?"""
    width, size = memory + 2, counts.size
    if counts.width < width:
        return untested("memory", Note("needs-windows", width=width))

    def tables(stack: CountStack) -> tuple[Array, Array]:
        observed = stack.tables[width - 1].reshape(stack.height, size, -1, size) * 1.0
        before, after = observed.sum(3, keepdims=True), observed.sum(1, keepdims=True)
        return observed, ratio(before * after, before.sum(1, keepdims=True))

    observed, expected = tables(counts)
    rows, columns = observed[0].any(2).sum(0), observed[0].any(0).sum(1)
    freedom = (rows - 1).clip(0) * (columns - 1).clip(0)
    testable = expected[0][:, freedom > 0]
    steps = counts.transitions(max(memory, 1))[0]
    matrix = null_matrix(steps if memory else np.tile(steps.sum(0), (size, 1)))
    design = design_like(counts, max(memory, 1), 2 * SIMULATED_SYMBOLS, draws.endings, width)
    simulate = _simulation(matrix, design, width, draws, lambda drawn: divergence(*tables(drawn)))
    statistic = float(divergence(observed, expected)[0])
    return tested(
        "memory",
        statistic,
        int(freedom.sum()),
        thin=is_thin(testable[testable > 0]),
        simulate=simulate,
    )._replace(order=memory)


def variance_test(estimator: Estimator, counts: CountStack, draws: Draws) -> HypothesisTest:
    """Section 7.6. The statistic is n Σ (ln λ)², over the eigenvalues λ of the robust variance
    relative to the model's. It has no simple law, so it is always simulated."""
    layout, memory = estimator.layout, estimator.layout.memory
    if not 0 < estimator.free <= limits.PROFILED_PARAMETERS or layout.rows * counts.size > 256:
        return untested("variance", Note("needs-small-model", limit=limits.PROFILED_PARAMETERS))
    if counts.width < memory + 2:
        return untested("variance", Note("needs-windows", width=memory + 2))
    if draws.endings is None and counts.never_left(2).any():
        return untested("variance", Note("needs-sequences"))
    robust = Estimator(
        layout.definition,
        layout.states,
        estimator.settings._replace(se="robust", memory=memory + 1),
    )
    free = robust.region.function.free

    def statistics(fits: list[FitStack], stack: CountStack) -> Array:
        model, wider = (fit.covariance[:, free[:, None], free] for fit in fits)
        result = np.full(stack.height, np.nan)
        rows = np.flatnonzero(
            np.isfinite(model + wider).all((1, 2)) & (fits[0].status == Status.OK)
        )
        ratios = np.linalg.eigvals(np.linalg.solve(model[rows], wider[rows])).real
        result[rows] = (np.log(ratios.clip(_LEAST_RATIO)) ** 2).sum(1) * stack.total(memory + 1)[
            rows
        ]
        return result

    fits = [_quick_fit(one, counts) for one in (estimator, robust)]
    statistic = float(statistics(fits, counts)[0])
    if np.isnan(statistic):
        return untested("variance", Note("needs-ok-fit"))
    simulate = _simulation(
        null_matrix(counts.transitions(memory)[0], fits[0].matrix[0]),
        design_like(counts, memory, _VARIANCE_SYMBOLS, draws.endings),
        memory + 2,
        draws,
        lambda drawn: statistics([_quick_fit(one, drawn) for one in (estimator, robust)], drawn),
    )
    ratios = {layout.names[k]: float(fits[1].se[0, k] / fits[0].se[0, k]) for k in free.tolist()}
    result = tested("variance", statistic, None, thin=True, simulate=simulate)
    return result._replace(se_ratios=ratios)
