"""The plot of `distance`: the tree, and beside it the matrix in the tree's order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.pairwise import PairwiseDistances
from mlplql.distances.tree import Tree
from mlplql.report.machine.newick import per_cent
from mlplql.report.plots.figures import Canvas, figure, label_text

_NAMED_UP_TO = 60
_PIXELS = 1200
_SUPPORT_SHOWN = 0.5


def distance_plot(
    canvas: Canvas,
    distances: PairwiseDistances,
    matrix: Array,
    tree: Tree | None,
    replicates: int | None,
) -> None:
    """`matrix` is (rows, names), with NaN for no distance. `replicates` gave the support."""
    rows, names, title = distances.rows, distances.names, f"{distances.kind} distance"
    side = 4.5 + 0.09 * min(len(names), _NAMED_UP_TO)
    if tree is None:
        with figure(canvas, side + 1.5, side if len(rows) > 1 else 3) as drawing:
            _heat_map(drawing, drawing.subplots(), matrix, rows, names, title)
        return
    order = [node for node in tree.descent() if node < len(names)]
    names = [names[k] for k in order]
    with figure(canvas, 1.7 * side + 1.5, side) as drawing:
        left, right = drawing.subplots(1, 2, width_ratios=[2, 3])
        _heat_map(drawing, right, matrix[np.ix_(order, order)], names, names, title)
        right.set_ylabel("")
        right.set_title("from row to column" if distances.directed else "")
        _tree(left, tree, order)
        left.set(xlabel=title, ylim=right.get_ylim(), title="neighbour joining, unrooted")
        if replicates and len(names) <= _NAMED_UP_TO:
            support = f"support from {_SUPPORT_SHOWN:.0%} up, of {replicates:,}"
            left.set_title(f"{left.get_title()}\n{support} replicates")


def _tree(panel: Any, tree: Tree, order: list[int]) -> None:
    x, y = tree.depths(), np.zeros(len(tree.children))
    y[order] = np.arange(1, len(order) + 1)
    above, inner = x.copy(), range(len(order), len(y))
    for node in inner:
        own = tree.children[node]
        y[node], above[own] = (y[own[0]] + y[own[-1]]) / 2, x[node]
    named = len(order) <= _NAMED_UP_TO
    style = {"color": "black", "linewidth": 1 if named else 0.4}
    panel.hlines(y, above, x, **style)
    panel.vlines(x[inner], *(y[[tree.children[k][end] for k in inner]] for end in (0, -1)), **style)
    right = 1.03 * x.max() or 1
    if named:
        panel.hlines(y[order], x[order], right, color="0.75", linewidth=0.5, linestyle=":")
    for node in inner[:-1]:
        if named and tree.support is not None and tree.support[node] >= _SUPPORT_SHOWN:
            panel.annotate(
                per_cent(tree.support[node]),
                (x[node], y[node]),
                (2, 0),
                textcoords="offset points",
                va="center",
                size=7,
                color="#0072B2",
            )
    panel.set(xlim=(-0.02 * right, right), yticks=[])
    panel.locator_params("x", nbins=5)
    panel.spines[["left", "right", "top"]].set_visible(False)


def _heat_map(
    drawing: Any, panel: Any, matrix: Array, rows: Sequence[str], names: Sequence[str], title: str
) -> None:
    import matplotlib
    from matplotlib.patches import Patch

    step = -(-len(names) // _PIXELS)
    image = panel.imshow(
        matrix[::step, ::step],
        cmap=matplotlib.colormaps["viridis"].with_extremes(bad="0.75"),
        vmin=0,
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, len(names) + 0.5, len(rows) + 0.5, 0.5),
    )
    for axis, labels, word, angle in (
        (panel.xaxis, names, "to", 90),
        (panel.yaxis, rows, "from", 0),
    ):
        named = len(labels) <= _NAMED_UP_TO
        if named:
            texts = [label_text(label) for label in labels]
            axis.set_ticks(range(1, len(labels) + 1), texts, rotation=angle)
        axis.set_label_text(word if named else f"{word} (counted from the top)")
    drawing.colorbar(image, label=title)
    if np.isnan(matrix).any():
        drawing.legend(
            handles=[Patch(color="0.75", label="no distance")], loc="outside lower right"
        )
