"""A fitted matrix as a heat map and, for a few states, as a diagram of the states."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.models.layout import Layout
from mlplql.report.plots.figures import Canvas, figure, label_room, label_text

_MATRICES = 6
_DIAGRAM_STATES = 6
_IN_A_CIRCLE = 6  # letters
_NUMBERED_CELLS, _NAMED_ROWS, _PIXELS = 144, 64, 1200
_FAINT = 0.005  # a step less likely than this gets no arrow
_INK = "#0072B2"


def chain_plot(canvas: Canvas, layout: Layout, matrices: Mapping[str, Array]) -> None:
    """One row of panels for each labelled matrix."""
    shown = dict(islice(matrices.items(), _MATRICES))
    diagrams = layout.memory == 1 and layout.rows <= _DIAGRAM_STATES
    height = min(9.0, max(3.8, 1.2 + 0.13 * layout.rows))
    width = 8.6 if diagrams else min(10.0, max(4.5, 2 + 0.35 * len(layout.states)))
    width += label_room([label_text(layout.context(row)) for row in _named(layout.rows)])
    height += label_room(map(label_text, layout.states)) * _crowded(layout.states)
    top = max(np.nanmax(matrix, initial=0.01) for matrix in shown.values())
    with figure(canvas, width, height * len(shown)) as drawing:
        rows = drawing.subplots(len(shown), 1 + diagrams, squeeze=False)
        for panels, (label, matrix) in zip(rows, shown.items(), strict=True):
            image = _heat_map(panels[0], layout, matrix, top)
            drawing.colorbar(image, ax=panels[0], label="transition probability")
            panels[0].set_title(label_text(label))
            if diagrams:
                _diagram(panels[1], _circle_labels(panels[0], layout.states), matrix)
        if len(matrices) > len(shown):
            drawing.suptitle(f"the first {len(shown)} of {len(matrices):,}")


def _named(count: int) -> range:
    """The rows or columns that get a label."""
    return range(0, count, 1 if count <= _NAMED_ROWS else count // 16)


def _crowded(states: tuple[str, ...]) -> bool:
    """Would their names touch, side by side?"""
    return len(states) * max(map(len, states)) > 36


def _heat_map(panel: Any, layout: Layout, matrix: Array, top: float) -> Any:
    import matplotlib

    rows, size = matrix.shape
    image = panel.imshow(
        matrix[:: -(-rows // _PIXELS) | 1],  # an odd stride meets every last symbol
        cmap=matplotlib.colormaps["Blues"].with_extremes(bad="0.8"),
        vmin=0,
        vmax=top,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, size - 0.5, rows - 0.5, -0.5),
    )
    for axis, count, name in (
        (panel.xaxis, size, layout.states.__getitem__),
        (panel.yaxis, rows, layout.context),
    ):
        places = _named(count)
        axis.set_ticks(places, [label_text(name(k)) for k in places])
    panel.tick_params("x", rotation=90 * _crowded(layout.states))
    panel.set(xlabel="to", ylabel="from")
    for (a, b), value in np.ndenumerate(matrix) if matrix.size <= _NUMBERED_CELLS else ():
        colour = "white" if value > 0.6 * top else "black"
        panel.text(b, a, _share(value), ha="center", va="center", color=colour)
    return image


def _share(value: float) -> str:
    if np.isnan(value):
        return "NA"
    return (
        f"{value:.2f}" if _FAINT <= value <= 1 - _FAINT else f"{value:.{1 if value < 0.5 else 4}g}"
    )


def _circle_labels(heat_map: Any, states: tuple[str, ...]) -> tuple[str, ...]:
    """Names too long for a circle give way to numbers, which are added to the heat map's rows."""
    if max(map(len, states)) <= _IN_A_CIRCLE:
        return states
    heat_map.set_yticklabels([f"{label_text(state)} ({k})" for k, state in enumerate(states, 1)])
    return tuple(str(k + 1) for k in range(len(states)))


def _diagram(panel: Any, states: tuple[str, ...], matrix: Array) -> None:
    """The states stand on a circle, and points are complex numbers. Width shows probability."""
    centres = np.exp(
        1j
        * (
            np.pi * (1 if len(states) == 2 else 0.5)
            - 2 * np.pi * np.arange(len(states)) / len(states)
        )
    )
    radius, t = 0.24, np.linspace(0, 1, 60)
    for (a, b), value in np.ndenumerate(np.nan_to_num(matrix)):
        if value < _FAINT:
            continue
        start, end = centres[a], centres[b]
        if a == b:
            path = start * (1.33 - 0.19 * np.exp(2j * np.pi * t))
            label = start * 1.7
        else:
            path = start + (end - start) * (t + 0.3j * t * (1 - t))
            label = path[22]
        path = path[(np.abs(path - start) > radius) & (np.abs(path - end) > radius)]
        panel.plot(path[:-2].real, path[:-2].imag, color=_INK, linewidth=0.6 + 3.5 * value)
        head = {
            "arrowstyle": "-|>",
            "color": _INK,
            "shrinkA": 0,
            "shrinkB": 0,
            "mutation_scale": 10 + 10 * value,
        }
        panel.annotate(
            "", (path[-1].real, path[-1].imag), (path[-5].real, path[-5].imag), arrowprops=head
        )
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        panel.text(
            label.real, label.imag, _share(value), ha="center", va="center", bbox=box, size=8
        )
    for centre, state in zip(centres, states, strict=True):
        ring = centre + radius * np.exp(2j * np.pi * t)
        panel.fill(ring.real, ring.imag, facecolor="0.95", edgecolor="0.3")
        panel.text(centre.real, centre.imag, label_text(state), ha="center", va="center")
    panel.set(xlim=(-1.9, 1.9), ylim=(-1.9, 1.9), aspect="equal")
    panel.axis("off")
