"""`fit`, with the inputs pooled."""

from mlplql.checks.diagnostics import diagnose
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, UsageError
from mlplql.inference.preparation import check_width, model_states, prepare
from mlplql.jobs.fit_plan import FitPlan, FitRequest, chain_result
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import count_inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.readers.content import Content
from mlplql.readers.sequences import STORED, recognise
from mlplql.readers.sources import Source


def run(request: FitRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """One result for each method. The data is read once for them all."""
    plan, groups = FitPlan(request), None
    if plan.errors.grouped_by:
        tally, groups = _read_in_groups(plan, monitor)
    else:
        tally = count_inputs(plan.inputs, plan.width, plan.compute, monitor, keep_head=True)
    check_width(tally, plan.methods, plan.settings)
    tally, notes = prepare(tally, plan.definition, plan.options)
    estimator, counts = plan.estimator(tally.states), tally.stack
    errors = estimator.errors
    if groups is not None:
        errors.use_groups(groups, plan.methods, tally.where)

    with monitor.progress("Refitting", errors.refits() * len(plan.methods)) as advance:
        fits = {
            method: estimator.fit_pooled(counts, method, plan.compute.threads, advance)
            for method in plan.methods
        }
    diagnosis = diagnose(estimator, tally, fits, groups if errors.grouped_by == "stretch" else None)
    notes += diagnosis.notes + errors.notes(fits, counts) + plan.settings.notes()
    results = []
    for method, fit in fits.items():
        details = ChainDetails(
            estimator.layout,
            counts,
            se_memory=errors.memory(method, counts),
            se_groups=errors.groups and errors.groups.height,
            goodness_of_fit=diagnosis.goodness_of_fit,
            dispersion=diagnosis.dispersion,
        )
        own = notes + diagnosis.by_method[method]
        results.append(chain_result(estimator, method, fit, details, own, tally.readings))
    return results


def _read_in_groups(plan: FitPlan, monitor: Monitor) -> tuple[Tally, CountStack]:
    """The pooled counts, and those of each record or stretch."""
    from mlplql.counts.groups import by_record, by_stretch
    from mlplql.counts.pieces import Pieces

    options, option = plan.options, f"--se {plan.settings.se}"
    if plan.compute.scheduler:
        raise UsageError(f"{option} reads the sequences here, and takes no --scheduler")
    if options.weight is not None and plan.errors.grouped_by == "stretch":
        raise UsageError(
            "with --weight the rows have no order to cut blocks from; use --se cluster"
        )

    def sequences_in(source: Source) -> Content:
        content = Content(source, options)
        if recognise(content) in STORED:
            raise DataError(
                f"{content.name}: {option} needs the sequences, since counts do not say which "
                f"{plan.errors.grouped_by} a transition is in; give the sequences, or use --se "
                "robust"
            )
        return content

    with watched(plan.inputs.paths, monitor) as sources:
        pieces = Pieces(map(sequences_in, sources), options, keep_head=True)
        states = model_states(pieces.found, plan.definition, options)
        height, width = plan.batch_height(plan.estimator(states)), plan.width(len(states))
        if plan.errors.grouped_by == "record":
            total, groups = by_record(
                pieces.batches(states, width, height, None), len(states), width
            )
        else:
            groups = by_stretch(pieces, states, width, plan.settings.block_count)
            total = groups.summed()
    readings, head = tuple(pieces.readings), pieces.head(states)
    return pieces.found._replace(states=states, stack=total, readings=readings, head=head), groups
