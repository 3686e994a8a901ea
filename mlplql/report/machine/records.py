"""A `FitResult` as a record of columns: the JSON form, from which every other form is made."""

from typing import TYPE_CHECKING

import numpy as np

from mlplql.arrays import Array, or_none
from mlplql.inference.results import FitStack
from mlplql.jobs.fit_result import (
    ChainDetails,
    FitResult,
    LatticeDetails,
    RateDetails,
    RegressionDetails,
    SegmentDetails,
    TimeScale,
)
from mlplql.limits import FREE_PARAMETERS
from mlplql.notes import Note
from mlplql.options.mentions import Face
from mlplql.report.machine.columns import EstimateColumns, LabelColumn, Texts
from mlplql.report.machine.lines import Record
from mlplql.report.messages.wording import all_worded, gravest_first, warnings_of
from mlplql.status import Status
from mlplql.version import VERSION

if TYPE_CHECKING:
    from mlplql.chain.structure import StateClass

SCHEMAS = {
    ChainDetails: "mlplql.fit/1",
    RateDetails: "mlplql.fit/1",  # its matrix is that of a chain seen once a unit of time
    RegressionDetails: "mlplql.regress/1",
    LatticeDetails: "mlplql.lattice/1",
}
# With a lag or a phase. A reader of the first version would take its matrix for that of every step.
NOT_EVERY_STEP = "mlplql.fit/2"


def _quantity_columns(fits: FitStack, places: slice) -> EstimateColumns:
    parts = {"estimate": fits.estimate, "se": fits.se, "lower": fits.lower, "upper": fits.upper}
    return EstimateColumns(fits.quantities.names, parts).select(places)


def parameter_columns(fits: FitStack) -> Record:
    return {
        "status": LabelColumn(fits.status, [status.label for status in Status]),
        "parameters": _quantity_columns(fits, slice(fits.quantities.first)),
    }


def all_notes(result: FitResult, own: list[Note]) -> list[Note]:
    """Those of one row of a result, whose fit has the notes `own`."""
    notes = [*result.notes, *own]
    if result.fits.quantities.first > FREE_PARAMETERS:
        notes.append(Note("no-covariance", limit=FREE_PARAMETERS))
    return gravest_first(notes)


def fit_columns(result: FitResult, face: Face = Face.COMMAND_LINE) -> Record:
    """A stack of B fits as one record under the keys of the output, with B rows in each column."""
    fits, settings, first = result.fits, result.settings, result.fits.quantities.first
    places, distinct = fits.distinct_notes()
    notes = [all_notes(result, own) for own in distinct]
    every_step = settings.overlap == 1 and not settings.takes_turns
    record = {
        "schema": SCHEMAS[type(result.details)] if every_step else NOT_EVERY_STEP,
        "version": VERSION,
        "record": result.group,
        "model": result.model,
        "method": result.method,
        "states": list(result.states),
        "transitions": result.transitions,
        "skipped": result.skipped,
        "objective": fits.objective,
        "se_kind": settings.se,
        "interval": settings.interval,
        "level": settings.level,
        "warnings": LabelColumn(places, list(map(warnings_of, notes))),
        "notes": LabelColumn(places, [all_worded(own, face) for own in notes]),
        "fixed": list(settings.fixed),
        **parameter_columns(fits),
        "derived": _quantity_columns(fits, slice(first, None)),
        "covariance": None if first > FREE_PARAMETERS else fits.covariance,
        **_own_keys(result),
    }
    if isinstance(result.details, RegressionDetails):
        record["parameters"].parts["p_value"] = result.details.p_values
    if result.readings:
        record["inputs"] = [reading.described() for reading in result.readings]
    return record


def _time_keys(time: TimeScale, rates: Array | None) -> Record:
    own = None if rates is None else rates[None] + 0.0
    return {"rates": own, "time_unit": time.unit, "exact": time.exact}


