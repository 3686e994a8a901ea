"""What people hold in memory, as a source that reads like the same data in a file."""

import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.readers.columns import Column, Labels, Numbers
from mlplql.readers.detect.symbols import coder_for_letters
from mlplql.readers.detect.text import guess_layout
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.libraries.any_frame import (
    array_source,
    frame_source,
    is_frame,
    series_column,
)
from mlplql.readers.parse.memory import RecordsInMemory, held
from mlplql.readers.parse.values import NestedError
from mlplql.readers.source import streams
from mlplql.readers.source.streams import Source
from mlplql.readers.words import is_missing
from mlplql.text import quoted, unknown

Read = tuple[Source, ReadOptions]

_ONE, _SEVERAL = "the sequence", "the sequences"
_FILE_NAME = r".*[/\\].*|.*\w\.[a-z][a-z0-9]{1,7}"
_STRINGS_JUDGED = 2000


def paths_in(data: object) -> list[str] | None:
    """One text is a path. So are several, if any of them is a file or is spelled like one."""
    if isinstance(data, str | os.PathLike):
        return [os.fspath(data)]
    if not isinstance(data, list | tuple) or not data:
        return None
    if not all(isinstance(item, str | os.PathLike) for item in data):
        return None
    if any(isinstance(item, os.PathLike) or _names_a_file(item) for item in data[:100]):
        return list(map(os.fspath, data))
    return None


def _names_a_file(text: str) -> bool:
    return len(text) < 4096 and (os.path.isfile(text) or bool(re.fullmatch(_FILE_NAME, text)))


def anything(data: Any, options: ReadOptions) -> Read:
    """A table, several sequences or one."""
    table = options.column is not None or options.wide or options.counts
    if table and isinstance(data, np.ndarray) and not is_frame(data):
        return array_source(data, "the array"), options
    if table or is_frame(data):
        return frame_source(data, options)
    return several(data, options, literally=False)


def columns_of(frame: Any, names: Sequence[str]) -> tuple[list[Column], int]:
    """These columns of a data frame, and its number of rows."""
    source, _ = frame_source(frame, ReadOptions(column="1"))
    assert source.frame is not None
    known = source.frame.names or []
    for name in names:
        if name not in known:
            raise DataError(f"{source.name}: {unknown('column', name, known)}")
    return [source.frame.column(known.index(name)) for name in names], source.frame.height


def array_file(data: Any, name: str) -> Source:
    try:
        values = data.astype(float).filled(np.nan) if np.ma.is_masked(data) else np.asarray(data)
        np.save(file := io.BytesIO(), values, allow_pickle=False)
    except ValueError:
        raise DataError(f"{name} must have rows of one length, of numbers or text") from None
    return Source(name, file.getvalue())


def one(data: Any, options: ReadOptions) -> Read:
    """A text is read as a file of it would be. Of anything else, each item is a symbol."""
    _refuse_other_things(data)
    if _is_biological(data):
        return _as_fasta([data], None), options
    if isinstance(data, str | bytes):
        text = data if isinstance(data, str) else data.decode(errors="replace")
        head = text[: streams.SAMPLE]
        if re.fullmatch(_FILE_NAME, head[:4096]) and os.path.isfile(head[:4096]):
            raise UsageError("this text names a file; use mlplql.count(path)")
        if head.encode().isalnum() and "\n" not in text and options.symbols in (None, "chars"):
            return held([text]).source(_ONE), options
        wrapped = "\n" in text.strip() and options.symbols != "lines"
        return Source(_ONE, text.encode()), options._replace(join_lines=wrapped)
    if (column := _typed(data)) is not None:
        return held([column]).source(_ONE), options
    items = _items(data)
    if isinstance(items, np.ndarray) and 1 in items.shape:
        items = items.ravel()
    if isinstance(data, Mapping) or not all(map(_is_scalar, items[:1])):
        raise UsageError("these are several sequences; use Counts.from_sequences")
    return held([items]).source(_ONE), options


def several(data: Any, options: ReadOptions, *, literally: bool) -> Read:
    """`literally`, case is kept and every item or character is a state."""
    _refuse_other_things(data)
    if _is_biological(data) or isinstance(data, bytes):
        return one(data, options)
    in_array = hasattr(type(data), "__array__")
    if (column := _typed(data)) is not None and _holds_states(column, options):
        found, single = held([column]), True
    else:
        items = _items(data.values() if isinstance(data, Mapping) else data)
        first = next((item for item in items if not is_missing(item)), None)
        if _is_biological(first):
            return _as_fasta(list(items), _labels_of(data)), options
        found, single = _held_items(items, first, _labels_of(data), options, in_array=in_array)

    if literally and options.alphabet is None:
        is_dna = options.states is None and _is_untidy_dna(found, options)
        if not (is_dna and in_array):
            options = options._replace(alphabet="symbols", case_sensitive=True)
            found = found._replace(notes=found.notes + (Note("dna-as-symbols"),) * is_dna)
    return found.source(_ONE if single else _SEVERAL), options


def _held_items(
    items: Any, first: object, names: list[str] | None, options: ReadOptions, *, in_array: bool
) -> tuple[RecordsInMemory, bool]:
    """And whether the items are the states of one sequence."""
    notes, single = [], len(items) > 0 and _is_scalar(first) and not isinstance(first, str | bytes)
    if isinstance(items, np.ndarray) and items.shape[1:] == (1,):
        items, single = items.ravel(), True
    elif isinstance(first, str) and in_array:
        single = _are_states(items, options, first)
    elif isinstance(first, str) and names is None and len(items) > 2:
        like_states = _unit(items, options) == "lines"
        notes += [Note("strings-may-be-labels", word=first)] if like_states else []
    found = held([items] if single else [_record(item) for item in items])
    return found._replace(names=None if single else names, notes=tuple(notes)), single


