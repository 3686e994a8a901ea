"""The times of a panel's rows, for a chain in continuous time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.readers.detect.times import Scale
from mlplql.readers.options import ReadOptions, time_unit


class Clock(NamedTuple):
    """ticks  Each row's time, on the `scale`; dates are whole numbers, so their gaps are exact.
    unit   That of --time-unit, of which `per_unit` ticks make one. Plain numbers need have none.
    text   A row's time as it was written.
    """

    scale: Scale
    ticks: Array
    unit: str | None
    per_unit: int
    text: Callable[[int], str]

    @classmethod
    def of(
        cls, scale: Scale, rows: Array, text: Callable[[int], str], options: ReadOptions
    ) -> tuple["Clock", list[Note]]:
        unit, seconds = time_unit(options.time_unit or "days")
        clock = cls(scale, scale.at(rows), unit, 1, lambda row: text(int(rows[row])))
        if scale.spelling.is_date:
            notes = [Note("rates-per-day")] * (options.time_unit is None)
            return clock._replace(per_unit=seconds * scale.per_second), notes
        if options.time_unit is None:
            return clock._replace(unit=None), []
        return clock, [Note("unit-only-named", unit=unit)]

    def take(self, rows: Array) -> "Clock":
        text = self.text
        return self._replace(ticks=self.ticks[rows], text=lambda row: text(int(rows[row])))

    def between(self, before: Array, after: Array) -> Array:
        """The time from these rows to those, in units."""
        result: Array = (self.ticks[after] - self.ticks[before]) / np.float64(self.per_unit)
        return result
