"""Results as the columns of a data frame: those of `tsv`, with nothing turned into text."""

from collections.abc import Iterable, Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.report.machine.columns import LabelColumn, Texts, flattened
from mlplql.report.machine.fit_rows import tidy_names, with_flat_test
from mlplql.report.machine.lines import Record

Columns = dict[str, Array]


def _objects(values: Iterable[object]) -> Array:
    return np.array(["; ".join(v) if isinstance(v, list) else v for v in values], object)


def _column(leaf: object, height: int) -> Array:
    if isinstance(leaf, np.ndarray):
        return np.where(np.isfinite(leaf), leaf, np.nan) if leaf.dtype.kind == "f" else leaf
    if isinstance(leaf, LabelColumn):
        return _objects(leaf.values).take(leaf.place)
    return _objects(leaf.values) if isinstance(leaf, Texts) else _objects([leaf]).repeat(height)


def of_columns(record: Record, height: int) -> Columns:
    return {name: _column(leaf, height) for name, leaf in flattened(record)}


def of_rows(rows: Sequence[Record], names: Sequence[str]) -> Columns:
    return {name: _objects(row[name] for row in rows) for name in names}


def of_fits(records: Sequence[Record]) -> Columns:
    """One row a quantity, with each piece's methods together."""
    names, height = tidy_names(records[0]), len(records[0]["objective"])
    parts: list[Columns] = []  # each column is (pieces, quantities) here
    for record in map(with_flat_test, records):
        for kind, key in (("parameter", "parameters"), ("derived", "derived")):
            own, shape = record[key], (height, len(record[key].names))
            part = {
                "kind": _objects([kind]),
                "name": _objects(own.names),
                "p_value": np.array(np.nan),
            }
            part |= {name: _column(values, height) for name, values in own.parts.items()}
            part |= {n: _column(record[n], height)[:, None] for n in names if n not in part}
            part["notes"] = np.where(np.isnan(own.parts["se"]), part["notes"], "")
            parts.append({name: np.broadcast_to(part[name], shape) for name in names})
    return {name: np.hstack([part[name] for part in parts]).ravel() for name in names}


def joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
