"""The axis of a plot along the data, with the records end to end."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.report.plots.figures import label_text
from mlplql.text import quoted

_NAMED_UP_TO = 40


class EndToEnd:
    """For pieces with these records' names and spans (pieces, 2). `x` has each one's middle."""

    def __init__(self, records: Sequence[str], spans: Array) -> None:
        start, end = spans.T
        self._firsts = firsts = np.flatnonzero(start == 0)
        self._names = [records[k] for k in firsts.tolist()]
        self._lengths = np.maximum.reduceat(end, firsts)
        self._edges = np.cumsum(self._lengths) - self._lengths
        self.offsets = np.repeat(self._edges, np.diff([*firsts, len(start)]))
        self.x = (start + end) / 2 + self.offsets
        few = len(start) < 60 or len(firsts) > len(start) / 2
        self.style = {"marker": "." * few, "linewidth": 1}

    def lines(self, values: Array) -> Array:
        """`x` and then the rows of `values`, with a NaN between records to keep lines apart."""
        return np.insert(np.vstack([self.x, values]), self._firsts[1:], np.nan, 1)

    def mark(self, panels: Any) -> None:
        firsts, names, lengths, edges = self._firsts, self._names, self._lengths, self._edges
        panels[-1].xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
        panels[-1].set_xlim(0, max(1, lengths.sum()))
        if len(firsts) == 1:
            panels[-1].set_xlabel(f"position in {quoted(names[0])}")
            return
        panels[-1].set_xlabel(f"position, with {len(firsts):,} records end to end")
        # Only a record that is wide enough can be marked and named.
        wide = np.flatnonzero(lengths * 2 * _NAMED_UP_TO >= lengths.sum())
        for panel in panels:
            for edge in np.union1d(edges[wide], (edges + lengths)[wide]):
                panel.axvline(edge, color="0.7", linewidth=0.6)
        names = [label_text(names[k], 40) for k in wide]
        crowded = (lengths[wide] * 110 < np.array([*map(len, names)]) * lengths.sum()).any()
        top = panels[0].secondary_xaxis("top")
        top.set_xticks((edges + lengths / 2)[wide], names, rotation=90 * crowded, size=8)
        top.tick_params(length=0)
        if crowded:
            drawing = panels[0].figure
            drawing.set_figheight(drawing.get_figheight() + 0.06 * max(map(len, names)))
