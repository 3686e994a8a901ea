"""`fit --by`: a pooled fit of each group, and a test that they share one chain."""

from mlplql import limits
from mlplql.checks.equality import equality_test
from mlplql.counts.tally import merge
from mlplql.errors import DataError, UsageError
from mlplql.inference.preparation import check_transitions, model_states
from mlplql.jobs import fit
from mlplql.jobs.fit_plan import FitPlan, FitRequest
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import Inputs, as_source, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.opening import open_sequences, recognise
from mlplql.readers.shape.groups import sources_by_group
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.text import listing, natural_order


def run(request: FitRequest, by: str, monitor: Monitor = SILENT) -> list[FitResult]:
    """`by` is a column, or "file". The results go group by group, and within each by method."""
    plan = FitPlan(request)
    sources = _sources(plan, by, monitor)
    plan, each = fit.read_each(
        plan, [Inputs(own, plan.options) for own in sources.values()], monitor
    )
    counted = dict(zip(sources, each, strict=True))
    whole, memory = (
        merge((one.tally for one in counted.values()), plan.options, plan.width),
        plan.definition.memory,
    )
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
        notes += [Note("empty-group", group=group) for group in empty]
        for group, own in fitted.items():
            own[k] = own[k]._replace(
                details=chains[group]._replace(group=group, equality=test),
                notes=[*own[k].notes, *notes],
            )
    return [result for own in fitted.values() for result in own]


def _sources(plan: FitPlan, by: str, monitor: Monitor) -> dict[str, list[Source]]:
    options, groups = plan.options, dict[str, list[Source]]()
    if by == "file":
        for source in map(as_source, plan.inputs.paths):
            groups.setdefault(source.path, []).append(source)
    elif options.column is None and not options.wide:
        raise UsageError(
            f"{opt.by} takes `file`, or a column of a table read by {opt.column} or {opt.wide}"
        )
    else:
        with watched(plan.inputs, monitor) as sources:
            for source in sources:
                content = Content(source, options._replace(by=by, memory=plan.definition.memory))
                if recognise(content) != "table":
                    raise DataError(f"{source.name}: {opt.by(by)} needs a table, and this is none")
                parted = sources_by_group(content, open_sequences(content))
                for group, part in parted.items():
                    known = next(
                        (name for name in groups if options.fold(name) == options.fold(group)),
                        group,
                    )
                    groups.setdefault(known, []).append(part)
                    if len(groups) > limits.GROUPS:
                        raise DataError(
                            f"{source.name}: {opt.by} takes {limits.GROUPS:,} groups at most; for "
                            f"a fit of each subject use {opt.per_record}"
                        )
        groups = {group: groups[group] for group in natural_order(groups)}
    if not groups:
        raise DataError(f"{opt.by}: no row has a value in that column")
    return groups
