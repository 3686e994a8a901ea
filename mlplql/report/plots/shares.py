"""Each state's share over time, with its band."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mlplql.arrays import Array
from mlplql.jobs.fit_result import FitResult, RateDetails
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style, panel_grid

if TYPE_CHECKING:
    from mlplql.jobs.fit_rates import SharesAgainstData
    from mlplql.jobs.forecast import Forecast
    from mlplql.jobs.forecast_shares import Shares

_STATES = 14  # of more, those with the largest shares


def forecast_plot(
    canvas: Canvas, forecasts: "Sequence[Forecast]", curves: "Sequence[Sequence[Shares]]"
) -> None:
    """A panel for each chain and start."""
    panels = [(one, own) for one, each in zip(forecasts, curves, strict=True) for own in each]
    peaks: dict[str, float] = {}
    for forecast, shares in panels:
        highest = np.nan_to_num(shares.band[0]).max(0).tolist()
        for state, peak in zip(forecast.result.states, highest, strict=True):
            peaks[state] = max(peak, peaks.get(state, 0))
    largest = sorted(peaks, key=lambda state: -peaks[state])[:_STATES]
    shown = [state for state in peaks if state in largest]
    rows, columns = panel_grid(len(panels))
    size = (3.6, 2.7) if len(panels) > 1 else (6.5, 3.6)
    with figure(canvas, max(7, 0.6 + size[0] * columns), 1.2 + size[1] * rows) as drawing:
        lines: dict[str, Any] = {}
        for number, (forecast, shares) in enumerate(panels, 1):
            panel = drawing.add_subplot(rows, columns, number)
            for k, state in enumerate(forecast.result.states):
                if state in shown:
                    place = shown.index(state)
                    lines[label_text(state, 30)] = draw_share(
                        panel, shares.steps, shares.band[:, :, k], place
                    )
            title = [label_text(forecast.name, 24)] * (len(forecasts) > 1 or shares.start is None)
            title += [f"from {label_text(shares.start, 24)}"] if shares.start is not None else []
            panel.set(
                title=", ".join(title),
                xlabel=_unit(forecast.result),
                ylabel="share",
                ylim=(0, None),
            )
            panel.locator_params("x", integer=not forecast.result.settings.continuous)
        settings = forecasts[0].result.settings
        has_bands = any(own.result.settings.se != "none" for own in forecasts)
        title_of_all = f"with {100 * settings.level:.10g}% intervals" if has_bands else None
        columns = 4 if max(map(len, lines)) > 8 else 7
        drawing.legend(
            lines.values(), lines, loc="outside upper center", ncols=columns, title=title_of_all
        )


def fitted_shares_plot(
    canvas: Canvas, results: Sequence[FitResult], curves: "Sequence[SharesAgainstData]"
) -> None:
    """A panel for each state, with a line for each group; those observed are thin and jagged."""
    first, states = results[0], results[0].states
    peaks = np.max([own.observed.shares.max(0) for own in curves], 0)
    shown = sorted(np.argsort(-peaks, kind="stable")[:12].tolist())
    rows, columns = panel_grid(len(shown))
    with figure(canvas, max(7, 0.6 + 3.4 * columns), 1.2 + 2.5 * rows) as drawing:
        lines: dict[str, Any] = {}
        for number, k in enumerate(shown, 1):
            panel = drawing.add_subplot(rows, columns, number)
            for place, (result, own) in enumerate(zip(results, curves, strict=False)):
                line = draw_share(panel, own.times, own.band[:, :, k], place)
                colour = line.get_color() if result.group else "black"
                seen = panel.plot(own.observed.times, own.observed.shares[:, k], ":", color=colour)
                name = label_text(result.group, 24) + ", " if result.group else ""
                lines |= {f"{name}fitted": line, f"{name}observed": seen[0]}
            panel.set(title=label_text(states[k], 30), ylabel="share", ylim=(0, None))
            panel.set_xlabel(f"{_unit(first)} from the first visit")
        title = f"with {100 * first.settings.level:.10g}% intervals"
        drawing.legend(lines.values(), lines, loc="outside upper center", ncols=4, title=title)


def _unit(result: FitResult) -> str:
    details = result.details
    return (details.time.unit or "time") if isinstance(details, RateDetails) else "steps"


def draw_share(panel: Any, times: Array, band: Array, place: int) -> Any:
    """`band` is (3, times): estimate, lower, upper. The state's `place` decides its style."""
    style = method_style(place) | {"marker": "", "linestyle": "-" if place < 7 else "--"}
    lower, upper = np.where(np.isnan(band[1:]), band[0], band[1:])
    panel.fill_between(times, lower, upper, color=style["color"], alpha=0.2, linewidth=0)
    return panel.plot(times, band[0], **style)[0]
