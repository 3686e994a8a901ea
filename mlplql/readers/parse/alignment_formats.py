"""PHYLIP, Clustal, MSF, Stockholm and NEXUS. These are read whole."""

import io
import re
import warnings

from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.detect.symbols import coder_for_letters
from mlplql.readers.parse.aligned_rows import (
    Parsed,
    Rows,
    blame_a_record,
    checked,
    joined_blocks,
)
from mlplql.readers.parse.fasta import FastaScanner
from mlplql.readers.parse.nexus import read_nexus
from mlplql.readers.parse.phylip import read_phylip
from mlplql.readers.runs import Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.source.encoding import unix_lines
from mlplql.text import printable, quoted


def open_alignment(content: Content, form: str) -> Sequences:
    text = b"".join(unix_lines(content.chunks)).decode().replace("\xa0", " ").strip("\n\x1a")
    text = "\n".join(line.rstrip(" \t") for line in text.split("\n")).strip("\n") + "\n"
    rows, notes, declared, case_matters = _PARSERS[form](text, content.name)
    if case_matters and not content.options.case_sensitive:
        raise DataError(
            f"{content.name}: by its RESPECTCASE, upper and lower case are different states; say "
            f"{opt.case_sensitive}"
        )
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
            blame_a_record(text.splitlines()[1:], name)
        problem = printable(str(error)[:150]) or "it ends too early or is out of order"
        raise DataError(f"{name}: not a valid Stockholm alignment: {problem}") from None
    if not text.endswith("//\n"):
        raise DataError(f"{name}: the Stockholm file is truncated (no closing //)")
    blame_a_record(text.splitlines(), name)  # Biopython joins rows that share a name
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


_PARSERS = {
    "PHYLIP": read_phylip,
    "Clustal": _clustal,
    "MSF": _msf,
    "Stockholm": _stockholm,
    "NEXUS": read_nexus,
}
