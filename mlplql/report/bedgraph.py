"""One value for each window, as a track for genome browsers."""

import numpy as np

from mlplql.arrays import Array
from mlplql.report.columns import number_texts
from mlplql.text import printable


def bedgraph_text(records: list[str], spans: Array, values: Array, window: tuple[int, int]) -> str:
    """Intervals may not overlap, so a sliding window's value stands on its middle `step` positions.

    A window without a value is left out.
    """
    (size, step), (start, end) = window, spans.T
    if step < size:
        whole_record = (start == 0) & (end < size)
        middle = start + (size - step) // 2
        start, end = np.where(whole_record, [start, end], [middle, np.minimum(middle + step, end)])
    kept = np.flatnonzero(np.isfinite(values) & (start < end))
    if not len(kept):
        return ""
    spelled = {name: "_".join(printable(name).split()) or "_" for name in set(records)}
    names = [spelled[records[k]] for k in kept.tolist()]
    columns = (number_texts(part[kept], "") for part in (start, end, values))
    return "\n".join(map("\t".join, zip(names, *columns, strict=True))) + "\n"
