"""GenBank, EMBL and 2bit, through Biopython. A flat-file record is held whole; 2bit is streamed."""

import io
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any, Literal

from Bio import SeqIO

from mlplql.errors import DataError
from mlplql.readers.detect.symbols import coder_for_letters
from mlplql.readers.parse.fasta import FastaScanner
from mlplql.readers.runs import Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.source.encoding import unix_lines
from mlplql.text import printable, quoted

Records = Iterator[tuple[str, Iterable[bytes]]]
_UNITS = {b"bp": "dna", b"aa": "protein"}
_END = re.compile(rb"^//[ \t]*\n", re.MULTILINE)


def open_databank(content: Content, form: str) -> Sequences:
    declared: str | None
    if form == "2bit":
        records, sample, declared = _two_bit(content), "", "dna"
    else:
        flat = _flat_file(content, form)
        first = next(flat)
        sample = first[1][0][: streams.SAMPLE].decode(errors="ignore")
        unit = re.search(rb"(?im)^(?:LOCUS|ID) .*?\d (bp|aa)\b", content.head)
        records, declared = chain([first], flat), _UNITS.get(unit[1].lower() if unit else b"")
    coder = coder_for_letters(sample, content.options, biological=True, declared=declared)
    return Sequences(
        form, coder, FastaScanner(content.name, coder, numbered=False, source=form).records(records)
    )


def _failure(content: Content, form: str, error: Exception) -> DataError:
    problem = printable(" ".join(str(error).split())[:150]) or "it is cut short or out of order"
    return DataError(f"{content.name}: not a valid {form} file: {problem}")


def _flat_file(content: Content, form: str) -> Iterator[tuple[str, list[bytes]]]:
    """Records are cut at their // lines here, as Biopython only warns of one that lacks it."""
    text = bytearray()
    for chunk in chain(unix_lines(content.chunks), [b"\n"]):
        searched = max(0, len(text) - 200)
        text += chunk
        while end := _END.search(text, searched):
            entry, searched = text[: end.end()].decode(), 0
            del text[: end.end()]
            yield _flat_record(entry, content, form)
    if text.strip(b" \t\n\x1a"):
        raise DataError(f"{content.name}: the {form} file is truncated (no closing //)")


def _flat_record(entry: str, content: Content, form: str) -> tuple[str, list[bytes]]:
    entry = re.sub(r"\n\s*\n", "\n", entry.replace("\xa0", " ")).lstrip()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            record = SeqIO.read(io.StringIO(entry), form.lower())  # type: ignore[no-untyped-call]
        sequence = bytes(record.seq) if record.seq.defined else b""
    except MemoryError:
        raise
    except Exception as error:  # Biopython's parsers fail in many ways, assertions among them
        raise _failure(content, form, error) from None
    stated = re.search(
        r"^(?:LOCUS|ID) .*?\b(\d{1,15}) (?:bp|aa)\b", entry, re.IGNORECASE | re.MULTILINE
    )
    if not sequence or (stated and int(stated[1]) != len(sequence)):
        raise DataError(
            f"{content.name}: the record {quoted(record.id)} holds {len(sequence):,} symbols"
            + (f" but states {int(stated[1]):,}" if stated else "")
            + "; fetch it again, with its full sequence"
        )
    return record.id, [sequence]


def _check_index(file: IO[bytes]) -> None:
    """Biopython reads zeros past the end of a 2bit file, and keeps one record for each name."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    order: Literal["little", "big"] = "little" if file.read(1) == b"\x43" else "big"

    def skip(length: int) -> None:
        if file.seek(length, io.SEEK_CUR) > size:
            raise ValueError("the file is truncated")

    def number(length: int = 4) -> int:
        if len(data := file.read(length)) < length:
            raise ValueError("the file is truncated")
        return int.from_bytes(data, order)

    skip(3)
    version, count, _ = number(), number(), number()
    if version:
        raise ValueError(
            f"version {version}, as from `faToTwoBit -long`, is not read; use `twoBitToFa` on it"
        )
    offsets: dict[bytes, int] = {}
    for _ in range(count):
        if (name := file.read(number(1))) in offsets:
            raise ValueError(f"two records are called {quoted(name.decode(errors='replace'))}")
        offsets[name] = number()
    for offset in offsets.values():
        file.seek(offset)
        bases = number()
        skip(8 * number())  # runs of N
        skip(8 * number())  # masked runs
        skip(4 + (bases + 3) // 4)
    file.seek(0)


def _two_bit(content: Content) -> Records:
    def pieces(sequence: Any) -> Iterator[bytes]:
        try:
            for start in range(0, len(sequence), 2**20):
                yield bytes(sequence[start : start + 2**20])
        except Exception as error:
            raise _failure(content, "2bit", error) from None

    seekable = content.source.size() is not None and not content.packing
    try:
        with open(content.source.location, "rb") if seekable else tempfile.TemporaryFile() as file:
            if not seekable:
                file.writelines(content.chunks)
            _check_index(file)
            for record in SeqIO.parse(file, "twobit"):  # type: ignore[no-untyped-call]
                yield record.id, pieces(record.seq)
    except DataError:
        raise
    except Exception as error:
        raise _failure(content, "2bit", error) from None