def _typed(data: Any) -> Column | None:
    """A column of pandas, Polars or Arrow of single values, with its nulls and its order."""
    if not hasattr(type(data), "__array__") or type(data) is np.ndarray:
        return None
    try:
        first = next((item for item in islice(data, _STRINGS_JUDGED) if not is_missing(item)), None)
        return series_column(data) if _is_scalar(first) and not _is_biological(first) else None
    except (NestedError, TypeError):
        return None


def _holds_states(column: Column, options: ReadOptions) -> bool:
    if not isinstance(column, Labels) or column.ordered:
        return True
    texts = list(filter(None, column.take(slice(_STRINGS_JUDGED)).texts()))
    return not texts or _are_states(texts, options, texts[0])


def _are_states(strings: Any, options: ReadOptions, first: str) -> bool:
    """Or is each of an array's strings a sequence?"""
    if (unit := _unit(strings, options)) not in ("lines", "chars"):
        raise UsageError(
            f"is {quoted(first)} one state, or a sequence? If a state, use Counts.from_sequence; "
            "if not, give Counts.from_sequences a list of the sequences"
        )
    return unit == "lines"


def _refuse_other_things(data: object) -> None:
    if is_frame(data):
        raise UsageError(
            "this is a data frame; use Counts.from_frame(frame, column=...), or wide=True there "
            "for one sequence a row"
        )
    if isinstance(data, os.PathLike | io.IOBase):
        raise UsageError("this is a file; use mlplql.count(path)")
    if "GroupBy" in type(data).__name__:
        raise UsageError("these are a frame's groups; use Counts.from_frame(frame, id=...)")
    if not isinstance(data, Iterable) and not hasattr(data, "__getitem__"):
        raise UsageError(f"a {type(data).__name__} is neither sequences nor a file's name")


def _labels_of(data: Any) -> list[str] | None:
    """The records' names, where the container has any."""
    if isinstance(data, Mapping):
        return list(map(str, data))
    if hasattr(type(data), "iloc"):
        return list(map(str, data.index)) if data.dtype.kind == "O" else None
    if hasattr(data, "coordinates"):  # Bio.Align.Alignment, whose rows are strings
        return [getattr(one, "id", None) or str(k) for k, one in enumerate(data.sequences, 1)]
    return None


def _items(data: Any) -> Any:
    """An array of numbers or text, or else a list."""
    if hasattr(data, "coordinates"):
        from Bio.Seq import Seq

        return [Seq(row) for row in data]
    if isinstance(data, np.ma.MaskedArray):
        return data.tolist()
    if hasattr(type(data), "to_pylist"):  # Arrow, whose nulls NumPy would not keep
        return data.to_pylist()
    if hasattr(type(data), "__array__"):
        values = np.asarray(data)
        if not 1 <= values.ndim <= 2:
            raise UsageError(f"an array must have one or two axes; its shape is {values.shape}")
        return values if values.dtype.kind in "biufUS" else values.tolist()
    return list(data)


def _record(item: Any) -> Sequence[Any]:
    if isinstance(item, str):
        return item
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    if is_missing(item):
        return ""
    if _is_scalar(item) or is_frame(item) or isinstance(item, Mapping | os.PathLike):
        raise UsageError(f"{item!r:.40} stands where a sequence should")
    record: Sequence[Any] = _typed(item) or _items(item)
    return record


def _is_scalar(item: object) -> bool:
    return isinstance(item, str | bytes) or not isinstance(item, Iterable)


def _unit(strings: Any, options: ReadOptions) -> str | None:
    """What a symbol would be in a file with one of them a line; None if that is in doubt."""
    lines = [str(text)[:2000] for text in strings[:_STRINGS_JUDGED] if isinstance(text, str)]
    lines = [line for line in lines if line.strip()]
    if not lines or max(map(len, lines)) == 1:
        return "lines"
    if max(map(len, lines)) > 200:
        return "chars"
    try:
        return guess_layout(lines, options, _SEVERAL)[0].unit
    except DataError:
        return None


def _is_untidy_dna(found: RecordsInMemory, options: ReadOptions) -> bool:
    """With gaps, N or both cases, so that taking it literally would give further states."""
    if isinstance(found.symbols, str):
        whole, sample = found.symbols, found.symbols[: streams.SAMPLE]
    else:
        if isinstance(found.symbols, Numbers):
            return False
        texts = list(found.symbols.levels)
        whole, sample = "".join(texts), "".join(found.symbols.take(slice(4096)).texts())
        if any(len(text) > 1 for text in texts):
            return False
    if coder_for_letters(sample, options, biological=False).alphabet != "dna":
        return False
    return any(mark in whole for mark in "Nn-") or ("A" in whole and "a" in whole)


def _is_biological(data: object) -> bool:
    """A sequence or a record of Biopython."""
    return any(kind.__module__ in ("Bio.Seq", "Bio.SeqRecord") for kind in type(data).__mro__)


def _as_fasta(records: Sequence[Any], names: Sequence[str] | None) -> Source:
    parts = []
    for number, record in enumerate(records, 1):
        name = names[number - 1] if names else getattr(record, "id", None)
        name = str(number) if not name or name.startswith("<unknown") else "_".join(name.split())
        try:
            letters = (
                record.encode()
                if isinstance(record, str)
                else bytes(getattr(record, "seq", record))
            )
        except (TypeError, ValueError):
            raise DataError(f"the record {name!r} has no sequence") from None
        parts += [b">", name.encode(), b"\n", letters, b"\n"]
    return Source("the records", b"".join(parts))
