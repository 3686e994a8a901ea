"""Naming the states and transitions behind a status."""

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.results import IMPOSSIBLE, NOT_CONVERGED, OK, STALLED, FitStack
from mlplql.models.layout import Layout
from mlplql.text import counted, listing


def _contexts(layout: Layout, mask: Array) -> str:
    places = np.flatnonzero(mask)
    return listing(map(layout.context, places[:8].tolist()), total=len(places))


def impossibility(layout: Layout, forbidden: Array, stranded: Array) -> str:
    if not forbidden.any():
        return (
            "this objective needs an equilibrium that visits every state seen, and the model has "
            f"none for {_contexts(layout, stranded)}; use plain ml, or pl"
        )
    cells = np.argwhere(forbidden)
    seen = [
        f"{layout.step(a, b)} ({counted(int(np.ceil(forbidden[a, b])), 'time')})"
        for a, b in cells[:6]
    ]
    return f"the model forbids transitions that the data has: {listing(seen, total=len(cells))}"


def explain(
    result: FitStack, counts: CountStack, method: Method, moving: Array | None, *, sealed: bool
) -> None:
    """`moving` marks the cells that the model does not fix; None is all of them."""
    rows = np.flatnonzero((result.status != OK) & (result.status != IMPOSSIBLE))
    layout, counts, matrices = result.quantities.layout, counts.take(rows), result.matrix[rows]
    empty, left = counts.total(method.width) == 0, counts.steps(method.memory).any(2)
    idle, seen = ~left & np.isnan(matrices).any(2), counts.tables[method.memory - 1] > 0
    zeros = (matrices == 0) & (True if moving is None else chain.compact(moving, counts.size))
    lists = {
        "row not estimable, as the state is never seen": idle & ~seen,
        "row not estimable, as the state is never left": idle & seen,
        "PL cannot weigh steps into a state never left, so they were set to 0": ~left & sealed,
    }
    for text, masks in lists.items():
        for k in np.flatnonzero(masks.any(1) & ~empty).tolist():
            result.remark(rows[k], f"{text}: {_contexts(layout, masks[k])}")
    known: dict[bytes, str] = {}
    for k in np.flatnonzero(zeros.any((1, 2))).tolist():
        if (key := zeros[k].tobytes()) not in known:
            cells = np.argwhere(zeros[k])
            known[key] = listing(
                (layout.step(a, b) for a, b in cells[:8].tolist()), total=len(cells)
            )
        result.remark(
            rows[k], f"fitted probability 0, which the other errors take as known: {known[key]}"
        )
    for row in rows[empty].tolist():
        result.remark(row, f"{method.name} needs {method.width} symbols in a row; there are none")
    for row in np.flatnonzero(result.status == NOT_CONVERGED).tolist():
        result.remarks[row] = [STALLED]
