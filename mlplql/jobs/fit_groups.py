"""`fit --by`: a pooled fit of each group, and a test that they share one chain."""

from collections.abc import Mapping

from mlplql.checks.equality import equality_test
from mlplql.checks.subjects import overstates
from mlplql.counts.tally import merge
from mlplql.errors import DataError
from mlplql.inference.preparation import check_transitions, model_states
from mlplql.jobs import fit
from mlplql.jobs.fit_plan import FitPlan, FitRequest
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.grouping import sources_by
from mlplql.jobs.inputs import Inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.text import listing


def run(request: FitRequest, by: str, monitor: Monitor = SILENT) -> list[FitResult]:
    """`by` is a column, or "file". The results go group by group, and within each by method."""
    if len(request.lags) > 1:  # which steps a group has depends on the lag
        request = request._replace(inputs=request.inputs.with_pipes_held())
        FitPlan(request)
        each_lag = (request._replace(lags=[lag]) for lag in dict.fromkeys(request.lags))
        return [result for own in each_lag for result in run(own, by, monitor)]
    plan = FitPlan(request)
    memory = plan.definition.memory
    sources = sources_by(plan.inputs, by, memory * max(request.lags, default=1), monitor)
    inputs = [Inputs(own, plan.options) for own in sources.values()]
    if request.lags:
        from mlplql.jobs.fit_lags import read_at_each

        ((plan, each),) = read_at_each(plan, request.lags, inputs, monitor)
    else:
        plan, each = fit.read_each(plan, inputs, monitor)
    return fit_each(plan, dict(zip(sources, each, strict=True)), monitor)


def fit_each(
    plan: FitPlan, counted: Mapping[str, fit.PooledCounts], monitor: Monitor
) -> list[FitResult]:
    """From each group's counts, by its name."""
    memory = plan.definition.memory
    tallies = (one.tally._replace(sample=()) for one in counted.values())
    whole = merge(tallies, plan.options, plan.width)
    check_transitions(whole, memory)
    empty = [group for group, one in counted.items() if not one.tally.stack.total(memory + 1)[0]]
    if len(counted) - len(empty) < 2:
        raise DataError(
            f"{whole.where}: {opt.by} needs two groups with transitions, and has {listing(counted)}"
        )
    states = model_states(whole, plan.definition, plan.options)
    fitted = {
        group: fit.fit_counted(plan, one.arranged(whole.states, plan.options), monitor)
        for group, one in counted.items()
        if group not in empty
    }
    for k, method in enumerate(plan.methods):
        details = {group: own[k].details for group, own in fitted.items()}
        chains = {group: own for group, own in details.items() if isinstance(own, ChainDetails)}
        parts = {group: (own.counts, own.se_groups) for group, own in chains.items()}
        test, notes = equality_test(plan.estimator(states), method, parts)
        spreads = [own.between_records for own in chains.values() if own.between_records]
        by_model = plan.errors.assumes_model
        if by_model and test.statistic and test.df and overstates(test.statistic, test.df, spreads):
            notes.append(Note("groups-overstated"))
        notes += [Note("empty-group", group=group) for group in empty]
        for group, own in fitted.items():
            own[k] = own[k]._replace(
                details=chains[group]._replace(group=group, equality=test),
                notes=[*own[k].notes, *notes],
            )
    return [result for own in fitted.values() for result in own]
