"""Runs that end because of where they have got to, as a patient's does at death.

Their lengths are then part of the outcome. A simulated run must end as they do, and no test may go
by how near a transition is to the end.
"""

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.checks.dependence import MEMORY_CELLS, Dependence
from mlplql.counts.symbols import Symbols
from mlplql.readers.sorting import ranges

_LEVEL = 0.01
_SYMBOLS = 1_000_000
_LONGEST = 20_000  # steps; the end of a longer run hardly matters


def endings_in(symbols: Symbols, memory: int) -> Array | None:
    """(T, S): the chance that a run ends after t transitions, if it is then in that state.

    None if, given t, the state has no say in it.
    """
    if len(symbols.edges) < 3 or np.diff(symbols.edges).max() > _LONGEST:
        return None
    symbols, size = symbols.leading(_SYMBOLS), symbols.size
    begins, ends = symbols.runs()
    counts = (ends - begins - memory + 1).clip(0)
    longest = int(counts.max(initial=0))
    if not 1 < longest * size <= MEMORY_CELLS:
        return None
    places = ranges(begins + memory - 1, counts)
    cells = (places - (begins + memory - 1).repeat(counts)) * size + symbols.codes[places]
    at_risk, ended = (
        np.bincount(own, minlength=longest * size).reshape(longest, size)
        for own in (cells, cells[counts.cumsum()[counts > 0] - 1])
    )
    always = (ended.sum(0) > 1) & (ended.sum(0) == at_risk.sum(0))
    by_state = np.stack([ended.T, (at_risk - ended).T], -1)
    if not (always.any() or Dependence.of(by_state).is_plain(_LEVEL)):
        return None
    hazards = np.where(at_risk > 0, ratio(ended, at_risk), ratio(ended.sum(0), at_risk.sum(0)))
    hazards[-1] = 1
    return hazards
