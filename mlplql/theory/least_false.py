"""What each method aims at when the model is wrong (section 7), and how precisely (7.5).

A method's limit is its fit to the true chain's expected counts, and the robust error of that fit
is its standard deviation outside the model. So the engine does it all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, or_none
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import log_ratio_sum
from mlplql.inference.methods import Method
from mlplql.limits import check_cells
from mlplql.notes import Note
from mlplql.status import Status
from mlplql.theory.efficiency import why_unusable
from mlplql.theory.grid import ParameterGrid

NOMINAL = 1e8  # transitions: so many that the maximiser's tolerances are nothing beside them


class Aim(NamedTuple):
    """A quantity's least false value, and √n times its standard deviation outside the model."""

    value: float | None
    sd: float | None


class LeastFalse(NamedTuple):
    """One method at one point of the truth. `divergence` is that of 7.1 to 7.3."""

    model: str
    truth: str
    method: str
    states: tuple[str, ...]
    at: dict[str, float | None]
    divergence: float | None
    status: Status | None
    notes: list[Note]
    parameters: dict[str, Aim]
    derived: dict[str, Aim]


def expected_counts(matrices: Array, start: Array, width: int) -> CountStack:
    """For NOMINAL windows whose first context is drawn from `start`."""
    height, contexts, size = matrices.shape
    check_cells(size, width)
    windows = NOMINAL * start
    for _ in range(width - chain.memory_of(matrices)):
        windows = (windows.reshape(height, -1, contexts, 1) * matrices[:, None]).reshape(height, -1)
    return CountStack.from_windows(windows, size, width)


def ceiling(counts: CountStack, method: Method) -> Array:
    """The objective of the true probabilities, from which the divergences are measured."""
    steps = counts.transitions(method.memory)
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


def least_false_values(
    estimator: Estimator, truth: str, grid: ParameterGrid, methods: list[Method]
) -> Iterator[LeastFalse]:
    """The estimator must have robust errors with at least the truth's memory."""
    layout, names, first = estimator.layout, estimator.quantities.names, estimator.quantities.first
    size = len(layout.states)
    width = estimator.errors.width(methods, size)
    step = max(1, min(256, 2**22 // estimator.errors.workspace(size, width)))
    for start in range(0, len(grid.inside), step):
        matrices = grid.matrices[start : start + step]
        stationary = chain.equilibrium(chain.lift(matrices))
        usable = grid.inside[start : start + step] & ~np.isnan(stationary[:, 0])
        fits, divergences = {}, {}
        if usable.any():
            counts = expected_counts(matrices[usable], stationary[usable], width)
            for method in methods:
                fits[method] = estimator.fit(counts, method, likelihood_limits=False)
                shortfall = ceiling(counts, method) - fits[method].objective
                divergences[method] = or_none(shortfall.clip(0) / NOMINAL)
        for point, row in enumerate((np.cumsum(usable) - 1).tolist(), start):
            for method in methods:
                if usable[point - start]:
                    fit = fits[method]
                    values, sds = or_none(fit.estimate[row]), or_none(fit.se[row] * NOMINAL**0.5)
                    aims = list(map(Aim, values, sds))
                    divergence, status = divergences[method][row], fit.status_of(row)
                    notes = list(map(_without_data, fit.notes(row)))
                else:
                    aims, divergence, status = [Aim(None, None)] * len(names), None, None
                    notes = [why_unusable(grid.inside[point], interior=True)]
                yield LeastFalse(
                    model=layout.definition.name,
                    truth=truth,
                    method=method.name,
                    states=layout.states,
                    at=grid.at(point),
                    divergence=divergence,
                    status=status,
                    notes=notes,
                    parameters=dict(zip(names[:first], aims[:first], strict=True)),
                    derived=dict(zip(names[first:], aims[first:], strict=True)),
                )


def _without_data(note: Note) -> Note:
    """Some notes of a fit speak of data and intervals, and here there are neither."""
    match note.code:
        case "forbidden":
            return Note("forbidden-in-truth", steps=note.data["steps"])
        case "undetermined":
            return Note("undetermined-in-truth", names=note.data["names"])
        case "pinned":
            return Note("pinned-in-truth", names=note.data["names"])
        case "no-determinant":
            return Note("no-determinant-in-truth", names=note.data["names"])
    return note
