"""Naming the states and transitions behind a status."""

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.results import FitStack
from mlplql.models.layout import Layout
from mlplql.notes import Names, Note
from mlplql.status import Status


def context_names(layout: Layout, mask: Array) -> Names:
    places = np.flatnonzero(mask)
    return Names.of(map(layout.context, map(int, places)), len(places))


def _step_names(layout: Layout, mask: Array) -> Names:
    cells = np.flatnonzero(mask)
    return Names.of((layout.step(*divmod(int(k), mask.shape[1])) for k in cells), len(cells))


def forbidden_note(steps: Names, forbidden: Array) -> Note:
    """`forbidden` counts the transitions that `steps` names."""
    times = np.ceil(forbidden[forbidden > 0][: len(steps.first)])
    return Note("forbidden", steps=steps, times=tuple(map(int, times)))


def impossibility(layout: Layout, forbidden: Array, transient: Array) -> Note:
    if forbidden.any():
        return forbidden_note(_step_names(layout, forbidden), forbidden)
    return Note("no-equilibrium-for", states=context_names(layout, transient))


def explain(
    fits: FitStack,
    layout: Layout,
    counts: CountStack,
    method: Method,
    moving: Array | None,
    dead_ends: Array,
) -> None:
    """`moving` marks the cells that the model does not fix; None is all of them.

    `dead_ends` are those of `Problem.dead_ends`.
    """
    for row in np.flatnonzero(dead_ends.any(1)).tolist():
        fits.remark(row, Note("no-drain", states=context_names(layout, dead_ends[row])))
    rows = np.flatnonzero(np.isin(fits.status, (Status.BOUNDARY, Status.NOT_IDENTIFIED)))
    own = slice(None) if len(rows) == counts.height else rows  # which spares a large copy
    counts, matrices = counts.take(own), fits.matrix[own]
    empty, left = (
        counts.total(method.width) == 0,
        np.einsum("bac->ba", counts.transitions(method.memory)) > 0,
    )
    unknown, seen = (
        ~left & np.isnan(np.einsum("bac->ba", matrices)),
        counts.tables[method.memory - 1] > 0,
    )

    def each_with(masks: Array) -> list[tuple[int, Names]]:
        places = np.flatnonzero(masks.any(1) & ~empty).tolist()
        return [(rows[k], context_names(layout, masks[k])) for k in places]

    for row, states in each_with(unknown & ~seen):
        fits.remark(row, Note("never-seen", states=states))
    for row, states in each_with(unknown & seen):
        fits.remark(row, Note("never-left", states=states))
    if layout.memory == 1:
        stays = (np.einsum("baa->ba", matrices) == 1) & left & (left.sum(1, keepdims=True) > 1)
        stays[:, layout.absorbing] = False
        for row, states in each_with(stays):
            fits.remark(row, Note("only-stays", states=states))

    zeros = matrices == 0
    zeros[:, layout.held_rows[0]] = False
    if moving is not None:
        zeros &= chain.compact(moving, counts.size)
    known: dict[bytes, Note] = {}  # thousands of short records share a few patterns
    for k in np.flatnonzero(zeros.any((1, 2))).tolist():
        if (key := zeros[k].tobytes()) not in known:
            known[key] = Note("zero-probability", steps=_step_names(layout, zeros[k]))
        fits.remark(rows[k], known[key])
    for row in rows[empty].tolist():
        fits.remark(row, Note("no-windows", method=method.name, width=method.width))
