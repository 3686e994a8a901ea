"""The plot of a pooled fit: estimates by method, and observed against fitted transitions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.models.layout import Layout
from mlplql.report.figures import figure, method_style
from mlplql.report.machine import Record
from mlplql.text import quoted

_ESTIMATES = 30
_LABELLED = 4


def fit_plot(
    path: str, records: Sequence[Record], observed: tuple[Layout, Array] | None = None
) -> None:
    """`records` hold columns with one row."""
    names = records[0]["parameters"].names
    places = np.arange(min(len(names), _ESTIMATES))
    size = (
        10 if observed else 6,
        max(4.4 if observed else 2.5, 1.5 + 0.08 * len(places) * (1 + len(records))),
    )
    with figure(path, *size) as drawing:
        left, *right = drawing.subplots(1, 2 if observed else 1, squeeze=False)[0]
        for k, record in enumerate(records):
            parts = {key: part[0, places] for key, part in record["parameters"].parts.items()}
            y = places + 0.6 * (k - (len(records) - 1) / 2) / len(records)
            left.hlines(y, parts["lower"], parts["upper"], color=method_style(k)["color"])
            left.plot(parts["estimate"], y, label=record["method"].upper(), **_dots(k))
        left.set_yticks(places, [quoted(names[k], 25)[1:-1] for k in places])
        left.set_ylim(max(1, len(places)) - 0.5, -0.5)
        some = f" (the first {len(places)} of {len(names):,})" * (len(names) > len(places))
        left.set_xlabel(f"estimate and {100 * records[0]['level']:.10g}% interval{some}")
        if observed:
            _against_fitted(right[0], records, *observed)
        drawing.legend(loc="outside upper center", ncols=6, title=records[0]["model"])


def _dots(k: int) -> dict[str, Any]:
    return method_style(k) | {"linestyle": "", "markersize": 4}


def _against_fitted(panel: Any, records: Sequence[Record], layout: Layout, steps: Array) -> None:
    seen = np.broadcast_to(steps.sum(1, keepdims=True) > 0, steps.shape)
    observed, fitted = ratio(steps, steps.sum(1, keepdims=True)), records[0]["matrix"][0]
    for k, record in enumerate(records):
        panel.plot(
            record["matrix"][0][seen],
            observed[seen],
            fillstyle="none",
            rasterized=steps.size > 2000,
            **_dots(k),
        )
    misses = np.where(seen, np.abs(np.nan_to_num(fitted - observed)), 0)
    worst = np.unravel_index(np.argsort(-misses, axis=None)[:_LABELLED], misses.shape)
    for a, b in zip(*worst, strict=True):
        if misses[a, b] > 1e-6:
            label = quoted(layout.step(a, b), 25)[1:-1]
            panel.annotate(
                label, (fitted[a, b], observed[a, b]), (7, 3), textcoords="offset points"
            )
    middle = float(observed[seen].mean())
    panel.axline((middle, middle), slope=1, color="0.6", linewidth=0.8, zorder=0)
    panel.set(xlabel="fitted transition probability", ylabel="observed share")
    panel.margins(0.12)
