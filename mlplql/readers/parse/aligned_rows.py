"""What the alignment parsers share."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.text import quoted

Rows = list[tuple[str, str]]


class Parsed(NamedTuple):
    """`alphabet` is the one that the file declares, if it does."""

    rows: Rows
    notes: tuple[Note, ...] = ()
    alphabet: str | None = None
    case_matters: bool = False


def check_rows(
    name: str, names: Sequence[str], lengths: Sequence[int], usual: int | None = None
) -> None:
    """An alignment's records have distinct names and one length."""
    if twice := [label for label, number in Counter(names).items() if number > 1]:
        raise DataError(
            f"{name}: the record name {quoted(twice[0])} is used more than once; make the names "
            "differ (in FASTA, before the first space)"
        )
    usual = usual or next(iter(Counter(lengths).most_common(1)), (0,))[0]
    for label, length in zip(names, lengths, strict=True):
        if length != usual:
            raise DataError(
                f"{name}: the record {quoted(label)} has {length:,} sites where {usual:,} are "
                "expected; the sequences must be aligned"
            )


def checked(rows: Rows, name: str, sites: int | None = None) -> Rows:
    check_rows(name, [label for label, _ in rows], [len(row) for _, row in rows], sites)
    return rows


def joined_blocks(lines: Rows, name: str) -> Rows:
    """From the (name, piece) lines of interleaved blocks, each of which has every name once."""
    labels = [label for label, _ in lines]
    distinct = list(dict.fromkeys(labels))
    times = Counter(labels)
    if twice := [label for label in distinct if times[label] == 2 * min(times.values())][
        : len(distinct) // 2
    ]:
        check_rows(name, [*twice, *twice], [])
    pieces: dict[str, list[str]] = {label: [] for label in distinct}
    for label, piece in lines:
        pieces[label].append(piece)
    return [(label, "".join(own)) for label, own in pieces.items()]


def resolved(rows: Rows, match: str | None) -> Rows:
    """The match character stands for the first sequence's symbol."""
    first = rows[0][1]
    return [
        (label, "".join(a if b == match else b for a, b in zip(first, row, strict=True)))
        if match and match in row
        else (label, row)
        for label, row in rows
    ]


def blame_a_record(lines: list[str], name: str, sites: int | None = None) -> None:
    """Find the record whose length or name is at fault, where each line has a name."""
    lengths: Counter[str] = Counter()
    times: Counter[str] = Counter()
    for line in lines:
        if line[:1].strip() and not line.startswith(("#", "//")):
            if not (match := re.fullmatch(r"('[^']*'|\S+)\s+(\D+?)(\s+\d+)?", line)):
                return
            lengths[match[1]] += len("".join(match[2].split()))
            times[match[1]] += 1
    usual = min(times.values(), default=0)
    twice = [
        label
        for label in times
        if times[label] == 2 * usual and lengths[label] == 2 * min(lengths.values())
    ]
    check_rows(name, [*lengths, *twice], list(lengths.values()), sites)
