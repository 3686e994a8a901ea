"""`fit --phases`: K chains take turns along each record, and each gets a pooled fit."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mlplql.checks.diagnostics import width_for_diagnosis
from mlplql.counts.phases import Phase
from mlplql.counts.tally import Tally, check_first_phases
from mlplql.counts.weights import Basis
from mlplql.inference.phases import add_equilibria
from mlplql.inference.preparation import check_transitions, notes_on_phases
from mlplql.jobs import fit
from mlplql.jobs.fit_plan import FitPlan, FitRequest
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.grouping import each_group
from mlplql.jobs.inputs import Inputs, count_inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt


def run(request: FitRequest, by: str | None, monitor: Monitor = SILENT) -> list[FitResult]:
    """The results go phase by phase; with `by`, group by group and within each by phase."""
    plan, phases = FitPlan(request), request.settings.phases or 1
    if by is not None:
        from mlplql.jobs import fit_groups
    if phases == 1:
        request = plan.in_phase(1).request
        return fit.run(request, monitor) if by is None else fit_groups.run(request, by, monitor)
    memory, inputs = plan.definition.memory, plan.inputs
    if plan.errors.grouped_by or plan.options.weight is not None:  # which may be read twice
        inputs = inputs.with_pipes_held()
    each = each_group(inputs, by, memory, monitor)
    width = partial(width_for_diagnosis, plan.width, plan.definition.order)
    tallies = {
        group: count_inputs(own, width, plan.compute, monitor, keep_sample=True)
        for group, own in each.items()
    }
    readings = [reading for tally in tallies.values() for reading in tally.readings]
    check_first_phases(readings, phases)
    plan = FitPlan(request, max(tally.basis for tally in tallies.values()))
    seen = sum(tally.stack.total(min(memory + 1, tally.stack.width)) for tally in tallies.values())
    if not np.any(seen):
        check_transitions(next(iter(tallies.values())), memory)
    used, empty = ((np.flatnonzero(own) + 1).tolist() for own in (seen, np.equal(seen, 0)))
    counted = {group: _by_phase(plan, each[group], tallies[group], used, monitor) for group in each}

    results: list[FitResult] = []
    for k, phase in enumerate(used):
        own = plan.in_phase(phase)
        if by is None:
            results += fit.fit_counted(own, counted[None][k], monitor)
        else:
            results += fit_groups.fit_each(own, {str(g): c[k] for g, c in counted.items()}, monitor)
    notes = notes_on_phases(readings)
    notes += [Note("empty-phases", phases=Names.of(map(str, empty)))] * bool(empty)
    results = [result._replace(notes=[*result.notes, *notes]) for result in results]
    by_group = [[result for result in results if result.group == group] for group in each]
    for own_results in filter(None, by_group):
        _add_equilibria(plan, own_results)
    return [result for own_results in by_group for result in own_results]


def _by_phase(
    plan: FitPlan, inputs: Inputs, tally: Tally, phases: Sequence[int], monitor: Monitor
) -> list[fit.PooledCounts]:
    """Those of these phases, from a `tally` with a row for each."""
    stack, result = tally.stack, []
    for phase in phases:
        own = stack.take(slice(phase - 1, phase))._replace(runs=stack.runs[:1])
        result.append(fit.PooledCounts(tally._replace(stack=own), None))
    if not plan.errors.grouped_by:
        return result
    with fit.sequences_of(plan, inputs, monitor, opt.se(plan.settings.se), again=True) as pieces:
        width = plan.width(len(pieces.found.states))
        for k, phase in enumerate(phases):
            only = pieces.through(partial(Phase(phase, stack.height).blocks, width=width))
            found = fit.count_in_groups(plan, only).arranged(tally.states, plan.options)
            own, unweighted = result[k].tally.stack, found.unweighted
            if plan.basis is Basis.SAMPLED and unweighted is not None:  # on the groups' scale
                own = own.scaled(found.tally.stack.total(width) / own.total(width))
                unweighted = unweighted._replace(skipped=0 * unweighted.skipped)
            result[k] = fit.PooledCounts(tally._replace(stack=own), found.groups, unweighted)
    return result


def _add_equilibria(plan: FitPlan, results: Sequence[FitResult]) -> None:
    counts = [own.details.counts for own in results if isinstance(own.details, ChainDetails)]
    with np.errstate(all="ignore"):
        estimator = plan.in_phase(1).estimator(results[0].states)
        add_equilibria(estimator, [own.fits for own in results], counts)
