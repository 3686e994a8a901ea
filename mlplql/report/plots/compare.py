"""The plot of `compare`: how far each model's AIC and BIC lie above the best."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from mlplql.checks.compare import ModelScore
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style
from mlplql.text import counted

_PANELS = 12
_CLOSE = 10  # differences up to this are drawn to scale, and larger ones by their logarithm


def compare_plot(canvas: Canvas, by_group: Mapping[str | None, Sequence[ModelScore]]) -> None:
    """A panel for each group and method, since their criteria cannot be compared."""
    rankings: dict[str, list[ModelScore]] = {}
    for group, scores in by_group.items():
        for score in scores:
            title = ", ".join(filter(None, [group and label_text(group), score.method.upper()]))
            rankings.setdefault(title, []).append(score)
    rankings = dict(islice(rankings.items(), _PANELS))
    height = sum(1.0 + 0.24 * len(own) for own in rankings.values())
    with figure(canvas, 7.5, 0.6 + height) as drawing:
        panels = drawing.subplots(len(rankings), squeeze=False)[:, 0]
        for panel, (title, own) in zip(panels, rankings.items(), strict=True):
            rows = np.arange(len(own))
            gaps = np.array([(score.delta_bic, score.delta_aic) for score in own], float)
            for k, name in enumerate(("BIC", "AIC")):
                style = method_style(k) | {"linestyle": "", "fillstyle": ("full", "none")[k]}
                panel.plot(gaps[:, k], rows, label=name, clip_on=False, **style)
            for row in rows[np.isnan(gaps).all(1)]:
                panel.text(1, row, own[row].status.label, va="center", color="0.4")
            panel.set_xscale("symlog", linthresh=_CLOSE, linscale=0.6)
            panel.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
            panel.axvspan(0, _CLOSE, color="0.93", zorder=0)
            panel.set_yticks(rows, list(map(_label, own)))
            panel.set_xlim(0, 1.5 * np.nanmax(gaps, initial=_CLOSE))
            panel.set_ylim(len(own) - 0.5, -0.5)
            panel.grid(axis="y", color="0.85", linestyle=":")
            panel.set_title(f"{title}, best BIC first", loc="left")
        panels[-1].set_xlabel(f"above the best (logarithmic beyond {_CLOSE})")
        drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)


def _label(score: ModelScore) -> str:
    parameters = counted(score.free_parameters, "parameter")
    phases = f", {score.phases} phases" if score.phases > 1 else ""
    return f"{label_text(score.model)}, order {score.order}{phases} ({parameters})"
