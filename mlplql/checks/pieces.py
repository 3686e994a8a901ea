"""Which of a pooled fit's doubts also hold for the fits of its records or windows.

That the pieces differ from one another does their own errors no harm. So a doubt is passed on only
if it is found again within the pieces.
"""

import numpy as np

from mlplql.arrays import Array
from mlplql.checks.dependence import MEMORY_CELLS, Dependence
from mlplql.checks.diagnostics import diagnose
from mlplql.checks.dispersion import MATTERS
from mlplql.counts.survey import Survey
from mlplql.counts.symbols import Symbols
from mlplql.counts.tally import Tally
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.notes import Note

_LEVEL = 0.05  # the pooled test has been passed already
_SYMBOLS, _PIECES, _PARTS = 2**19, 2000, 4


def doubts_about_pieces(
    estimator: Estimator, tally: Tally, survey: Survey, method: Method, window: int | None
) -> list[Note]:
    """The same for every piece. `tally` has the pooled counts of the `survey`."""
    layout, size = estimator.layout, tally.stack.size
    order, cells = layout.definition.order, size ** (layout.memory + 2)
    if cells > MEMORY_CELLS or not tally.stack.total(method.width)[0]:
        return []
    fits = estimator.fit(
        tally.stack, method, thorough=False, explain=False, likelihood_limits=False
    )
    found, notes = diagnose(estimator, tally, {method: fits}, survey), []
    pieces = _cut(survey.symbols.evenly(_SYMBOLS), window, min(_PIECES, MEMORY_CELLS // cells))
    if found.variation.finding:
        parts = np.array([_part(pieces, k, layout.memory) for k in range(_PARTS)])
        within = Dependence.of(parts.reshape(_PARTS, -1, size))
        if within.is_plain(_LEVEL) and (factor := (within.statistic / within.df) ** 0.5) > MATTERS:
            notes.append(Note("pieces-vary", windows=window is not None, factor=round(factor, 1)))
    if not estimator.errors.assumes_model:
        return notes
    advise = None if notes else "robust"
    if found.misfit:
        notes.append(Note("misfit", advise=advise, memory=None))
        advise = None
    if found.has_memory:
        counts = pieces.windows(pieces.edges[:-1], pieces.edges[1:], order + 2, separate=True)
        tables = counts.tables[-1].reshape(counts.height, size, -1).swapaxes(0, 1)
        if Dependence.of(tables.reshape(size, -1, size)).is_plain(_LEVEL):
            notes.append(
                Note("longer-memory", order=order, advise=advise, memory=None, mixed=False)
            )
    return notes


def _cut(symbols: Symbols, window: int | None, most: int) -> Symbols:
    """With each piece as a record; no more than `most` of them."""
    edges = symbols.edges
    if window is not None:
        spans = zip(edges[:-1][:most].tolist(), edges[1:].tolist(), strict=False)
        cuts = [np.arange(begin, end, window)[: most + 1] for begin, end in spans]
        edges = np.sort(np.concatenate([edges[: most + 1], *(own[1:] for own in cuts)]))
    return symbols._replace(edges=edges[: most + 1])


def _part(pieces: Symbols, k: int, memory: int) -> Array:
    """(pieces, contexts, S): the transitions in the k-th part of each."""
    begins, ends = pieces.edges[:-1], pieces.edges[1:]
    steps = (ends - begins - memory).clip(0)
    last = np.minimum(begins + memory + steps * (k + 1) // _PARTS, ends)
    return pieces.windows(
        begins + steps * k // _PARTS, last, memory + 1, separate=True
    ).transitions(memory)
