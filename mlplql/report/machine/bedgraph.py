"""One value for each window, as a track for genome browsers."""

import numpy as np

from mlplql.arrays import Array
from mlplql.report.machine.row_templates import Column, Pattern
from mlplql.text import printable


def bedgraph_text(
    records: list[str], spans: Array, values: Array, window: tuple[int, int]
) -> bytes | memoryview:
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
        return b""
    spelled = {name: "_".join(printable(name).split()) or "_" for name in set(records)}
    names = [spelled[records[k]] for k in kept.tolist()]
    pattern = Pattern(len(kept))
    pattern.add(Column.of_texts(names))
    for part in (start, end, values):
        pattern.add("\t", Column.of_numbers(part[kept], b""))
    pattern.add("\n")
    return pattern.text()
