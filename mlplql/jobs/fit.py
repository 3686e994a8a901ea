"""`fit`, with the inputs pooled."""

from mlplql.checks.diagnostics import goodness_of_fit, misfit_notes, start_notes
from mlplql.counts.tally import Tally
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.preparation import check_width, model_states, prepare
from mlplql.jobs.fit_plan import FitPlan, FitRequest, chain_result
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import count_inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.region import check_size
from mlplql.readers.content import Content


def run(request: FitRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """One result for each method. The data is read once for them all."""
    plan, estimator = FitPlan(request), None
    if plan.errors.needs_records:
        tally, estimator = _read_by_record(plan, monitor)
    else:
        tally = count_inputs(plan.inputs, plan.width, plan.compute, monitor)
    check_width(tally, plan.methods, plan.settings)
    tally, notes = prepare(tally, plan.definition, plan.options)
    estimator, counts = estimator or plan.estimator(tally.states), tally.stack

    with monitor.progress("Refitting", estimator.errors.refits() * len(plan.methods)) as advance:
        fits = {
            method: estimator.fit_pooled(counts, method, plan.compute.threads, advance)
            for method in plan.methods
        }
    test = goodness_of_fit(estimator, counts, fits)
    notes += misfit_notes(estimator, test) + plan.settings.notes()
    results = []
    for method, fit in fits.items():
        own = estimator.errors.notes(method, counts)
        own += start_notes(counts, method, fit, plan.settings)
        details = ChainDetails(
            estimator.layout, counts, estimator.errors.memory(method, counts), test
        )
        results.append(chain_result(estimator, method, fit, details, notes + own, tally.readings))
    return results


def _read_by_record(plan: FitPlan, monitor: Monitor) -> tuple[Tally, Estimator]:
    """The pooled counts, and an estimator whose errors have seen each record's."""
    from mlplql.counts.pieces import Pieces, evened

    if plan.compute.scheduler:
        raise UsageError(
            f"--se {plan.settings.se} reads the records here, and takes no --scheduler"
        )
    with watched(plan.inputs.paths, monitor) as sources:
        pieces = Pieces((Content(source, plan.options) for source in sources), plan.options)
        states = model_states(pieces.found, plan.definition, plan.options)
        estimator, total = plan.estimator(states), None
        check_size(estimator.layout, estimator.free)
        height = plan.batch_height(estimator)
        for batch in evened(pieces.batches(states, plan.width, height, None), height):
            summed = batch.counts.summed()
            total = summed if total is None else total.plus(summed)
            estimator.errors.collect(batch.counts, plan.methods)
    estimator.errors.check_collected(pieces.found.where)
    assert total is not None
    tally = pieces.found._replace(states=states, stack=total, readings=tuple(pieces.readings))
    return tally, estimator
