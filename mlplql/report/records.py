"""Fits as plain dictionaries: the JSON form, from which every other form is made."""

from collections.abc import Sequence

from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import STATUSES, FitStack
from mlplql.limits import FREE_PARAMETERS
from mlplql.report.columns import Estimates, Labels
from mlplql.report.machine import Record
from mlplql.version import VERSION


def _quantity_columns(result: FitStack, places: slice) -> Estimates:
    parts = {
        "estimate": result.estimate,
        "se": result.se,
        "lower": result.lower,
        "upper": result.upper,
    }
    return Estimates(result.quantities.names, parts).select(places)


def parameter_columns(result: FitStack) -> Record:
    return {
        "status": Labels(result.status, STATUSES),
        "parameters": _quantity_columns(result, slice(result.quantities.first)),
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
    places, distinct = result.distinct_notes()
    settings = estimator.settings
    memory, is_chain = settings.usable_memory(method, counts), estimator.layout.definition.is_chain
    return {
        "schema": "mlplql.fit/1",
        "version": VERSION,
        "record": None,
        "model": estimator.layout.definition.name,
        "method": method.name,
        "order": estimator.layout.definition.order,
        "states": list(estimator.layout.states),
        "transitions": counts.total(method.memory + 1),
        "skipped": counts.skipped,
        "objective": result.objective,
        "se_kind": settings.se,
        "se_memory": memory if settings.se == "robust" else None,
        "interval": settings.interval,
        "level": settings.level,
        "notes": Labels(places, [[*notes, *own, *omitted] for own in distinct]),
        "fixed": list(settings.fixed),
        **parameter_columns(result),
        "derived": _quantity_columns(result, slice(first, None)),
        "matrix": result.matrix if is_chain else None,
        **({} if is_chain else {"joint": result.matrix}),
        "covariance": None if large else result.covariance,
    }
