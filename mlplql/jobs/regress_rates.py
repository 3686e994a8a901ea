"""`regress --continuous`: rates that depend on covariates."""

from functools import partial

import numpy as np

from mlplql.continuous.hazards import fit_hazards, joint_tests, matrices_at
from mlplql.continuous.links import LogLinear
from mlplql.continuous.models import RateModel, rate_name
from mlplql.inference.results import Reason
from mlplql.inference.uncertainty.kinds import check_offered
from mlplql.jobs.covariate_table import read_covariate_table
from mlplql.jobs.fit_result import FitResult, RegressionDetails, TimeScale
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.jobs.regress import RegressRequest
from mlplql.jobs.visit_tables import (
    check_request,
    pairs_in,
    pooled_pairs,
    states_in,
    suited_to,
    time_unit_of,
)
from mlplql.models.registry import resolve_model
from mlplql.regression.design import collinear, design_row
from mlplql.regression.prediction import Predictor
from mlplql.regression.significance import p_values


def run(request: RegressRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """One result for each group. --fix holds a coefficient, or a whole rate."""
    path, asked = request.inputs.only_path("regress takes one table"), request.settings.checked()
    definition = resolve_model(request.model, request.order, continuous=True)
    options = request.inputs.expecting(definition.states.names).options
    check_offered(asked.se, "regress")
    check_request(request.methods, options)
    table = read_covariate_table(
        path, options, definition, request.covariates, request.factors, monitor, request.by
    )
    states = states_in([table], definition, options)
    whole = {rate_name(states, a, b) for a in range(len(states)) for b in range(len(states))}
    whole = {own.name for own in definition.parameters} if definition.rates else whole
    held = {name: value for name, value in asked.fixed.items() if name in whole}
    fixed = {name: value for name, value in asked.fixed.items() if name not in whole}
    model = RateModel(definition, states, held, asked.absorbing, asked.exact)
    predictions = [design_row(table.covariates, at) for at in request.predict]
    interval, results = "profile" if asked.interval == "profile" else "score", []
    for group, wanted in table.rows_by_group(options).items():
        where = table.rows.name + (f", group {group}" if group else "")
        visits, skipped, notes = pooled_pairs(
            [pairs_in(table, model, options, wanted)], options, where
        )
        settings, on_settings = suited_to(visits, asked)
        link = LogLinear(model, visits, table.columns, fixed)
        found = fit_hazards(link, visits, settings, predictions)
        fits, theta, rates, doubts = found[:4]
        unknown = fits.reason[0, : len(link.names)] == Reason.UNDETERMINED
        details = RegressionDetails(
            covariates=table.columns,
            subjects=visits.subjects,
            predict=request.predict,
            logit_link=False,
            p_values=p_values(fits),
            tests=joint_tests(found, link, visits, table.covariates, settings.se),
            predictor=Predictor.of(partial(matrices_at, link, theta, unknown), table.covariates),
            group=group,
            time=TimeScale(
                time_unit_of([table]), [states[k] for k in np.flatnonzero(model.moves.exact)]
            ),
            rates=rates,
        )
        results.append(
            FitResult(
                model=definition.name,
                method="ml",
                states=states,
                settings=settings._replace(interval=interval),
                fits=fits,
                transitions=np.array([visits.number]),
                skipped=np.array([skipped]),
                notes=[
                    *table.notes,
                    *on_settings,
                    *notes,
                    *collinear(visits.x, table.columns),
                    *doubts,
                ],
                readings=[table.rows.reading],
                details=details,
            )
        )
    return results
