"""The plot of row-wise fits: each parameter with its band, along the sequence."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.report.figures import figure, label_text, method_style
from mlplql.report.machine import Record
from mlplql.text import quoted

_PANELS = 12
_NAMED_UP_TO = 40


class Tracks:
    def __init__(self, focus: Sequence[str], *, windows: bool) -> None:
        self._focus, self._windows = focus, windows
        self._values: dict[str, list[Array]] = {}
        self._names: list[str] = []
        self._records: list[str] = []
        self._spans: list[Array] = []

    def add(self, records: Sequence[Record]) -> None:
        for record in records:
            values = {name: record["derived"].nested()[name] for name in self._focus}
            values |= record["parameters"].select(slice(_PANELS + len(record["fixed"]))).nested()
            self._names = [name for name in values if name not in record["fixed"]][:_PANELS]
            parts = [
                [values[n][key] for key in ("estimate", "lower", "upper")] for n in self._names
            ]
            self._values.setdefault(record["method"], []).append(np.array(parts))
        self._records += records[0]["record"].values
        self._level = records[0]["level"]
        if self._windows:
            self._spans.append(np.array([records[0]["start"], records[0]["end"]]))

    def draw(self, path: str) -> None:
        x, firsts = np.arange(1.0, len(self._records) + 1), np.arange(len(self._records))
        label, edges = "record", np.zeros(0)
        if self._spans:
            start, end = np.concatenate(self._spans, 1)
            firsts = np.flatnonzero(start == 0)
            lengths = np.maximum.reduceat(end, firsts)
            edges = np.cumsum(lengths) - lengths
            x = (start + end) / 2 + np.repeat(edges, np.diff([*firsts, len(start)]))
            label = (
                f"position in {quoted(self._records[0])}"
                if len(firsts) == 1
                else "position, with the records end to end"
            )
        with figure(path, 9, 1.2 + 1.4 * len(self._names)) as drawing:
            panels = drawing.subplots(max(1, len(self._names)), sharex=True, squeeze=False)[:, 0]
            for k, (method, batches) in enumerate(self._values.items() if self._names else ()):
                style = method_style(k)
                for axes, band in zip(panels, np.concatenate(batches, 2), strict=True):
                    if self._spans:
                        # A NaN between records keeps their lines apart.
                        at, estimate, lower, upper = np.insert(
                            np.vstack([x, band]), firsts[1:], np.nan, 1
                        )
                        axes.fill_between(
                            at, lower, upper, color=style["color"], alpha=0.2, linewidth=0
                        )
                        axes.plot(
                            at,
                            estimate,
                            label=method.upper(),
                            **style | {"marker": "." if len(x) < 60 else ""},
                        )
                    else:
                        at = x + 0.15 * (k - (len(self._values) - 1) / 2)
                        axes.vlines(
                            at,
                            band[1],
                            band[2],
                            color=style["color"],
                            alpha=0.5,
                            rasterized=len(x) > 2000,
                        )
                        axes.plot(
                            at,
                            band[0],
                            label=method.upper(),
                            markersize=3,
                            rasterized=len(x) > 2000,
                            **style | {"linestyle": ""},
                        )
            for axes, name in zip(panels, self._names, strict=False):
                axes.set_ylabel(name)
                for edge in edges[1:] if len(edges) <= _NAMED_UP_TO else ():
                    axes.axvline(edge, color="0.7", linewidth=0.6)
            if not self._spans and len(x) <= _NAMED_UP_TO:
                panels[-1].set_xticks(x, [label_text(name) for name in self._records], rotation=90)
            panels[-1].set_xlabel(label)
            if self._names:
                title = f"estimates with {100 * self._level:.10g}% intervals"
                drawing.legend(
                    *panels[0].get_legend_handles_labels(),
                    loc="outside upper center",
                    ncols=6,
                    title=title,
                )
