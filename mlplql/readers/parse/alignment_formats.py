"""PHYLIP, Clustal, MSF, Stockholm and NEXUS. These are read whole."""

import io
import re
import warnings
from collections import Counter

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect.symbols import coder_for_letters
from mlplql.readers.parse.aligned_rows import (
    Parsed,
    Rows,
    check_rows,
    checked,
    joined_blocks,
    resolved,
)
from mlplql.readers.parse.fasta import FastaScanner
from mlplql.readers.parse.nexus import read_nexus
from mlplql.readers.runs import Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.source.encoding import unix_lines
from mlplql.text import printable, quoted

_DOT = "\x7f"  # stands in for ".", which Biopython's PHYLIP readers refuse


def open_alignment(content: Content, form: str) -> Sequences:
    text = b"".join(unix_lines(content.chunks)).decode().replace("\xa0", " ").strip("\n\x1a")
    text = "\n".join(line.rstrip(" \t") for line in text.split("\n")).strip("\n") + "\n"
    rows, notes, declared = _PARSERS[form](text, content.name)
    sample = "".join(row[: streams.SAMPLE // len(rows) + 100] for _, row in rows[:1000])
    coder = coder_for_letters(
        sample, content.options.with_gaps(), biological=True, declared=declared
    )
    scanner = FastaScanner(content.name, coder, numbered=False, source=form)
    blocks = scanner.records((label, [row.encode()]) for label, row in rows)
    return Sequences(form, coder, blocks, lambda: list(notes), lambda: len(rows) > 1)


def _clustal(text: str, name: str) -> Parsed:
    """A line that begins with a space shows conservation. A line may end with a position."""
    lines = []
    for number, line in enumerate(text.lstrip().split("\n")[1:], 2):
        if line[:1].strip():
            words = line.split()
            if len(words) > 2 and words[-1].isdecimal():
                words.pop()
            if len(words) != 2:
                raise DataError(
                    f"{name}, line {number:,}: not a valid Clustal alignment: a name and its "
                    "sequence should stand here; give one alignment at a time"
                )
            lines.append((words[0], words[1]))
        elif line.strip(" \t*:.+"):
            raise DataError(
                f"{name}, line {number:,}: not a valid Clustal alignment: it has no name"
            )
    if not lines:
        raise DataError(f"{name}: not a valid Clustal alignment: it ends too early")
    return Parsed(checked(joined_blocks(lines, name), name))


def _msf(text: str, name: str) -> Parsed:
    """The header lists the records. Other lines below it number the sites."""
    header, closed, body = text.partition("\n//")
    stated = re.search(r"MSF: *(\d{1,12})(?:.*?Type: *([NP]))?", header)
    listed = re.findall(r"Name: *(\S+)", header)
    if not (closed and stated and listed):
        raise DataError(f"{name}: not a valid MSF alignment: it ends too early")
    pieces: dict[str, list[str]] = {label: [] for label in listed}
    for label, *words in filter(None, map(str.split, body.split("\n"))):
        if not "".join(words or [label]).isdecimal():
            if label not in pieces:
                raise DataError(
                    f"{name}: not a valid MSF alignment: {quoted(label)} is not in its header"
                )
            pieces[label] += words
    rows = [(label, "".join(pieces[label]).replace("~", "-")) for label in listed]
    # clustalw and EMBOSS call any alignment of theirs a protein, so only N is believed.
    return Parsed(checked(rows, name, int(stated[1])), alphabet="dna" if stated[2] == "N" else None)


def _stockholm(text: str, name: str) -> Parsed:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            rows = _read(text.lstrip(), "stockholm")
    except MemoryError:
        raise
    except Exception as error:  # Biopython's parsers fail in many ways, assertions among them
        if text.count("\n//") < 2:
            _blame_a_record(text.splitlines()[1:], name)
        problem = printable(str(error)[:150]) or "it ends too early or is out of order"
        raise DataError(f"{name}: not a valid Stockholm alignment: {problem}") from None
    if not text.endswith("//\n"):
        raise DataError(f"{name}: the Stockholm file is truncated (no closing //)")
    _blame_a_record(text.splitlines(), name)  # Biopython joins rows that share a name
    return Parsed(checked(rows, name))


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
        if len(rows) == records and all(label and len(row) == sites for label, row in rows):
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
    return Parsed(resolved(rows, "."), (Note("dot-as-match"),)) if dotted else Parsed(rows)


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


_PARSERS = {
    "PHYLIP": _phylip,
    "Clustal": _clustal,
    "MSF": _msf,
    "Stockholm": _stockholm,
    "NEXUS": read_nexus,
}
