"""The plot of `score`: how the scores are spread, or with windows how they run along the data."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style
from mlplql.report.plots.positions import EndToEnd
from mlplql.scoring.scorer import Scores

_COLOURS = 6  # chains; the rest are grey
_MANY = 2000  # points, from which on a vector file holds them as an image


class Plotted(NamedTuple):
    """Of one batch. `values` (B, 2) has the best score and the log-odds, both for a symbol."""

    records: list[str]
    spans: Array
    best: Array
    values: Array

    @classmethod
    def of(cls, scores: Scores) -> "Plotted":
        best, log_odds = scores.ranking()
        values = [scores.per_symbol_of(best), log_odds / scores.transitions.clip(1)]
        return cls(scores.records, scores.spans, best, np.column_stack(values))


def score_plot(
    canvas: Canvas, batches: Sequence[Plotted], names: list[str], *, windows: bool
) -> None:
    """Each piece has the colour of its best chain."""
    records, *numbers = zip(*batches, strict=True)
    spans, best, values = map(np.concatenate, numbers)
    titles = ["log-likelihood per symbol" + ", best chain" * (len(names) > 1)]
    if len(names) == 2:
        titles.append(f"log-odds per symbol, {label_text(names[0])} against {label_text(names[1])}")
    elif len(names) > 2:
        titles.append("log-odds per symbol, the best chain against the next")
    groups = _by_best_chain(best, names)
    with figure(canvas, 9, 1.2 + 2.2 * len(titles)) as drawing:
        panels = drawing.subplots(len(titles), sharex=windows, squeeze=False)[:, 0]
        axis = EndToEnd(list(chain.from_iterable(records)), spans) if windows else None
        for panel, title, own in zip(panels, titles, values.T, strict=False):
            if axis is None:
                _histogram(panel, own, groups)
                panel.set(xlabel=title, ylabel="records")
                continue
            panel.plot(*axis.lines(own), color="0.8", linewidth=0.6, zorder=1)
            for label, colour, rows in groups:
                style = {"color": colour, "ms": 3, "rasterized": len(own) > _MANY}
                panel.plot(axis.x[rows], own[rows], ".", label=label, **style)
            panel.set_title(title, loc="left", size=9)
        if len(names) == 2:
            (panels[1].axhline if windows else panels[1].axvline)(0, color="0.3", linewidth=0.8)
        if axis:
            axis.mark(panels)
        if len(names) > 1 and groups:
            entries = panels[0].get_legend_handles_labels()
            drawing.legend(*entries, loc="outside upper center", ncols=3, title="best chain")


def _by_best_chain(best: Array, names: list[str]) -> list[tuple[str, str, Array]]:
    """The label, colour and rows of each of the chains that win most often."""
    wins = np.bincount(best[best >= 0], minlength=len(names))
    shown = sorted(k for k in np.argsort(-wins, kind="stable")[:_COLOURS].tolist() if wins[k])
    groups = [
        (f"{label_text(names[k], 30)} ({wins[k]:,})", method_style(n)["color"], best == k)
        for n, k in enumerate(shown)
    ]
    if (rest := (best >= 0) & ~np.isin(best, shown)).any():
        groups.append((f"others ({rest.sum():,})", "0.6", rest))
    return groups


def _histogram(panel: Any, values: Array, groups: list[tuple[str, str, Array]]) -> None:
    known = np.isfinite(values)
    if known.any():
        labels, colours, rows = zip(*groups, strict=True)
        edges = np.histogram_bin_edges(values[known], int(np.clip(known.sum() ** 0.5, 10, 80)))
        parts = [values[own & known] for own in rows]
        panel.hist(parts, edges, stacked=True, color=colours, label=labels)
        panel.locator_params("y", integer=True)
