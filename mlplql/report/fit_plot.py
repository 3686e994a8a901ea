"""The plot of a pooled fit: estimates by method, and observed against fitted transitions."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.models.layout import Layout
from mlplql.report.figures import figure, method_style
from mlplql.report.machine import Record
from mlplql.text import quoted

_ESTIMATES = 30
_LABELLED = 4


def fit_plot(path: str, records: Sequence[Record], layout: Layout, steps: Array) -> None:
    """`records` hold columns with one row."""
    names = records[0]["parameters"].names
    places = np.arange(min(len(names), _ESTIMATES))
    seen = np.broadcast_to(steps.sum(1, keepdims=True) > 0, steps.shape)
    observed = ratio(steps, steps.sum(1, keepdims=True))
    with figure(path, 10, max(4.4, 1.5 + 0.08 * len(places) * (1 + len(records)))) as drawing:
        left, right = drawing.subplots(1, 2)
        for k, record in enumerate(records):
            style, label = (
                method_style(k) | {"linestyle": "", "markersize": 4},
                record["method"].upper(),
            )
            parts = {key: part[0, places] for key, part in record["parameters"].parts.items()}
            y = places + 0.6 * (k - (len(records) - 1) / 2) / len(records)
            left.hlines(y, parts["lower"], parts["upper"], color=style["color"])
            left.plot(parts["estimate"], y, label=label, **style)
            right.plot(
                record["matrix"][0][seen],
                observed[seen],
                fillstyle="none",
                rasterized=steps.size > 2000,
                **style,
            )
        left.set_yticks(places, [quoted(names[k], 25)[1:-1] for k in places])
        left.set_ylim(len(places) - 0.5, -0.5)
        some = f" (the first {len(places)} of {len(names):,})" * (len(names) > len(places))
        left.set_xlabel(f"estimate and {100 * records[0]['level']:.10g}% interval{some}")
        fitted = records[0]["matrix"][0]
        misses = np.where(seen, np.abs(np.nan_to_num(fitted - observed)), 0)
        for a, b in zip(
            *np.unravel_index(np.argsort(-misses, axis=None)[:_LABELLED], misses.shape), strict=True
        ):
            if misses[a, b] > 1e-6:
                right.annotate(
                    quoted(layout.step(a, b), 25)[1:-1],
                    (fitted[a, b], observed[a, b]),
                    (7, 3),
                    textcoords="offset points",
                )
        middle = float(observed[seen].mean())
        right.axline((middle, middle), slope=1, color="0.6", linewidth=0.8, zorder=0)
        right.set(xlabel="fitted transition probability", ylabel="observed share")
        right.margins(0.12)
        drawing.legend(loc="outside upper center", ncols=6, title=records[0]["model"])
