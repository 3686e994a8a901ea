"""The plot of `words`: every word's z by its expected count, and the furthest out by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.jobs.words import WordsResult
from mlplql.motifs.ranking import FOUND_AT
from mlplql.report.machine.windows import names_of_windows
from mlplql.report.plots.figures import Canvas, figure, label_room, label_text, method_style
from mlplql.report.tables.words import SHOWN

_PANELS = 6
_NAMED = 30
_DRAWN = 50_000  # of more words, an even sample by rank, and those at either end


def words_plot(canvas: Canvas, results: Sequence[WordsResult]) -> None:
    """A row of two panels for each group."""
    results = results[:_PANELS]
    named = list(map(_named, results))
    labels = [
        [label_text(name, 50) for name in names_of_windows(words, own.tally.states, own.width)]
        for own, words in zip(results, named, strict=True)
    ]
    height = max(3.6, 1 + 0.17 * max(map(len, named)))
    with figure(canvas, 9 + max(map(label_room, labels)), height * len(results)) as drawing:
        rows = drawing.subplots(len(results), 2, squeeze=False, width_ratios=(3, 2))
        for (cloud, bars), own, words, names in zip(rows, results, named, labels, strict=True):
            _all_words(cloud, own, words)
            z = np.nan_to_num(own.scores.z[words])
            colours = [method_style(int(value < 0))["color"] for value in z]
            bars.barh(range(len(z)), z, color=colours)
            bars.set_yticks(range(len(z)), names, family="monospace", size=8)
            bars.invert_yaxis()
            bars.axvline(0, color="0.3", linewidth=0.8)
            bars.set_xlabel("z")


def _named(result: WordsResult) -> Array:
    if result.chosen is not None:
        return result.chosen[:_NAMED]
    over, under = result.scores.extremes(min(result.top or SHOWN, _NAMED // 2))
    return np.concatenate([over, under[::-1]])


def _all_words(panel: Any, result: WordsResult, named: Array) -> None:
    scores = result.scores
    words = scores.ranked[: scores.tested]
    if (step := len(words) // _DRAWN) > 1:
        words = np.concatenate([words[:1000], words[1000:-1000:step], words[-1000:]])
    found = scores.adjusted[words] < FOUND_AT
    for own, colour, label in (
        (words[~found], "0.65", "within chance"),
        (words[found], method_style(2)["color"], f"adjusted p < {FOUND_AT}"),
    ):
        style = {"color": colour, "markersize": 3 if len(words) > 500 else 6, "alpha": 0.6}
        panel.plot(scores.expected[own], scores.z[own], ".", label=label, rasterized=True, **style)
    panel.plot(scores.expected[named], scores.z[named], "ko", fillstyle="none", label="named")
    panel.axhline(0, color="0.3", linewidth=0.8)
    if len(words):
        panel.set_xscale("log")
        narrow = np.ptp(np.log10(scores.expected[words])) < 1
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        panel.xaxis.set_minor_formatter(lambda value, _: f"{value:,.10g}" * bool(narrow))
    panel.set(xlabel="expected count", ylabel="z")
    title = f"words of {result.width} symbols, against order {result.order}"
    panel.set_title(f"{label_text(result.group)}: {title}" if result.group else title, loc="left")
    panel.legend(fontsize=8)
