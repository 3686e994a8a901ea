"""PHYLIP, Clustal, Stockholm and NEXUS, through Biopython. These are read whole."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers import sources
from mlplql.readers.alphabet import Coder, guess_alphabet
from mlplql.readers.content import Content, Sequences
from mlplql.readers.encoding import unix_lines
from mlplql.readers.fasta import FastaScanner
from mlplql.text import printable, quoted

Rows = list[tuple[str, str]]
_DOT = "\x7f"  # stands in for ".", which Biopython's PHYLIP readers refuse


class Parsed(NamedTuple):
    rows: Rows
    notes: list[Note]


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


def open_alignment(content: Content, form: str) -> Sequences:
    options = content.options
    rows, notes = _parse(b"".join(unix_lines(content.chunks)).decode(), form, content.name)
    sample = "".join(row[: sources.SAMPLE // len(rows) + 100] for _, row in rows[:1000])
    coder = Coder(
        guess_alphabet(sample, options, biological=True),
        options.with_gaps(),
        single_characters=True,
    )
    scanner = FastaScanner(content.name, coder, numbered=False, source=form)
    blocks = scanner.records((label, [row.encode()]) for label, row in rows)
    return Sequences(form, coder, blocks, notes.copy, lambda: len(rows) > 1)


def _parse(text: str, form: str, name: str) -> Parsed:
    text = (
        re.sub(r"[ \t]+$", "", text.replace("\xa0", " "), flags=re.MULTILINE).strip("\n\x1a") + "\n"
    )
    if form == "PHYLIP":
        return _phylip(text, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            rows = _nexus(text) if form == "NEXUS" else _read(_tidied(text, form), form.lower())
    except MemoryError:
        raise
    except Exception as error:  # Biopython's parsers fail in many ways, assertions among them
        lines = text.splitlines()[1:]
        if form == "NEXUS":
            matrix = re.search(r"(?is)\bmatrix\s(.*?);", re.sub(r"\[[^\]]*\]", "", text))
            lines = [line.strip() for line in matrix[1].splitlines()] if matrix else []
        if text.count("\n//") < 2:
            _blame_a_record(lines, name)
        problem = printable(str(error)[:150]) or "it ends too early or is out of order"
        raise DataError(f"{name}: not a valid {form} alignment: {problem}") from None
    if form == "Stockholm":
        if not text.endswith("//\n"):
            raise DataError(f"{name}: the Stockholm file is truncated (no closing //)")
        _blame_a_record(text.splitlines(), name)  # Biopython joins rows that share a name
    check_rows(name, [label for label, _ in rows], [len(sequence) for _, sequence in rows])
    return Parsed(rows, [])


def _tidied(text: str, form: str) -> str:
    """Biopython knows Clustal's header from a few programs only."""
    return "CLUSTAL\n\n" + text.partition("\n")[2] if form == "Clustal" else text.lstrip()


class _Text(io.StringIO):
    """Some of Biopython's readers wait for ever for a line that a truncated file lacks."""

    _past_the_end = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._past_the_end += not line
        if self._past_the_end > 100:
            raise ValueError("it ends too early")
        return line


def _read(text: str, form: str) -> Rows:
    from Bio import AlignIO

    found = list(AlignIO.parse(_Text(text), form))  # type: ignore[no-untyped-call]
    if len(found) != 1:
        raise ValueError(f"it holds {len(found)} alignments; give one at a time")
    return [(record.id, str(record.seq)) for record in found[0]]


def _resolved(rows: Rows, match: str | None) -> Rows:
    """The match character stands for the first sequence's symbol."""
    first = rows[0][1]
    return [
        (label, "".join(a if b == match else b for a, b in zip(first, row, strict=True)))
        if match and match in row
        else (label, row)
        for label, row in rows
    ]


def _nexus(text: str) -> Rows:
    from Bio.Nexus import Nexus

    if len(re.findall(r"(?i)\bbegin\s+(data|characters)\s*;", text)) > 1:
        raise ValueError("it holds several character blocks; give one at a time")
    nexus = Nexus.Nexus(io.StringIO(text))  # type: ignore[no-untyped-call]
    if not nexus.matrix:
        raise ValueError("it has no DATA or CHARACTERS block")

    def spelled(row: object) -> str:
        # One of several states, as in {01}, is a missing value.
        return re.sub(r"\([^)]*\)|\{[^}]*\}", "?", str(row))

    unknown = {ord(c): "?" for c in (nexus.gap, nexus.missing) if c and c != nexus.matchchar}
    rows = [spelled(row).translate(unknown) for row in nexus.matrix.values()]
    return _resolved(list(zip(nexus.unaltered_taxlabels, rows, strict=True)), nexus.matchchar)


def _phylip(text: str, name: str) -> Parsed:
    """The file does not say which layout it has, so each is tried against its header."""
    header, *lines = [line.replace(".", _DOT) for line in text.splitlines() if line]
    records, sites = map(int, header.split()[:2])
    body = "\n".join([f"{records} {sites}", *lines, ""])
    readings = []
    for layout in ("phylip-relaxed", "phylip", "phylip-sequential", None):
        try:
            rows = _read(body, layout) if layout else _relaxed_sequential(lines, sites)
        except (ValueError, IndexError, AssertionError):
            continue
        if len(rows) == records and all(len(row) == sites for _, row in rows):
            readings.append([(a.replace(_DOT, "."), b.replace(_DOT, ".")) for a, b in rows])
    if not readings:
        if len(lines) == records:
            _blame_a_record([line.replace(_DOT, ".").strip() for line in lines], name, sites)
        elif records and len(lines) % records == 0:
            labels = [line.split()[0].replace(_DOT, ".") for line in lines[:records]]
            rests = ("".join("".join(lines[k::records]).split()) for k in range(records))
            lengths = [len(rest) - len(label) for rest, label in zip(rests, labels, strict=True)]
            if lengths.count(sites) >= records / 2:
                check_rows(name, labels, lengths, sites)
        raise DataError(
            f"{name}: not a PHYLIP alignment of {records:,} records and {sites:,} sites, as its "
            "first line says; check that line, and that the file holds one whole alignment"
        )
    if len({tuple(row for _, row in rows) for rows in readings}) > 1:
        raise DataError(
            f"{name}: this PHYLIP file reads as both interleaved and sequential; save it as FASTA"
        )
    rows = readings[0]
    check_rows(name, [label for label, _ in rows], [sites] * records)
    dotted = "." not in rows[0][1] and any("." in row for _, row in rows)
    note = Note("dot-as-match")
    return Parsed(_resolved(rows, "."), [note]) if dotted else Parsed(rows, [])


def _relaxed_sequential(lines: list[str], sites: int) -> Rows:
    """Long names with wrapped sequences, the one layout that Biopython has no reader for."""
    rows: Rows = []
    for line in lines:
        words = line.split()
        if not rows or len(rows[-1][1]) >= sites:
            rows.append((words.pop(0), ""))
        rows[-1] = rows[-1][0], rows[-1][1] + "".join(words)
    return rows


def _blame_a_record(lines: list[str], name: str, sites: int | None = None) -> None:
    """Biopython does not say which record is at fault. Find it, where each line has a name."""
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
