"""PHYLIP, and PAML's form of it. A file does not say which layout it has, so each is tried."""

import re
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.parse.aligned_rows import Parsed, Rows, blame_a_record, check_rows, resolved

_STRICT = 10  # characters of a name
_LETTERS = re.compile(r"[-.?ACGTUN]+|[-.?acgtun]+")
_POSITION = re.compile(r"(?<!\S)\d+(?!\S)")


def _first_word(line: str) -> tuple[str, str]:
    label, *rest = line.split(maxsplit=1)
    return label, "".join(rest)


def _ten_characters(line: str) -> tuple[str, str]:
    return line[:_STRICT].strip(), line[_STRICT:]


def _up_to_two_spaces(line: str) -> tuple[str, str]:
    label, _, rest = line.strip().replace("\t", "  ").partition("  ")
    return label, rest


class _Layout(NamedTuple):
    """`named` parts a name from its line. With `numbered`, the numbers in it are positions."""

    interleaved: bool
    numbered: bool
    named: Callable[[str], tuple[str, str]]

    def symbols(self, text: str) -> str:
        return "".join((_POSITION.sub("", text) if self.numbered else text).split())

    def read(self, lines: list[str], records: int, sites: int) -> tuple[Rows, int] | None:
        """The rows and the number of lines that they take, if the lines fit this layout."""
        labels, pieces, lengths = list[str](), list[list[str]](), list[int]()
        turn = 0
        for used, line in enumerate(lines, 1):
            if len(labels) < records and (self.interleaved or not labels or lengths[-1] == sites):
                label, line = self.named(line)
                k = len(labels)
                labels.append(label)
                pieces.append([])
                lengths.append(0)
            elif self.numbered and line.strip().isdecimal():
                continue
            else:
                k, turn = turn % records if self.interleaved else -1, turn + 1
            pieces[k].append(piece := self.symbols(line))
            lengths[k] += len(piece)
            if lengths[k] > sites:
                return None
            if len(labels) == records and lengths[-1] == sites:
                whole = all(labels) and set(lengths) == {sites}
                return (
                    (list(zip(labels, map("".join, pieces), strict=True)), used) if whole else None
                )
        return None


_LAYOUTS = [
    _Layout(*parts)
    for parts in product(
        (True, False), (False, True), (_first_word, _ten_characters, _up_to_two_spaces)
    )
]


def read_phylip(text: str, name: str) -> Parsed:
    header, *lines = [line for line in text.split("\n") if line.strip()]
    records, sites = map(int, header.split()[:2])
    layouts = (
        _LAYOUTS if any(map(_POSITION.search, lines)) else [a for a in _LAYOUTS if not a.numbered]
    )
    readings: dict[tuple[str, ...], tuple[Rows, int, bool]] = {}
    for layout in layouts:
        if (found := layout.read(lines, records, sites)) and _only_remarks(
            lines[found[1] :], found[0]
        ):
            readings.setdefault(tuple(row for _, row in found[0]), (*found, layout.interleaved))
    if not readings:
        _blame(lines, records, sites, name)
        raise DataError(
            f"{name}: not a PHYLIP alignment of {records:,} records and {sites:,} sites, as its "
            "first line says; check that line, and that the file holds one whole alignment"
        )
    rows, used, _ = _likeliest(list(readings.values()), header.upper().split()[2:], name)
    check_rows(name, [label for label, _ in rows], [sites] * records)
    notes = (Note("remarks-dropped", lines=len(lines) - used),) * (used < len(lines))
    dotted = "." not in rows[0][1] and any("." in row for _, row in rows)
    return (
        Parsed(resolved(rows, "."), (*notes, Note("dot-as-match")))
        if dotted
        else Parsed(rows, notes)
    )


def _symbols_in(rows: Rows) -> set[str]:
    return set().union(*(row for _, row in rows))


def _only_remarks(lines: list[str], rows: Rows) -> bool:
    """PAML stops reading after the last record, and its files have notes there."""
    symbols = _symbols_in(rows) if lines else set()

    def is_sequence(text: str) -> bool:
        return set(text) <= symbols or bool(_LETTERS.fullmatch(text))

    left_over = 0
    for k, line in enumerate(lines):
        words = _POSITION.sub("", line).split() or line.split()
        texts = "".join(words), "".join(words[1:]), "".join(words)[_STRICT:]
        left_over += max(len(text) * is_sequence(text) for text in texts)
        if left_over >= (min(len(rows[0][1]), _STRICT) if k else 1):
            return False
    return True


def _likeliest(
    readings: list[tuple[Rows, int, bool]], flags: list[str], name: str
) -> tuple[Rows, int, bool]:
    """The wrong layout takes names for sequence, and so finds more different symbols."""
    if len(readings) > 1:
        sizes = [len(_symbols_in(rows)) for rows, _, _ in readings]
        readings = [own for own, size in zip(readings, sizes, strict=True) if size == min(sizes)]
        stated = {"I": True, "S": False}.get("".join(flags)[:1])
        readings = [own for own in readings if own[2] == stated] or readings
    if len({interleaved for _, _, interleaved in readings}) > 1:
        raise DataError(
            f"{name}: this PHYLIP file reads as both interleaved and sequential; end its first "
            "line with I or S, or save it as FASTA"
        )
    return readings[0]


def _blame(lines: list[str], records: int, sites: int, name: str) -> None:
    """Name the record whose length is wrong, if the others show the layout."""
    if len(lines) == records:
        blame_a_record([line.strip() for line in lines], name, sites)
    elif len(lines) % records == 0:
        labels = [line.split()[0] for line in lines[:records]]
        rests = ("".join("".join(lines[k::records]).split()) for k in range(records))
        lengths = [len(rest) - len(label) for rest, label in zip(rests, labels, strict=True)]
        if lengths.count(sites) >= records / 2:
            check_rows(name, labels, lengths, sites)
