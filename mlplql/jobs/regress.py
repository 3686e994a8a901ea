"""`regress`: transitions that depend on covariates."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.counts.tally import places_in
from mlplql.errors import DataError, UsageError
from mlplql.inference.methods import USUAL, methods_among
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import check_offered
from mlplql.jobs.covariate_table import read_covariate_table
from mlplql.jobs.fit_result import FitResult, RegressionDetails
from mlplql.jobs.inputs import Inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.models.states import match_states
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.regression.design import Transitions, collinear, design_row
from mlplql.regression.fitting import Regression
from mlplql.regression.links import make_link
from mlplql.regression.prediction import Predictor
from mlplql.regression.significance import covariate_tests, p_values
from mlplql.text import counted


class RegressRequest(NamedTuple):
    """Each of `predict` gives every covariate a value, as it would stand in the table."""

    inputs: Inputs
    model: str | Definition = "saturated"
    methods: Sequence[str] = ("ml",)
    covariates: Sequence[str] = ()
    factors: Sequence[str] = ()
    predict: Sequence[Mapping[str, str]] = ()
    lags: int | None = None
    settings: Settings = Settings()


def run(request: RegressRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """Read one table with covariates and fit it; one result for each method."""
    path, settings = request.inputs.only_path("regress takes one table"), request.settings.checked()
    check_offered(settings.se, "regress")
    if not request.inputs.options.column:
        raise UsageError(f"regress needs {opt.column}, the column of states")
    definition = resolve_model(request.model)
    methods = methods_among(request.methods, USUAL, "with covariates the methods are ml, ql and pl")
    options = request.inputs.expecting(definition.states.names).options

    table = read_covariate_table(
        path, options, definition, request.covariates, request.factors, monitor
    )
    rows, notes = table.rows, list(table.notes)
    states = match_states(definition, tuple(rows.coder.ordered_states()), options, rows.name)
    places = places_in(states, rows.coder.states, options, rows.name)
    codes = np.array([*places, len(states)]).take(rows.panel.codes, mode="clip")
    steps = Transitions.of(
        codes, len(states), rows.panel.subjects(), table.design(), rows.panel.paused
    )
    if not len(steps.start):
        raise DataError(
            f"{rows.name}: no transitions to fit ({counted(steps.dropped, 'step')} dropped for "
            "missing values)"
        )
    if steps.dropped:
        notes.append(Note("steps-dropped", steps=steps.dropped))
    logit_link = not definition.covariates
    if logit_link:
        notes += collinear(steps.x, table.columns)

    link = make_link(definition, states, table.columns, steps.x, settings.fixed)
    predictions = [design_row(table.covariates, at) for at in request.predict]
    regression = Regression(link, steps, states, settings, request.lags, predictions)
    subjects = len(np.unique(steps.subject))
    fixed = {name: settings.fixed[name] for name in link.names if name in settings.fixed}
    return [
        FitResult(
            model=definition.name,
            method=found.method.name,
            states=states,
            settings=settings._replace(se=found.se_kind, fixed=fixed, interval="score"),
            fits=found.fits,
            transitions=np.array([len(steps.start)]),
            skipped=np.array([steps.dropped]),
            notes=notes,
            readings=[rows.reading],
            details=RegressionDetails(
                table.columns,
                subjects,
                request.predict,
                logit_link,
                p_values(found.fits),
                covariate_tests(found.fits, table.covariates) if logit_link else [],
                None
                if found.theta is None
                else Predictor.of(link, found.theta, table.covariates, found.fits),
            ),
        )
        for found in regression.fit(methods)
    ]
