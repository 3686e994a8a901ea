"""One value for each window, as a track for genome browsers."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Names, Note
from mlplql.report.machine.row_templates import Column, Pattern
from mlplql.text import printable


class TrackPart(NamedTuple):
    """The lines of one batch of windows.

    continued  How many of them belong to a record that began in an earlier batch.
    begun      The name and the number of lines of each record that begins here.
    """

    text: bytes
    continued: int
    begun: list[tuple[str, int]]


def track_part(
    records: list[str], spans: Array, values: Array, window: tuple[int, int] = (1, 1)
) -> TrackPart:
    """Intervals may not overlap, so a sliding window's value stands on its middle `step` positions.

    A window without a value is left out. Whole numbers give BED, in which they are names.
    """
    (size, step), (start, end) = window, spans.T
    firsts = np.flatnonzero(start == 0)
    if step < size:
        whole_record = (start == 0) & (end < size)
        middle = start + (size - step) // 2
        start, end = np.where(whole_record, [start, end], [middle, np.minimum(middle + step, end)])
    kept = np.flatnonzero(np.isfinite(values) & (start < end))
    spelled = {name: "_".join(printable(name).split()) or "_" for name in set(records)}
    lines = np.diff(np.searchsorted(kept, firsts), prepend=0, append=len(kept)).tolist()
    begun = [(spelled[records[k]], n) for k, n in zip(firsts.tolist(), lines[1:], strict=True)]
    if not len(kept):
        return TrackPart(b"", 0, begun)
    names = [spelled[records[k]] for k in kept.tolist()]
    pattern = Pattern(len(kept))
    pattern.add(Column.of_texts(names))
    for part in (start, end, values):
        pattern.add("\t", Column.of_numbers(part[kept], b""))
    pattern.add("\n")
    return TrackPart(bytes(pattern.text()), lines[0], begun)


class TrackNames:
    """Records that share a name would overlap, so the later ones become NAME.2, NAME.3, ..."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}
        self._repeated: dict[str, None] = {}
        self._suffix = b""  # of the record in hand

    def distinct(self, part: TrackPart) -> bytes:
        """Call it on each part, in order."""
        suffixes = [(self._suffix, part.continued)]
        for name, lines in part.begun:
            self._suffix = self._next_suffix(name).encode()
            suffixes.append((self._suffix, lines))
        if not any(suffix for suffix, _ in suffixes):
            return part.text
        text = b"\n" + part.text  # so that a name always follows a line end
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        pieces, line = [], 0
        for suffix, lines in suffixes:
            own, line = text[ends[line] : ends[line + lines]], line + lines
            if own:
                opening = own[: own.index(b"\t")]
                pieces.append(own.replace(opening, opening + suffix))
        return b"".join([*pieces, b"\n"])[1:]

    def _next_suffix(self, name: str) -> str:
        suffix = ""
        while name + suffix in self._uses:
            self._uses[name] += 1
            self._repeated[name], suffix = None, f".{self._uses[name]}"
        self._uses[name + suffix] = 1
        return suffix

    def notes(self) -> list[Note]:
        names = list(self._repeated)
        return [Note("track-names", names=Names.of(names))] if names else []
