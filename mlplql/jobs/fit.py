"""`fit`, with the inputs pooled."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from mlplql.checks.diagnostics import Diagnosis, diagnose, width_for_diagnosis
from mlplql.counts.stack import CountStack
from mlplql.counts.survey import Survey, survey_of
from mlplql.counts.tally import Tally, places_in
from mlplql.counts.weights import Basis
from mlplql.errors import DataError, UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.preparation import check_transitions, check_width, prepare
from mlplql.inference.results import FitStack
from mlplql.jobs.fit_plan import FitPlan, FitRequest, chain_result
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import Inputs, count_inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.limits import LONG_RUN
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.readers.opening import STORED, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source

if TYPE_CHECKING:
    from mlplql.checks.paths import ObservedSteps
    from mlplql.counts.pieces import Pieces

_BATCH_CELLS = 2**19


class PooledCounts(NamedTuple):
    """The pooled counts; and those of each record or stretch, if the errors need them."""

    tally: Tally
    groups: CountStack | None
    unweighted: CountStack | None = None

    def arranged(self, states: tuple[str, ...], options: ReadOptions) -> "PooledCounts":
        places = places_in(states, self.tally.states, options, "an input")
        groups = self.groups and self.groups.moved(places, len(states))
        return PooledCounts(self.tally.arranged(states, options), groups, self.unweighted)


def run(request: FitRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """One result for each method. The data is read once for them all."""
    plan = FitPlan(request)
    plan, (counted,) = read_each(plan, [plan.inputs], monitor)
    return fit_counted(plan, counted, monitor)


def read_each(
    plan: FitPlan, each: list[Inputs], monitor: Monitor
) -> tuple[FitPlan, list[PooledCounts]]:
    """And the plan that suits them all. Weights that turn out to be fractions are read again."""
    if plan.options.weight is not None and plan.basis is Basis.OBSERVED:
        each = [inputs.with_pipes_held() for inputs in each]
    counted = [_read(plan, inputs, monitor) for inputs in each]
    if (basis := max(one.tally.basis for one in counted)) <= plan.basis:
        return plan, counted
    plan = FitPlan(plan.request, basis)
    return plan, counted if basis is Basis.AMOUNTS else [_read(plan, one, monitor) for one in each]


def _read(plan: FitPlan, inputs: Inputs, monitor: Monitor) -> PooledCounts:
    if plan.errors.grouped_by:
        with sequences_of(plan, inputs, monitor, opt.se(plan.settings.se)) as pieces:
            return count_in_groups(plan, pieces)
    width = plan.width
    if plan.options.weight is not None:
        width = partial(width_for_diagnosis, plan.width, plan.definition.order)
    return PooledCounts(count_inputs(inputs, width, plan.compute, monitor, keep_sample=True), None)


def fit_counted(plan: FitPlan, counted: PooledCounts, monitor: Monitor) -> list[FitResult]:
    """Fit by each method, and check the fits against the data."""
    check_width(counted.tally, plan.methods, plan.settings)
    if plan.settings.overlap > 1 and not counted.tally.stack.total(plan.definition.memory + 1)[0]:
        raise DataError(
            f"{counted.tally.where}: no run is long enough for {opt.lag(plan.settings.lag)}"
        )
    tally, notes = prepare(counted.tally, plan.definition, plan.options)
    groups = counted.groups and counted.arranged(tally.states, plan.options).groups
    estimator, counts = plan.estimator(tally.states), tally.stack
    errors = estimator.errors
    if groups is not None:
        errors.use_groups(groups, plan.methods, tally.where)

    phase = None
    if plan.settings.takes_turns:
        from mlplql.counts.phases import Phase

        phase = Phase(plan.settings.phase or 1, plan.settings.phases or 1)
    survey, endings = survey_of(tally, plan.options, plan.definition.memory + 1, phase), None
    if survey and survey.has_records and errors.refits():
        from mlplql.checks.endings import endings_in

        endings = endings_in(survey.symbols, plan.definition.memory)
    with monitor.progress("Refitting", errors.refits() * len(plan.methods)) as advance:
        fits = {
            method: estimator.fit_pooled(counts, method, plan.compute.threads, advance, endings)
            for method in plan.methods
        }
    tally = tally._replace(basis=plan.basis)
    if plan.basis is not Basis.OBSERVED:
        notes.append(Note("sampling-weights") if plan.basis is Basis.SAMPLED else Note("amounts"))
    stretches = groups if errors.grouped_by == "stretch" else None
    diagnosis = diagnose(estimator, tally, fits, survey, stretches)
    notes += diagnosis.notes + errors.notes(fits, counts) + plan.settings.notes()
    results, observed = [], []
    if plan.settings.overlap > 1 and (ends := _dead_ends(tally)).total:
        notes.append(Note("lag-past-the-end", states=ends))
    elif (plan.settings.steps or plan.settings.absorbing) and phase is None:
        observed = _check_forecasts(estimator, tally, survey, diagnosis, fits)
    for method, fit in fits.items():
        details = ChainDetails(
            estimator.layout,
            counts,
            se_memory=errors.memory(method, counts),
            se_groups=errors.groups,
            between_records=diagnosis.variation.between,
            goodness_of_fit=diagnosis.goodness_of_fit,
            dispersion=diagnosis.variation.dispersion if plan.options.weight is None else None,
            unweighted=counted.unweighted,
            observed=observed,
        )
        own = notes + diagnosis.by_method[method]
        results.append(chain_result(estimator, method, fit, details, own, tally.readings))
    return results


def _dead_ends(tally: Tally) -> Names:
    """The states at which every run ends, unless that is only where a run or two happen to."""
    ends = tally.stack.never_left(3)
    return Names.of(state for state, is_end in zip(tally.states, ends, strict=True) if is_end)


def _check_forecasts(
    estimator: Estimator,
    tally: Tally,
    survey: Survey | None,
    diagnosis: Diagnosis,
    fits: Mapping[Method, FitStack],
) -> "list[ObservedSteps]":
    """Adds to the diagnosis's notes, and gives the data's own n-step frequencies."""
    if tally.basis is not Basis.OBSERVED or diagnosis.plain.status_of(0).failed:
        return []
    from mlplql.checks.forecast_bias import ForecastCheck

    check = ForecastCheck(estimator, tally.stack, survey, diagnosis)
    for method, notes in check.notes(fits).items():
        diagnosis.by_method[method] += notes
    return check.observed()


@contextmanager
def sequences_of(
    plan: FitPlan, inputs: Inputs, monitor: Monitor, option: str, *, again: bool = False
) -> "Iterator[Pieces]":
    """For an `option` that needs more than pooled counts. `again` is that of `Pieces`."""
    from mlplql.counts.pieces import Pieces

    if plan.compute.scheduler:
        why = "a fit with sampling weights" if plan.basis is Basis.SAMPLED else option
        raise UsageError(f"{why} reads the sequences here, and takes no {opt.scheduler}")

    def sequences_in(source: Source) -> Content:
        content = Content(source, plan.options)
        if recognise(content) not in STORED:
            return content
        if again:
            raise DataError(f"{content.name}: {option} needs the sequences, not their counts")
        raise DataError(
            f"{content.name}: {option} needs the sequences, since counts do not say which "
            f"{plan.errors.grouped_by} a transition is in; give the sequences, or use "
            f"{opt.se('robust')}"
        )

    with watched(inputs, monitor) as sources:
        pieces = Pieces(map(sequences_in, sources), plan.options, keep_sample=True, again=again)
        if not pieces.found.states:
            check_transitions(pieces.found, 0)
        yield pieces


def count_in_groups(plan: FitPlan, pieces: "Pieces") -> PooledCounts:
    """By record or by stretch, as the errors need; for any other errors, only their sum is kept."""
    from mlplql.counts.groups import by_record, by_stretch

    states, lag = pieces.found.states, plan.settings.overlap
    width = plan.width(len(states))
    if plan.errors.grouped_by == "record" or plan.options.weight is not None:
        height = max(1, _BATCH_CELLS // (len(states) ** width + LONG_RUN))
        batches = pieces.batches(states, width, height, None, lag)
        sampled = plan.basis is Basis.SAMPLED
        total, groups, unweighted = by_record(batches, len(states), width, sampled=sampled)
    else:
        groups = by_stretch(pieces, states, width, plan.settings.block_count, lag)
        total, unweighted = groups.summed(), None
    kept = groups if plan.errors.grouped_by else None
    return PooledCounts(pieces.tally(states, total), kept, unweighted)
