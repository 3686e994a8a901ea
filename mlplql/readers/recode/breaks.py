"""--breaks: numbers cut into states, in intervals that are closed on the right."""

from bisect import bisect_left
from contextlib import suppress
from itertools import pairwise

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.numbers import is_number, one_number
from mlplql.readers.options import ReadOptions


class Breaks:
    """`states` are the intervals' names. `places` has, for each interval, its place among them."""

    def __init__(self, options: ReadOptions, decimal_marks: str) -> None:
        texts, self._marks = options.breaks, decimal_marks
        self._limits = [float(text) for text in texts]
        within = (f"{low}to{high}" for low, high in pairwise(texts))
        usual = [f"upto{texts[0]}", *within, f"over{texts[-1]}"]
        self.states = list(options.states or usual)
        reordered = sorted(self.states) == sorted(usual)
        self._places = list(map(self.states.index, usual if reordered else self.states))

    def of_text(self, text: str) -> int:
        """Raises ValueError, with what is wrong."""
        return self._places[bisect_left(self._limits, one_number(text, self._marks))]

    def of_numbers(self, values: Array) -> Array:
        # In single precision 0.2 is a little more than 0.2, and must not count as above it.
        limits = np.array(self._limits, values.dtype if values.dtype.kind == "f" else float)
        result: Array = np.array(self._places, np.uint16).take(np.searchsorted(limits, values))
        return result


def marked_missing(values: Array, options: ReadOptions) -> Array:
    """Where the numbers are among those of --missing, as -999 may be."""
    markers = []
    for text in filter(is_number, options.missing):
        with suppress(ValueError):
            markers.append(float(text))
    return np.isin(values, np.array(markers, values.dtype if values.dtype.kind == "f" else float))
