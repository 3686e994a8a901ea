"""A `FitResult` as a record of columns: the JSON form, from which every other form is made."""

import numpy as np

from mlplql.inference.results import Fits
from mlplql.jobs.fit_result import ChainDetails, FitResult, LatticeDetails, RegressionDetails
from mlplql.limits import FREE_PARAMETERS
from mlplql.notes import Note
from mlplql.report.columns import Estimates, Labels
from mlplql.report.machine import Record
from mlplql.report.wording import all_worded, gravest_first, warnings_of
from mlplql.status import Status
from mlplql.version import VERSION

_SCHEMAS = {
    ChainDetails: "mlplql.fit/1",
    RegressionDetails: "mlplql.regress/1",
    LatticeDetails: "mlplql.lattice/1",
}


def _quantity_columns(fits: Fits, places: slice) -> Estimates:
    parts = {"estimate": fits.estimate, "se": fits.se, "lower": fits.lower, "upper": fits.upper}
    return Estimates(fits.quantities.names, parts).select(places)


def parameter_columns(fits: Fits) -> Record:
    return {
        "status": Labels(fits.status, [status.label for status in Status]),
        "parameters": _quantity_columns(fits, slice(fits.quantities.first)),
    }


def all_notes(result: FitResult, own: list[Note]) -> list[Note]:
    """Those of one row of a result, whose fit has the notes `own`."""
    notes = [*result.notes, *own]
    if result.fits.quantities.first > FREE_PARAMETERS:
        notes.append(Note("no-covariance", limit=FREE_PARAMETERS))
    return gravest_first(notes)


def fit_columns(result: FitResult) -> Record:
    fits, settings, first = result.fits, result.settings, result.fits.quantities.first
    places, distinct = fits.distinct_notes()
    notes = [all_notes(result, own) for own in distinct]
    record = {
        "schema": _SCHEMAS[type(result.details)],
        "version": VERSION,
        "record": None,
        "model": result.model,
        "method": result.method,
        "states": list(result.states),
        "transitions": result.transitions,
        "skipped": result.skipped,
        "objective": fits.objective,
        "se_kind": settings.se,
        "interval": settings.interval,
        "level": settings.level,
        "warnings": Labels(places, list(map(warnings_of, notes))),
        "notes": Labels(places, list(map(all_worded, notes))),
        "fixed": list(settings.fixed),
        **parameter_columns(fits),
        "derived": _quantity_columns(fits, slice(first, None)),
        "covariance": None if first > FREE_PARAMETERS else fits.covariance,
        **_own_keys(result),
    }
    if result.readings:
        record["inputs"] = [reading.described() for reading in result.readings]
    return record


def _own_keys(result: FitResult) -> Record:
    details, matrix = result.details, result.fits.matrix
    if isinstance(details, LatticeDetails):
        return {"shape": list(details.shape), "block": details.block, "patterns": details.patterns}
    if isinstance(details, RegressionDetails):
        return {
            "covariates": details.covariates,
            "subjects": details.subjects,
            "predict": [dict(at) for at in details.predict],
            "matrix": matrix if matrix.size else None,
        }
    definition, pieces, test = details.layout.definition, details.pieces, details.goodness_of_fit
    keys: Record = {"order": definition.order, "se_memory": details.se_memory}
    keys |= {"se_groups": details.se_groups, "dispersion": details.dispersion}
    keys |= {"matrix": matrix} if definition.is_chain else {"matrix": None, "joint": matrix}
    if pieces is None:
        return keys | {"goodness_of_fit": test and test._asdict()}
    rows = np.arange(len(pieces.records))
    start, end = (None, None) if pieces.spans is None else pieces.spans.T
    return keys | {
        "record": Labels(rows, pieces.records),
        "start": start,
        "end": end,
        "file": Labels(rows, pieces.files) if len(set(pieces.files)) > 1 else pieces.files[0],
    }
