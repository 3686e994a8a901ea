"""The plot of `segment`: each part's level over the data's own track, and the cuts."""

import numpy as np

from mlplql.jobs.segment_outline import Outline
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style
from mlplql.report.plots.positions import EndToEnd

_TICKS = 12


def segment_plot(canvas: Canvas, outline: Outline) -> None:
    """A panel for each quantity."""
    axis = EndToEnd(outline.records, outline.spans)
    cuts = outline.parts[~np.isin(outline.parts[:, 0], axis.offsets), 0]
    ink, cut_ink = (method_style(k)["color"] for k in (0, 5))
    with figure(canvas, 9, 1.6 + 1.4 * len(outline.names)) as drawing:
        panels = drawing.subplots(len(outline.names), sharex=True, squeeze=False)[:, 0]
        for panel, name, values, levels in zip(
            panels, outline.names, outline.values, outline.levels, strict=True
        ):
            panel.plot(*axis.lines(values), color="0.6", label="the data", **axis.style)
            panel.hlines(
                levels, *outline.parts.T, color=ink, linewidth=2, label="each part", zorder=3
            )
            across = {"color": cut_ink, "transform": panel.get_xaxis_transform()}
            panel.vlines(cuts, 0, 1, linewidth=1, label="a cut, in its interval", **across)
            spans = [(low, high - low) for low, high in outline.limits.tolist()]
            panel.broken_barh(spans, (0, 1), alpha=0.2, linewidth=0, **across)
            panel.set_title(label_text(name, 80), loc="left", size=9)
        axis.mark(panels)
        if (times := outline.time_names) is not None:
            places = range(0, length := int(outline.spans.max()), -(-length // _TICKS))
            labels = [label_text(times[k], 20) for k in places]
            panels[-1].set_xticks(np.array(places) + 0.5, labels, rotation=45, ha="right")
            panels[-1].set_xlabel("the time entered")
        title = f"without the {outline.left_out:,} shortest records" if outline.left_out else None
        entries = panels[0].get_legend_handles_labels()
        drawing.legend(*entries, loc="outside upper center", ncols=3, title=title)
