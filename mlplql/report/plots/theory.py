"""The plots of `efficiency` and `least-false`: curves over one varied name, contours over two."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.report.machine.lines import Record
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style, panel_grid

_PANELS = 12
_LETTERS_A_SIDE = 32


def _axis_label(label: str, quantity: str) -> str:
    """On two lines where one would be longer than a panel's side."""
    joint = " " if len(label) + len(quantity) < _LETTERS_A_SIDE else "\n"
    return label + joint + label_text(quantity, _LETTERS_A_SIDE)


def theory_plot(
    canvas: Canvas,
    records: Sequence[Record],
    axes: dict[str, Array],
    focus: Sequence[str],
    key: str,
    label: str,
) -> None:
    """A panel for each quantity: its `key` over the one or two `axes` that were varied."""
    methods = list(dict.fromkeys(record["method"] for record in records))
    names = [*focus, *records[0]["parameters"]][:_PANELS]
    values = np.array(
        [[(r["parameters"] | r["derived"])[name][key] for name in names] for r in records], float
    )
    values = values.reshape(*map(len, axes.values()), len(methods), len(names))
    title = f"{records[0]['model']} on {len(records[0]['states'])} states"
    title += f", fitted to {records[0]['truth']}" if "truth" in records[0] else ""
    if len(axes) == 1:
        ((name, x),) = axes.items()
        rows, columns = panel_grid(len(names))
        with figure(canvas, 1.6 + 3.3 * columns, 0.7 + 2.6 * rows) as drawing:
            for k, quantity in enumerate(names):
                panel = drawing.add_subplot(rows, columns, k + 1)
                for m, method in enumerate(methods):
                    style = method_style(m)
                    style["marker"] = "." if len(x) < 12 else ""
                    panel.plot(
                        x,
                        values[:, m, k],
                        label=method.upper(),
                        **style,
                    )
                panel.set(xlabel=name, ylabel=_axis_label(label, quantity))
                if key == "efficiency" and np.nanmin(values[..., k], initial=1) < 0.5:
                    panel.set_ylim(0, 1.05)
            drawing.legend(*panel.get_legend_handles_labels(), loc="outside right center")
            drawing.suptitle(title)
        return
    (across, x), (up, y) = axes.items()
    shown = [m for m, method in enumerate(methods) if (method, key) != ("ml", "efficiency")] or [0]
    panels = [(m, k) for m in shown for k in range(len(names))][:_PANELS]
    rows, columns = panel_grid(len(panels))
    with figure(canvas, 0.2 + 3.9 * columns, 0.5 + 3.1 * rows) as drawing:
        for place, (m, k) in enumerate(panels, 1):
            panel, heights = drawing.add_subplot(rows, columns, place), values[:, :, m, k].T
            panel.set(xlabel=across, ylabel=up, title=methods[m].upper())
            finite = heights[np.isfinite(heights)]
            if len(finite) and np.ptp(finite) > 1e-6 * np.abs(finite).max():
                drawing.colorbar(
                    panel.contourf(x, y, heights, 10, cmap="viridis"),
                    label=_axis_label(label, names[k]),
                )
            else:
                panel.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
                text = f"{finite[0]:.4g} throughout" if len(finite) else "undefined"
                panel.text(
                    0.5,
                    0.5,
                    f"{_axis_label(label, names[k])}:\n{text}",
                    ha="center",
                    transform=panel.transAxes,
                )
        drawing.suptitle(title)
