"""Fits as plain dictionaries: the JSON form, from which every other form is made."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import STATUSES, FitStack
from mlplql.limits import FREE_PARAMETERS
from mlplql.version import VERSION


def plain(values: Array) -> Any:
    """Nested lists, with None for what does not exist."""
    finite = np.isfinite(values)
    if finite.all():
        return values.tolist()
    boxed = values.astype(object)
    boxed[~finite] = None
    return boxed.tolist()


def fit_records(
    estimator: Estimator, method: Method, result: FitStack, counts: CountStack
) -> Iterator[dict[str, Any]]:
    names, first = result.quantities.names, result.quantities.first
    columns = [plain(part) for part in (result.estimate, result.se, result.lower, result.upper)]
    matrices, covariances = plain(result.matrix), plain(result.covariance)
    objectives, transitions = plain(result.objective), counts.total(2).tolist()
    large = first > FREE_PARAMETERS
    omitted = [f"no covariance matrix is given for more than {FREE_PARAMETERS} parameters"] * large
    for row in range(counts.height):
        values = [
            {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
            for estimate, se, lower, upper in zip(*(part[row] for part in columns), strict=True)
        ]
        yield {
            "schema": "mlplql.fit/1",
            "version": VERSION,
            "record": None,
            "model": estimator.layout.definition.name,
            "method": method.name,
            "states": list(estimator.layout.states),
            "transitions": transitions[row],
            "skipped": int(counts.skipped[row]),
            "objective": objectives[row],
            "se_kind": "model",
            "level": estimator.level,
            "status": STATUSES[result.status[row]],
            "notes": result.notes(row) + omitted,
            "fixed": list(estimator.fixed),
            "parameters": dict(zip(names[:first], values[:first], strict=True)),
            "derived": dict(zip(names[first:], values[first:], strict=True)),
            "matrix": matrices[row],
            "covariance": None if large else covariances[row],
        }


FIT_COLUMNS = (
    "record", "model", "method", "kind", "name", "estimate", "se", "lower", "upper", "status",
    "transitions", "skipped", "objective", "se_kind", "notes",
)  # fmt: skip


def fit_rows(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The tidy form. A note goes with the rows that lack a number."""
    notes = "; ".join(record["notes"])
    for kind, key in (("parameter", "parameters"), ("derived", "derived")):
        for name, value in record[key].items():
            lacking = value["se"] is None
            yield {**record, **value, "kind": kind, "name": name, "notes": notes if lacking else ""}
