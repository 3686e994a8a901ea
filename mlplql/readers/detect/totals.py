"""Is this row, column or path a total of the others?"""

import math

from mlplql.notes import Note
from mlplql.readers.detect.evidence import Evidence, hint, proof

_SURELY = ("total", "totals", "grand total", "subtotal")
_TOTALS = (*_SURELY, "sum", "all")
_ROUNDED = 1e-3  # how far from its sum a total of fractions may be printed


def may_name_a_total(label: str) -> bool:
    return label.lower().rstrip(":") in _TOTALS


def total_of_weights(label: str, weight: float | None, sums: tuple[float, ...]) -> Evidence | None:
    """Of a row so labelled. `sums` are those of the weights that it could be the total of."""
    if weight is not None:
        near = _ROUNDED if any(value % 1 for value in (weight, *sums)) else 0
        if any(own > 0 and math.isclose(weight, own, rel_tol=near) for own in sums):
            return proof(True, Note("total-dropped", label=label))
    surely = label.lower().rstrip(":") in _SURELY
    return hint(Note("may-be-a-total", label=label)) if surely else None
