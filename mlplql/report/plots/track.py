"""The plot of row-wise fits: what was asked for, with its intervals, along the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.jobs.fit_result import FitResult
from mlplql.report.plots.figures import Canvas, figure, label_text, method_style
from mlplql.report.plots.positions import EndToEnd
from mlplql.report.tables.matrix import details_of
from mlplql.report.tables.pieces import asked_for

_PANELS = 12
_NAMED_UP_TO = 40
_BESIDE_A_PANEL = 16  # letters
_MANY = 2000  # points, from which on a vector file holds them as an image


class Tracks:
    """`_bands` has each method's batches, each (quantities, 3, pieces): estimate, lower, upper."""

    def __init__(self, *, windows: bool) -> None:
        self._windows, self._title = windows, ""
        self._bands: dict[str, list[Array]] = {}
        self._names: list[str] = []
        self._records: list[str] = []
        self._spans: list[Array] = []

    def add(self, results: Sequence[FitResult]) -> None:
        first, pieces = results[0], details_of(results[0]).pieces
        assert pieces is not None
        wanted = asked_for(first)
        shown = wanted[: len(first.settings.focus) or None][:_PANELS]
        self._names = [first.fits.quantities.names[k] for k in shown]
        self._title = f"{first.model}, with {100 * first.settings.level:.10g}% intervals"
        if len(shown) == _PANELS < len(wanted):
            self._title += f" (the first {_PANELS} of {len(wanted):,})"
        for result in results:
            fits = result.fits
            band = np.stack(
                [part[:, shown].T for part in (fits.estimate, fits.lower, fits.upper)], 1
            )
            self._bands.setdefault(result.method.upper(), []).append(band)
        self._records += pieces.records
        if self._windows and pieces.spans is not None:
            self._spans.append(pieces.spans)

    def draw(self, canvas: Canvas) -> None:
        with figure(canvas, 9, 1.8 + 1.4 * max(1, len(self._names))) as drawing:
            panels = drawing.subplots(max(1, len(self._names)), sharex=True, squeeze=False)[:, 0]
            (self._along if self._windows else self._side_by_side)(panels)
            for panel, name in zip(panels, self._names, strict=False):
                if len(name) <= _BESIDE_A_PANEL:
                    panel.set_ylabel(label_text(name))
                else:
                    panel.set_title(label_text(name, 80), loc="left", size=9)
            entries = panels[0].get_legend_handles_labels()
            drawing.legend(*entries, loc="outside upper center", ncols=6, title=self._title)

    def _along(self, panels: Any) -> None:
        """Windows, with the records end to end."""
        axis = EndToEnd(self._records, np.concatenate(self._spans))
        for k, (method, batches) in enumerate(self._bands.items()):
            style = method_style(k) | axis.style
            for panel, band in zip(panels, np.concatenate(batches, 2), strict=False):
                at, estimate, lower, upper = axis.lines(band)
                panel.fill_between(at, lower, upper, color=style["color"], alpha=0.2, linewidth=0)
                panel.plot(at, estimate, label=method, **style)
        axis.mark(panels)

    def _side_by_side(self, panels: Any) -> None:
        x = np.arange(1.0, len(self._records) + 1)
        for k, (method, batches) in enumerate(self._bands.items()):
            at = x + 0.15 * (k - (len(self._bands) - 1) / 2)
            style = method_style(k) | {"linestyle": "", "markersize": 3}
            for panel, band in zip(panels, np.concatenate(batches, 2), strict=False):
                panel.vlines(at, *band[1:], style["color"], alpha=0.5, rasterized=len(x) > _MANY)
                panel.plot(at, band[0], label=method, rasterized=len(x) > _MANY, **style)
        if len(x) <= _NAMED_UP_TO:
            panels[-1].set_xticks(x, [label_text(name) for name in self._records], rotation=90)
        panels[-1].set_xlabel("record")
