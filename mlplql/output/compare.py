"""Writing the results of `compare`."""

from collections.abc import Sequence

from mlplql.jobs.compare import CompareResult
from mlplql.output.writer import Writer
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.compare import comparison_report
from mlplql.report.tables.groups import one_after_another

_COLUMNS = (
    "model", "order", "method", "objective", "free_parameters", "aic", "bic", "delta_aic",
    "delta_bic", "effective_parameters", "windows", "status", "notes",
)  # fmt: skip


def write_comparison(writer: Writer, results: Sequence[CompareResult]) -> None:
    """The plot if one is wanted, then a record or a table row for each group, model and method."""
    if writer.plot is not None:
        from mlplql.report.plots.compare import compare_plot

        compare_plot(writer.plot, {own.group: own.scores for own in results})
    records = [
        score._asdict()
        | {"status": score.status.label, "notes": all_worded(score.notes, writer.face)}
        | ({} if own.group is None else {"record": own.group})
        for own in results
        for score in own.scores
    ]
    columns = [*_COLUMNS, *["record"] * (results[0].group is not None)]
    columns += ["phases"] * results[0].with_phases
    writer.records(records, columns, lambda: one_after_another(results, comparison_report))
    for own in results:
        notes = own.notes + [
            note.about(f"{score.model}, {score.method}")
            for score in own.scores
            for note in score.notes
        ]
        writer.notes += [note.about(f"group {own.group}") for note in notes] if own.group else notes
