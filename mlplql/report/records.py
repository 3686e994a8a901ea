"""Fits as plain dictionaries: the JSON form, from which every other form is made."""

from collections.abc import Sequence

import numpy as np

from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import STATUSES, FitStack
from mlplql.limits import FREE_PARAMETERS
from mlplql.report.columns import Labels
from mlplql.report.machine import Record
from mlplql.version import VERSION


def _quantity_columns(result: FitStack, places: range) -> Record:
    parts = {
        "estimate": result.estimate,
        "se": result.se,
        "lower": result.lower,
        "upper": result.upper,
    }
    names = result.quantities.names
    return {names[k]: {key: part[:, k] for key, part in parts.items()} for k in places}


def parameter_columns(result: FitStack) -> Record:
    return {
        "status": Labels(result.status, STATUSES),
        "parameters": _quantity_columns(result, range(result.quantities.first)),
    }


def fit_columns(
    estimator: Estimator,
    method: Method,
    result: FitStack,
    counts: CountStack,
    notes: Sequence[str] = (),
) -> Record:
    first = result.quantities.first
    large = first > FREE_PARAMETERS
    omitted = [f"no covariance matrix is given for more than {FREE_PARAMETERS} parameters"] * large
    return {
        "schema": "mlplql.fit/1",
        "version": VERSION,
        "record": None,
        "model": estimator.layout.definition.name,
        "method": method.name,
        "states": list(estimator.layout.states),
        "transitions": counts.total(2),
        "skipped": counts.skipped,
        "objective": result.objective,
        "se_kind": "model",
        "level": estimator.level,
        "notes": Labels(
            np.arange(counts.height),
            [[*notes, *result.notes(row), *omitted] for row in range(counts.height)],
        ),
        "fixed": list(estimator.fixed),
        **parameter_columns(result),
        "derived": _quantity_columns(result, range(first, len(result.quantities))),
        "matrix": result.matrix,
        "covariance": None if large else result.covariance,
    }
