"""The plot of `fit --lag`: the implied timescale against the lag."""

from collections.abc import Sequence

import numpy as np

from mlplql.jobs.fit_result import FitResult
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style
from mlplql.report.tables.matrix import details_of


def timescale_plot(canvas: Canvas, results: Sequence[FitResult]) -> None:
    """A curve with its band for each method or group. It is level where the data is one chain."""
    curves: dict[str, list[FitResult]] = {}
    for result in sorted(results, key=lambda result: result.settings.lag or 0):
        label = ", ".join(filter(None, [result.group, result.method.upper()]))
        curves.setdefault(label_text(label), []).append(result)
    with figure(canvas, 6.4, 4.4) as drawing:
        panel = drawing.subplots()
        for number, (label, own) in enumerate(curves.items()):
            lags, style = np.array([result.settings.lag for result in own]), method_style(number)
            k = own[0].fits.quantities.names.index("timescale")
            estimate, lower, upper = (
                np.array([getattr(result.fits, part)[0, k] for result in own])
                for part in ("estimate", "lower", "upper")
            )
            panel.plot(lags, estimate, label=label, **style)
            panel.fill_between(lags, lower, upper, color=style["color"], alpha=0.2, linewidth=0)
            panel.vlines(lags, lower, upper, color=style["color"], linewidth=0.8)
            if len(curves) == 1:
                faster = np.array([details_of(result).timescales[1:] for result in own], float)
                for line in panel.plot(lags, faster, ".-", color="0.45", linewidth=0.8)[:1]:
                    line.set_label("faster processes")
        top, ends = panel.get_ylim()[1], np.array(panel.get_xlim()).clip(0)
        panel.fill_between(ends, 0, ends, color="0.88", zorder=0, label="shorter than the lag")
        panel.set(xlim=ends, ylim=(0, top), xlabel="lag")
        panel.set_ylabel(f"timescale, with {100 * results[0].settings.level:.10g}% interval")
        panel.locator_params("x", integer=True)
        drawing.legend(loc="outside upper center", ncols=4, title=results[0].model)
