"""Fits as JSON lines and as tidy rows.

Each function takes one record of columns for each method, and keeps a piece's methods together.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from mlplql.report.columns import Estimates, cell_texts, flattened, json_lines, number_texts
from mlplql.report.formats import SEPARATORS
from mlplql.report.machine import Record, delimited_line, text_cell

_BEFORE = ("record", "model", "method")
_NUMBERS = ("estimate", "se", "lower", "upper")
_AFTER = ("status", "transitions", "skipped", "objective", "se_kind")
_EQUALITY = ("equality_statistic", "equality_df", "equality_p_value")
_PLACE = ("start", "end", "file")


def machine_text(records: Sequence[Record], form: str, *, header: bool) -> Iterator[str]:
    if form == "json":
        yield "".join(chain.from_iterable(zip(*map(json_lines, records), strict=True)))
    else:
        yield from _tidy_text(records, SEPARATORS[form], header=header)


def with_flat_test(record: Record) -> Record:
    return record | dict(flattened({"equality": record.get("equality", {})}))


def tidy_names(record: Record) -> list[str]:
    names = [*_BEFORE, "kind", "name", *_NUMBERS, *_AFTER, "notes"]
    names += _PLACE if "file" in record else ()
    names += ["warnings", *(_EQUALITY if "equality" in record else ())]
    return [*names, "p_value"] if "p_value" in record["parameters"].parts else names


def _tidy_text(records: Sequence[Record], separator: str, *, header: bool) -> Iterator[str]:
    """One row a quantity. The notes go with the rows that lack a standard error."""
    records, names = list(map(with_flat_test, records)), tidy_names(records[0])
    tested = names[-1] == "p_value"
    last = names[names.index("notes") + 1 : len(names) - tested]
    if header:
        yield delimited_line(names, separator)
    blocks = (
        _tidy_blocks(record, kind, part, separator, last, tested)
        for record in records
        for kind, key in (("parameter", "parameters"), ("derived", "derived"))
        for part in record[key].slices()
    )
    if len(records[0]["objective"]) == 1:
        yield from chain.from_iterable(blocks)  # one fit may be huge
    else:
        yield "".join(chain.from_iterable(zip(*blocks, strict=True)))


def _tidy_blocks(
    record: Record, kind: str, part: Estimates, separator: str, last: Sequence[str], tested: bool
) -> list[str]:
    """Each fit's rows as one text."""
    height, join = len(record["objective"]), separator.join
    names = [kind + separator + text_cell(name, separator) for name in part.names]
    numbers = [part.parts[key] for key in _NUMBERS]

    def texts(keys: Sequence[str]) -> list[tuple[str, ...]]:
        return list(zip(*(cell_texts(record[key], separator, height) for key in keys), strict=True))

    # Everything after the numbers, without the notes and with them.
    tails = np.array(
        [
            [join([*after, note, *where]) for note in ("", notes)]
            for after, (notes, *where) in zip(texts(_AFTER), texts(["notes", *last]), strict=True)
        ],
        object,
    )
    p_values = []
    if tested:
        p_values = [number_texts(part.parts.get("p_value", np.nan * numbers[0]).ravel(), "NA")]
    heads = np.array([join(cells) for cells in texts(_BEFORE)], object)
    lines = list(
        map(
            join,
            zip(
                heads.repeat(len(names)).tolist(),
                names * height,
                *(number_texts(part.ravel(), "NA") for part in numbers),
                np.take_along_axis(tails, np.isnan(numbers[1]) * 1, 1).ravel().tolist(),
                *p_values,
                strict=True,
            ),
        )
    )
    return ["\n".join(lines[k : k + len(names)]) + "\n" for k in range(0, len(lines), len(names))]
