"""What each method aims at when the model is wrong (section 7), and how precisely (7.5).

A method's limit is its fit to the true chain's expected counts, and the robust error of that fit
is its standard deviation outside the model. So the engine does it all.
"""

import re
from collections.abc import Iterator

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import log_ratio_sum
from mlplql.inference.methods import Method
from mlplql.inference.results import STATUSES
from mlplql.limits import check_cells
from mlplql.report.machine import Record, or_none
from mlplql.theory.efficiency import why_unusable
from mlplql.theory.grid import Grid

NOMINAL = 1e8  # transitions: so many that the maximiser's tolerances are nothing beside them


def expected_counts(matrices: Array, start: Array, width: int) -> CountStack:
    """For NOMINAL windows whose first context is drawn from `start`."""
    height, contexts, size = matrices.shape
    check_cells(size, width)
    windows = NOMINAL * start
    for _ in range(width - chain.memory_of(matrices)):
        windows = (windows.reshape(height, -1, contexts, 1) * matrices[:, None]).reshape(height, -1)
    return CountStack.from_windows(windows, size, width)


def ceiling(counts: CountStack, method: Method) -> Array:
    """The objective of the true probabilities, from which the divergences 7.1 to 7.3 are
    measured."""

    steps = counts.steps(method.memory)
    if method.kind == "pl":
        windows = counts.tables[method.width - 1].reshape(
            len(steps), steps.shape[1], -1, steps.shape[1]
        )
        return log_ratio_sum(windows, windows.sum(2, keepdims=True))
    onward = log_ratio_sum(steps, steps.sum(2, keepdims=True))
    if method.kind == "ml":
        return onward
    result: Array = (method.order - 1) * onward + log_ratio_sum(steps.sum(2), np.asarray(NOMINAL))
    return result


def least_false_records(
    estimator: Estimator, truth: str, grid: Grid, methods: list[Method]
) -> Iterator[Record]:
    """The estimator must have robust errors with at least the truth's memory."""
    names, first, size = (
        estimator.quantities.names,
        estimator.quantities.first,
        grid.matrices.shape[2],
    )
    width = estimator.settings.width(methods, size)
    step = max(1, min(256, 2**22 // size ** (2 * width - 2)))
    for start in range(0, len(grid.inside), step):
        matrices = grid.matrices[start : start + step]
        stationary = chain.equilibrium(chain.lift(matrices))
        usable = grid.inside[start : start + step] & ~np.isnan(stationary[:, 0])
        fits = {}
        if usable.any():
            counts = expected_counts(matrices[usable], stationary[usable], width)
            for method in methods:
                fit = estimator.fit(counts, method, likelihood_limits=False)
                fits[method] = (
                    fit,
                    or_none((ceiling(counts, method) - fit.objective).clip(0) / NOMINAL),
                )
        for point, row in enumerate(np.cumsum(usable).tolist(), start):
            for method in methods:
                entries: list[Record] = [{"value": None, "sd": None} for _ in names]
                record: Record = {
                    "divergence": None,
                    "status": None,
                    "notes": [why_unusable(bool(grid.inside[point]), True)],
                }
                if usable[point - start]:
                    fit, divergences = fits[method]
                    pairs = zip(
                        or_none(fit.estimate[row - 1]),
                        or_none(fit.se[row - 1] * NOMINAL**0.5),
                        strict=True,
                    )
                    entries = [{"value": value, "sd": sd} for value, sd in pairs]
                    record = {
                        "divergence": divergences[row - 1],
                        "status": STATUSES[fit.status[row - 1]],
                        "notes": list(map(_without_data, fit.notes(row - 1))),
                    }
                yield {
                    "model": estimator.layout.definition.name,
                    "truth": truth,
                    "method": method.name,
                    "states": list(estimator.layout.states),
                    "at": grid.at(point),
                    **record,
                    "parameters": dict(zip(names[:first], entries[:first], strict=True)),
                    "derived": dict(zip(names[first:], entries[first:], strict=True)),
                }


def _without_data(note: str) -> str:
    """The engine's notes speak of data and intervals, and here there are neither."""
    note = re.sub(r" \([\d,]+ times?\)|, as is usual along.*", "", note)
    return (
        note.replace("the data has", "the truth has")
        .replace("from these data", "under this truth")
        .replace("a likelihood interval in place of a standard error", "no sd")
    )
