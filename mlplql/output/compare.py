"""Writing the results of `compare`."""

from mlplql.jobs.compare import CompareResult
from mlplql.output.writer import Writer
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.compare import comparison_report

_COLUMNS = (
    "model", "order", "method", "objective", "free_parameters", "aic", "bic", "delta_aic",
    "delta_bic", "effective_parameters", "windows", "status", "notes",
)  # fmt: skip


def write_comparison(writer: Writer, result: CompareResult) -> None:
    """The plot if one is wanted, then a record or a table row for each model and method."""
    if writer.plot is not None:
        from mlplql.report.plots.compare import compare_plot

        compare_plot(writer.plot, result.scores)
    records = [
        score._asdict()
        | {"status": score.status.label, "notes": all_worded(score.notes, writer.face)}
        for score in result.scores
    ]
    writer.records(records, _COLUMNS, lambda: comparison_report(result))
    writer.notes += result.notes
    for score in result.scores:
        writer.notes += [note.about(f"{score.model}, {score.method}") for note in score.notes]
