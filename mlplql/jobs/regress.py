"""`regress`: transitions that depend on covariates."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.checks.dispersion import Pulls
from mlplql.checks.subjects import SubjectSpread, regression_notes
from mlplql.counts.tally import places_in
from mlplql.errors import DataError, UsageError
from mlplql.inference.goodness import chi_square_tail
from mlplql.inference.methods import USUAL, Method, methods_among
from mlplql.inference.results import Reason
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import check_offered
from mlplql.jobs.covariate_table import CovariateTable, read_covariate_table
from mlplql.jobs.fit_result import FitResult, RegressionDetails
from mlplql.jobs.inputs import Inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.registry import resolve_model
from mlplql.models.states import match_states
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.regression.design import Transitions, collinear, design_row
from mlplql.regression.fitting import Regression, RegressionFit
from mlplql.regression.links import Link, make_link
from mlplql.regression.prediction import Predictor, matrices_by_link
from mlplql.regression.significance import CovariateTest, covariate_tests, p_values
from mlplql.text import counted, quoted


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
    order: int | None = None
    by: str | None = None


def run(request: RegressRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """Read one table with covariates and fit it; one result for each group and method."""
    path = request.inputs.only_path("regress takes one table")
    definition = resolve_model(request.model, request.order)
    methods = methods_among(request.methods, USUAL, "with covariates the methods are ml, ql and pl")
    _check(request, definition, methods)
    options = request.inputs.expecting(definition.states.names).options
    table = read_covariate_table(
        path, options, definition, request.covariates, request.factors, monitor, request.by
    )
    rows = table.rows
    states = match_states(definition, tuple(rows.coder.ordered_states()), options, rows.name)
    places = places_in(states, rows.coder.states, options, rows.name)
    codes = np.array([*places, len(states)]).take(rows.panel.codes, mode="clip")
    subjects, x = rows.panel.subjects(), table.design()
    results = []
    for group, wanted in table.rows_by_group(options).items():
        if rows.weights is not None:
            wanted = wanted & (rows.weights > 0)[subjects]
        steps = Transitions.of(
            codes,
            len(states),
            subjects,
            x,
            rows.panel.paused,
            memory=definition.memory,
            wanted=wanted,
        )
        if not len(steps.start):
            raise DataError(
                f"{rows.name}: no transitions to fit{f' in {quoted(group)}' if group else ''} "
                f"({counted(steps.dropped, 'step')} dropped for missing values)"
            )
        if rows.weights is not None:
            sampled = options.sampling_weights or bool((rows.weights % 1).any())
            steps = steps.weighted(rows.weights, sampled=sampled)
        results += _fit(request, table, definition, states, steps, methods, group)
    return results


def _check(request: RegressRequest, definition: Definition, methods: Sequence[Method]) -> None:
    settings, options = request.settings.checked(), request.inputs.options
    check_offered(settings.se, "regress")
    if not (options.column or options.wide):
        raise UsageError(f"regress needs {opt.column}, the column of states, or {opt.wide}")
    if settings.absorbing and any(method.kind != "ml" for method in methods):
        raise UsageError(f"QL and PL cannot weigh a step into an {opt.absorbing} state; use ml")
    if definition.memory > 1 and any(method.kind == "pl" for method in methods):
        raise UsageError("with covariates, PL needs a chain of order 1; use ml or ql")
    if options.weight is not None and not (options.id or options.wide or options.separator):
        raise UsageError(
            f"{opt.weight} counts whole sequences; give {opt.id}, {opt.separator} or {opt.wide} too"
        )


def _fit(
    request: RegressRequest,
    table: CovariateTable,
    definition: Definition,
    states: tuple[str, ...],
    steps: Transitions,
    methods: Sequence[Method],
    group: str | None,
) -> list[FitResult]:
    settings, notes = request.settings.checked(), [*table.notes, *request.settings.notes()]
    if steps.share is not None:
        if settings.se not in ("model", "cluster") or request.lags is not None:
            raise UsageError(f"sampling weights need errors by cluster; use {opt.se('cluster')}")
        settings = settings._replace(se="cluster")
        notes.append(Note("sampling-weights"))
    if steps.dropped:
        notes.append(Note("steps-dropped", steps=steps.dropped))
    if logit_link := not definition.covariates:
        notes += collinear(steps.x, table.columns)
    link = make_link(
        definition, states, table.columns, steps.x, settings.fixed, absorbing=settings.absorbing
    )
    if settings.interval == "profile" and len(link.lower) > limits.PROFILED_PARAMETERS:
        raise UsageError(
            f"{opt.interval('profile')} takes up to {limits.PROFILED_PARAMETERS} free parameters"
        )
    notes += _on_states_never_left(steps, link.layout)
    predictions = [design_row(table.covariates, at) for at in request.predict]
    regression = Regression(link, steps, settings, request.lags, predictions)
    fitted, pulls = regression.fit(methods), regression.spread()
    spread = pulls and SubjectSpread(Pulls(*pulls[:4]), pulls.owners, pulls.transitions)
    fixed = {name: settings.fixed[name] for name in link.names if name in settings.fixed}
    interval = "profile" if settings.interval == "profile" else "score"
    results = []
    for found in fitted:
        tests = covariate_tests(found.fits, table.covariates) if logit_link else []
        details = RegressionDetails(
            table.columns,
            steps.subjects,
            request.predict,
            logit_link,
            p_values(found.fits),
            tests,
            _predictor(link, found, table),
            order=definition.order,
            dispersion=spread.dispersion if spread else None,
            group=group,
        )
        forecasts = bool(predictions and (settings.steps or settings.absorbing))
        doubts = _doubts(spread, found, tests, forecasts=forecasts) if spread else []
        results.append(
            FitResult(
                model=definition.name,
                method=found.method.name,
                states=states,
                settings=settings._replace(se=found.se_kind, fixed=fixed, interval=interval),
                fits=found.fits,
                transitions=np.array([steps.number]),
                skipped=np.array([steps.dropped]),
                notes=notes + doubts,
                readings=[table.rows.reading],
                details=details,
            )
        )
    return results


def _predictor(link: Link, found: RegressionFit, table: CovariateTable) -> Predictor | None:
    if found.theta is None:
        return None
    undetermined = found.fits.reason[0, : len(link.names)] == Reason.UNDETERMINED
    return Predictor.of(
        partial(matrices_by_link, link, found.theta, undetermined), table.covariates
    )


def _on_states_never_left(steps: Transitions, layout: Layout) -> list[Note]:
    if not layout.definition.free_rows:
        return []
    size = len(layout.states)
    entered, left = (
        np.bincount(own % size, minlength=size) > 0 for own in (steps.end, steps.start)
    )
    changed = np.bincount(steps.start % size, steps.start % size != steps.end % size, size) > 0
    entered[layout.absorbing] = False
    never_left = Names.of(compress(layout.states, entered & ~left))
    only_stay = Names.of(compress(layout.states, entered & left & ~changed))
    notes = [Note("never-left", states=never_left)] if never_left.total else []
    return notes + ([Note("only-stays", states=only_stay)] if only_stay.total else [])


def _doubts(
    spread: SubjectSpread, found: RegressionFit, tests: Sequence[CovariateTest], *, forecasts: bool
) -> list[Note]:
    def decides(factor: float) -> bool:
        """Would some covariate lose its effect at the 5% level?"""
        found = ((test, test.statistic or 0) for test in tests if (test.p_value or 1) < 0.05)
        return any(chi_square_tail(value / factor**2, test.df) > 0.05 for test, value in found)

    allowed: Array | float = 1.0
    if found.se_kind == "robust" and found.over_naive is not None:
        allowed = np.fmax(found.over_naive[spread.parts.which], 1)
    with np.errstate(all="ignore"):
        finding = spread.finding(allowed, decides if found.se_kind == "model" else lambda _: False)
    return regression_notes(finding, found.se_kind, forecasts=forecasts)
