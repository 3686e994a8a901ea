"""The plot of `distance`."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.report.figures import figure, label_text

_NAMED_UP_TO = 60
_PIXELS = 1200


def heat_map(
    path: str, matrix: Array, rows: Sequence[str], names: Sequence[str], title: str
) -> None:
    import matplotlib
    from matplotlib.patches import Patch

    side = 4.5 + 0.09 * min(len(names), _NAMED_UP_TO)
    step = -(-len(names) // _PIXELS)
    with figure(path, side + 1.5, side if len(rows) > 1 else 3) as drawing:
        axes = drawing.subplots()
        image = axes.imshow(
            matrix[::step, ::step],
            cmap=matplotlib.colormaps["viridis"].with_extremes(bad="0.75"),
            vmin=0,
            aspect="auto",
            interpolation="nearest",
            extent=(0.5, len(names) + 0.5, len(rows) + 0.5, 0.5),
        )
        for axis, labels, word, angle in (
            (axes.xaxis, names, "to", 90),
            (axes.yaxis, rows, "from", 0),
        ):
            named = len(labels) <= _NAMED_UP_TO
            if named:
                texts = [label_text(label) for label in labels]
                axis.set_ticks(range(1, len(labels) + 1), texts, rotation=angle)
            axis.set_label_text(word if named else f"{word} (sequence number)")
        drawing.colorbar(image, label=title)
        if np.isnan(matrix).any():
            drawing.legend(
                handles=[Patch(color="0.75", label="no distance")], loc="outside lower right"
            )
