"""The plot of a pooled fit: estimates by method, and observed against fitted transitions."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.jobs.fit_result import ChainDetails, FitResult, RegressionDetails
from mlplql.models.layout import Layout
from mlplql.report.machine.lines import Record
from mlplql.report.machine.records import fit_columns
from mlplql.report.plots.chain import chain_plot
from mlplql.report.plots.figures import Canvas, figure, label_room, label_text, method_style

_ESTIMATES = 30
_LABELLED = 4
_BESIDE_A_POINT = 12  # letters; longer labels are numbered, and stand above the panel


def fit_plot(canvas: Canvas, results: Sequence[FitResult]) -> None:
    """Of pooled fits, one for each method or group: the chain, or else the coefficients."""
    records, details = list(map(fit_columns, results)), results[0].details
    for record, result in zip(records, results, strict=True):
        several = len({other.method for other in results}) > 1
        method = result.method.upper() * (several or result.group is None)
        method = f"phase {result.settings.phase}" if result.settings.takes_turns else method
        record["label"] = ", ".join(filter(None, [result.group, method]))
    if not isinstance(details, ChainDetails):
        logit = isinstance(details, RegressionDetails) and details.logit_link
        linear = logit or "time_unit" in records[0]
        _coefficient_plot(
            canvas, records, ["intercept", *records[0]["covariates"]] if linear else []
        )
    elif details.layout.definition.free_rows:
        chain_plot(canvas, details.layout, {r["label"]: r["matrix"][0] for r in records})
    elif results[0].group is not None or results[0].settings.takes_turns:
        _chain_plot(canvas, records, None)
    elif details.layout.definition.is_chain:
        _chain_plot(
            canvas, records, (details.layout, details.counts.transitions(details.layout.memory)[0])
        )
    else:
        _chain_plot(canvas, records, None)


def _chain_plot(
    canvas: Canvas, records: Sequence[Record], observed: tuple[Layout, Array] | None
) -> None:
    """`records` hold columns with one row."""
    places, names, caption = _shown(records[0])
    height = 1.5 + 0.08 * len(places) * (1 + len(records))
    width = (10 if observed else 6) + label_room(names)
    with figure(canvas, width, max(4.4 if observed else 2.5, height)) as drawing:
        left, *right = drawing.subplots(1, 2 if observed else 1, squeeze=False)[0]
        _estimates(left, records, places, names)
        left.set_xlabel(caption)
        if observed:
            _against_fitted(right[0], records, *observed)
        _legend(drawing, left, records[0])


def _coefficient_plot(canvas: Canvas, records: Sequence[Record], columns: Sequence[str]) -> None:
    """The coefficients of one of the design's `columns` have one unit, and so share an axis."""
    places, names, caption = _shown(records[0])
    panels: dict[str, list[tuple[int, str]]] = {column: [] for column in columns or [""]}
    for place, name in zip(places, names, strict=True):
        column = columns[place % len(columns)] if columns else ""
        own = records[0]["parameters"].names[place].removesuffix(f"_{column}") if column else name
        panels[column].append((place, label_text(own, 60)))
    panels = {column: own for column, own in panels.items() if own} or {"": []}
    heights = [0.3 + len(own) * (0.15 + 0.08 * len(records)) for own in panels.values()]
    with figure(canvas, 6 + label_room(names), 1 + sum(heights) + 0.5 * len(panels)) as drawing:
        axes = drawing.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
        for panel, (column, own) in zip(axes, panels.items(), strict=True):
            _estimates(panel, records, [place for place, _ in own], [name for _, name in own])
            panel.set_title(label_text(column, 60), loc="left")
            panel.axvline(0, color="0.6", linewidth=0.8, zorder=0)
        scale = ", as log rates" if "time_unit" in records[0] else ", as log-odds"
        axes[-1].set_xlabel(caption + (scale if columns else ""))
        _legend(drawing, axes[0], records[0])


def _legend(drawing: Any, panel: Any, record: Record) -> None:
    entries = panel.get_legend_handles_labels()
    drawing.legend(*entries, loc="outside upper center", ncols=6, title=record["model"])


def _shown(record: Record) -> tuple[list[int], list[str], str]:
    """The places and names of the parameters to draw, and the axis label."""
    names, fixed = record["parameters"].names, set(record["fixed"])
    places = list(islice((k for k, name in enumerate(names) if name not in fixed), _ESTIMATES))
    free = len(names) - len(fixed)
    some = f" (the first {len(places)} of {free:,})" if free > len(places) else ""
    caption = f"estimate and {100 * record['level']:.10g}% interval{some}"
    return places, [label_text(names[k], 60) for k in places], caption


def _estimates(panel: Any, records: Sequence[Record], places: list[int], names: list[str]) -> None:
    rows = np.arange(len(places))
    for k, record in enumerate(records):
        estimate, lower, upper = (
            record["parameters"].parts[key][0, places] for key in ("estimate", "lower", "upper")
        )
        y, colour = rows + 0.6 * (k - (len(records) - 1) / 2) / len(records), _dots(k)["color"]
        panel.hlines(y, lower, upper, color=colour)
        for end, other, edge in ((lower, upper, 1), (upper, lower, 0)):
            alone = np.isfinite(end) & np.isnan(other)  # an interval that goes on for ever
            panel.plot(end[alone], y[alone], linestyle="", marker="|", color=colour)
            for start in zip(end[alone], y[alone], strict=True):
                panel.annotate(
                    "",
                    (edge, start[1]),
                    start,
                    xycoords=("axes fraction", "data"),
                    textcoords="data",
                    arrowprops={"arrowstyle": "->", "color": colour, "shrinkA": 0},
                )
        panel.plot(estimate, y, label=record["label"], **_dots(k))
    for row, place in enumerate(places):
        parts = (own[0, place] for r in records for own in r["parameters"].parts.values())
        if not any(map(np.isfinite, parts)):
            middle = panel.get_yaxis_transform()
            panel.text(0.5, row, "no estimate", ha="center", va="center", transform=middle)
    panel.set_yticks(rows, names)
    panel.set_ylim(max(1, len(places)) - 0.5, -0.5)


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
    cells = [(a, b) for a, b in zip(*worst, strict=True) if misses[a, b] > 1e-6]
    labels = [label_text(layout.step(a, b), 60) for a, b in cells]
    if any(len(label) > _BESIDE_A_POINT for label in labels):
        key = "\n".join(f"{k}: {label}" for k, label in enumerate(labels, 1))
        panel.set_title(key, loc="left", size=8)
        labels = [str(k + 1) for k in range(len(labels))]
    for cell, label in zip(cells, labels, strict=True):
        panel.annotate(label, (fitted[cell], observed[cell]), (7, 3), textcoords="offset points")
    middle = float(observed[seen].mean())
    panel.axline((middle, middle), slope=1, color="0.6", linewidth=0.8, zorder=0)
    panel.set(xlabel="fitted transition probability", ylabel="observed share")
    panel.margins(0.12)
