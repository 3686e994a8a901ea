"""Do the columns of a wide table stand in order of time?"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.detect.evidence import Evidence, Verdict, hint, proof, weigh
from mlplql.readers.detect.time_spellings import TimeReading, readings_of
from mlplql.readers.detect.times import rises
from mlplql.readers.options import ReadOptions


class Headings(NamedTuple):
    """Headings that are times, but do not rise. `chosen` says that --column gave their order."""

    names: Sequence[str]
    readings: list[TimeReading]
    chosen: bool = False

    def note(self, *, moved: bool) -> Note:
        k = next(k for k, (a, b) in enumerate(pairwise(self.readings[0].values)) if a >= b)
        first, second = self.names[k : k + 2]
        return Note("headings-out-of-order", first=first, second=second, moved=moved)


def heading_order(
    names: Sequence[str], options: ReadOptions
) -> Verdict[tuple[Array, list[TimeReading]]]:
    """The columns' order, and the readings of the headings that rise in it."""
    as_written = np.arange(len(names))
    readings = readings_of(names, options)[0] if len(names) > 1 else []
    if (rising := list(filter(rises, readings))) or not readings:
        return Verdict((as_written, rising))
    found = Headings(names, readings, chosen=options.column is not None)
    evidence = [] if go_round(found) else [sorted_as_text(found), out_of_order(found)]
    moved, notes = weigh(False, evidence, name="", literal=options.literal)
    order = np.argsort(np.array(readings[0].values, object)) if moved else as_written
    return Verdict((order, readings[:1] * moved), notes)


_CYCLES: dict[str, tuple[int, ...]] = {"M": (12,), "D": (7,)}
_CLOCKS = (12, 24)
_LONGEST_STEP = 3


def go_round(found: Headings) -> bool:
    """Months, weekdays and hours start again.

    for      Nov ⏎ Dec ⏎ Jan
    for      h10 ⏎ h11 ⏎ h12 ⏎ h2 ⏎ h3
    for      22:00 ⏎ 23:00 ⏎ 00:00
    against  t1 ⏎ t10 ⏎ t11 ⏎ t12 ⏎ t2
    against  t10 ⏎ t11 ⏎ t12 ⏎ t2 ⏎ t3
    """
    shape, reading = headings.shape(found.names[0]) or "", found.readings[0]
    values, cycles = [float(value) for value in reading.values], _CYCLES.get(shape, ())
    if headings.is_hour(found.names[0]):
        values, cycles = [value / 3600 if ":" in shape else value for value in values], _CLOCKS
    return any(
        max(values) <= cycle
        and all(0 < (b - a) % cycle <= _LONGEST_STEP for a, b in pairwise(values))
        for cycle in cycles
    )


def sorted_as_text(found: Headings) -> Evidence | None:
    """A pivot sorts t10 before t2.

    proves  t1 ⏎ t10 ⏎ t2
    silent  t2 ⏎ t1 ⏎ t3
    """
    orders = {np.argsort(np.array(own.values, object)).tobytes() for own in found.readings}
    first = found.readings[0]
    if len(orders) > 1 or first.spelling.doubtful or len(set(first.values)) < len(found.names):
        return None
    if list(found.names) != sorted(found.names):
        return None
    left = found.note(moved=False)
    return hint(left) if found.chosen else proof(True, found.note(moved=True), left)


def out_of_order(found: Headings) -> Evidence | None:
    """The user who lists the columns has said what their order is.

    hints  t2 ⏎ t1 ⏎ t3
    """
    return None if found.chosen else hint(found.note(moved=False))
