"""The table of row-wise fits: one line a fit, with what was asked for and fits the page."""

import math
from collections.abc import Sequence

from mlplql.jobs.fit_result import FitResult
from mlplql.notes import Names, Note
from mlplql.report.tables.matrix import details_of
from mlplql.report.tables.numbers import estimate_and_interval
from mlplql.report.tables.terminal import Table

_NUMBERS = ("estimate", "se", "lower", "upper")
_MOST_COLUMNS = 24  # of quantities; no page has room for more
_SPARE = 4  # columns of the page that are kept free, since later rows may be wider
_ROOM_FOR_NAMES = 30  # longer ones become headings


def asked_for(result: FitResult) -> list[int]:
    """The places of the --focus quantities and the forecasts; with none, of the free parameters."""
    quantities, settings = result.fits.quantities, result.settings
    names, first = quantities.names, quantities.first
    focus = [names.index(name, first) for name in settings.focus]
    forecasts = [k for k in details_of(result).requested if k not in focus]
    return [*focus, *forecasts] or [k for k in range(first) if names[k] not in settings.fixed]


class PieceTable:
    """The first batch settles the columns."""

    def __init__(self, page: int, *, windows: bool) -> None:
        self._page, self._windows = page, windows
        self._shown: list[int] | None = None
        self._headings = False
        self._current: str | None = None
        self.notes: list[Note] = []

    def part(self, results: Sequence[FitResult], most_rows: int | None = None) -> Table:
        if self._shown is None:
            self._shown = self._choose(results)
        table = self._table(results, self._shown, most_rows)
        if not self._headings:
            return table
        current, self._current = self._current, (table.rows[-1] or "")[0]
        return table.under_headings(current)

    def _choose(self, results: Sequence[FitResult]) -> list[int]:
        wanted, least = asked_for(results[0]), max(1, len(results[0].settings.focus))
        table = self._table(results, wanted[: max(least, _MOST_COLUMNS)], 200)
        names, *widths, status = (width + 2 for width in table.widths())
        own = widths[len(widths) - len(wanted[: max(least, _MOST_COLUMNS)]) :]
        if table.width() <= self._page and len(own) == len(wanted):
            return wanted
        room = self._page - _SPARE + 2 - status - sum(widths) + sum(own)
        self._headings = self._windows or names > _ROOM_FOR_NAMES
        room -= 0 if self._headings else names
        count = max(least, *(k for k in range(len(own) + 1) if sum(own[:k]) <= max(room, 0)))
        if rest := wanted[count:]:
            left_out = (results[0].fits.quantities.names[k] for k in rest)
            self.notes.append(Note("columns-left-out", names=Names.of(left_out, len(rest), 3)))
        return wanted[:count]

    def _table(self, results: Sequence[FitResult], shown: list[int], most: int | None) -> Table:
        pieces, methods = details_of(results[0]).pieces, len(results) > 1
        assert pieces is not None
        rows = []
        for row, record in enumerate(pieces.records[:most]):
            span = pieces.spans[row].tolist() if self._windows and pieces.spans is not None else []
            for result in results:
                assert result.transitions is not None
                numbers = map(str, [*span, result.transitions[row]])
                estimates = (_estimate(result, row, k) for k in shown)
                status = result.fits.status_of(row).label
                rows.append([record, *[result.method] * methods, *numbers, *estimates, status])
        names = (results[0].fits.quantities.names[k] for k in shown)
        before = ["record", *["method"] * methods, *["start", "end"] * self._windows, "n"]
        return Table([*before, *names, "status"], rows, left=1 + methods)


def _estimate(result: FitResult, row: int, k: int) -> str:
    values = {key: getattr(result.fits, key).item(row, k) for key in _NUMBERS}
    return estimate_and_interval(
        {key: x if math.isfinite(x) else None for key, x in values.items()}
    )[0]