def _rate_keys(result: FitResult, details: RateDetails) -> Record:
    estimates, by_subject = details.estimates, result.settings.se == "cluster"
    keys: Record = {
        "order": 1,
        "se_memory": None,
        "se_groups": details.visits.subjects if details.visits and by_subject else None,
        "dispersion": None,
        "goodness_of_fit": None,
        "matrix": result.fits.matrix,
        "matrix_se": estimates.matrix_se[None],
        **_time_keys(details.time, estimates.known.generator),
        "rates_se": estimates.rates_se[None],
        "rates_covariance": estimates.known.covariance[None],
    }
    if details.classes is not None:
        keys |= _class_columns(details.classes, list(result.states))
    return keys | ({"equality": details.equality._asdict()} if details.equality else {})


def _own_keys(result: FitResult) -> Record:
    details, matrix = result.details, result.fits.matrix
    if isinstance(details, LatticeDetails):
        return {"shape": list(details.shape), "block": details.block, "patterns": details.patterns}
    if isinstance(details, RegressionDetails):
        return {
            "covariates": details.covariates,
            "subjects": details.subjects,
            "order": details.order,
            "dispersion": details.dispersion,
            "predict": [dict(at) for at in details.predict],
            "matrix": matrix if matrix.size else None,
            "tests": [test._asdict() for test in details.tests],
            **(_time_keys(details.time, details.rates) if details.time else {}),
        }
    if isinstance(details, RateDetails):
        return _rate_keys(result, details)
    definition, pieces, test = details.layout.definition, details.pieces, details.goodness_of_fit
    keys: Record = {"order": definition.order, "se_memory": details.se_memory}
    keys |= {
        "se_groups": details.se_groups and details.se_groups.records,
        "dispersion": details.dispersion,
    }
    keys |= {"matrix": matrix} if definition.is_chain else {"matrix": None, "joint": matrix}
    keys["matrix_se"] = details.matrix_se
    if result.settings.lag:
        keys |= {"lag": result.settings.lag, "timescales": list(details.timescales)}
    if result.settings.phase:
        keys |= {"phase": result.settings.phase, "phases": result.settings.phases}
    if result.settings.steps and pieces is None:
        keys["observed_steps"] = [
            {"steps": n, "matrix": list(map(or_none, shares)), "paths": paths.tolist()}
            for n, shares, paths in details.observed
        ]
    if details.classes is not None:
        keys |= _class_columns(details.classes, details.layout.contexts)
    if details.equality is not None:
        cells = [
            dict(zip(("from", "to", "chi_square", "shares"), cell, strict=True))
            for cell in details.equality.cells
        ]
        keys["equality"] = details.equality._asdict() | {"cells": cells}
    if pieces is None:
        return keys | {"goodness_of_fit": test and test._asdict()}
    if details.segments is not None:
        keys |= _cut_columns(details.segments)
    start, end = (None, None) if pieces.spans is None else pieces.spans.T
    return keys | {
        "record": Texts(pieces.records),
        "start": start,
        "end": end,
        "file": Texts(pieces.files) if len(set(pieces.files)) > 1 else pieces.files[0],
    }


def _cut_columns(cuts: SegmentDetails) -> Record:
    lower, upper = (
        LabelColumn.of(np.where(np.isnan(cuts.gain), 0, own), lambda place: place or None)
        for own in (cuts.lower, cuts.upper)
    )
    return {"cut_gain": cuts.gain, "cut_lower": lower, "cut_upper": upper, "penalty": cuts.penalty}


def _class_columns(classes: "list[list[StateClass]]", names: list[str]) -> Record:
    """A chain has a period only if it is one class."""
    rows = np.arange(len(classes))
    described = [
        [
            {"states": [names[k] for k in one.members], "closed": one.closed, "period": one.period}
            for one in own
        ]
        for own in classes
    ]
    periods = [own[0].period if len(own) == 1 else None for own in classes]
    return {"classes": LabelColumn(rows, described), "period": LabelColumn(rows, periods)}
