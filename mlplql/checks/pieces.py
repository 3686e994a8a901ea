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

_LEVEL = 0.005
_SYMBOLS, _PIECES, _CELLS = 2**19, 2000, 2**22
_PARTS = 4, 16  # few show a slow change within a piece, and many a quick one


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
    if found.variation.finding and (factor := _variation_within(pieces, layout.memory)):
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


def _variation_within(pieces: Symbols, memory: int) -> float | None:
    """The factor by which it makes the errors too small, if that is plain and matters."""
    for number in _PARTS:
        if number > _PARTS[0] and number * len(pieces.edges) * pieces.size ** (memory + 1) > _CELLS:
            break
        parts = np.array([_part(pieces, k, number, memory) for k in range(number)])
        within = Dependence.of(parts.reshape(number, -1, pieces.size))
        if within.is_plain(_LEVEL / len(_PARTS)) and within.statistic > MATTERS**2 * within.df:
            return float((within.statistic / within.df) ** 0.5)
    return None


def _part(pieces: Symbols, k: int, number: int, memory: int) -> Array:
    """(pieces, contexts, S): the transitions in the k-th of `number` parts of each."""
    begins, ends = pieces.edges[:-1], pieces.edges[1:]
    steps = (ends - begins - memory).clip(0)
    last = np.minimum(begins + memory + steps * (k + 1) // number, ends)
    return pieces.windows(
        begins + steps * k // number, last, memory + 1, separate=True
    ).transitions(memory)
