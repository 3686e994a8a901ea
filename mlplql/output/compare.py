"""Writing the results of `compare`."""

from mlplql.checks.compare import ModelScore
from mlplql.jobs.compare import CompareResult
from mlplql.output.writer import Writer
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.numbers import number
from mlplql.report.tables.terminal import Table

_COLUMNS = (
    "model", "order", "method", "objective", "free_parameters", "aic", "bic", "delta_aic",
    "delta_bic", "effective_parameters", "windows", "status", "notes",
)  # fmt: skip


def write_comparison(writer: Writer, result: CompareResult) -> None:
    if writer.plot is not None:
        from mlplql.report.plots.compare import compare_plot

        compare_plot(writer.plot, result.scores)
    records = [
        score._asdict() | {"status": score.status.label, "notes": all_worded(score.notes)}
        for score in result.scores
    ]
    writer.records(records, _COLUMNS, lambda: _report(result))
    writer.notes += result.notes
    for score in result.scores:
        writer.notes += [note.about(f"{score.model}, {score.method}") for note in score.notes]


def _report(result: CompareResult) -> list[str | Table]:
    parts: list[str | Table] = [*input_summary(result.tally.readings, result.tally.stack)]
    for method in dict.fromkeys(score.method for score in result.scores):
        scores = [score for score in result.scores if score.method == method]
        rows = list(map(_cells, scores))
        parts += [
            "",
            f"{method.upper()} on {scores[0].windows:,} windows, best BIC first",
            Table(list(rows[0]), [list(row.values()) for row in rows]),
        ]
    return parts


def _cells(score: ModelScore) -> dict[str, str]:
    cells = {
        "model": score.model,
        "order": str(score.order),
        "parameters": f"{score.free_parameters:,}",
    }
    if score.method != "ml":
        cells["effective"] = number(score.effective_parameters, 1)
    return cells | {
        "objective": number(score.objective, 1),
        "AIC - best": number(score.delta_aic, 1),
        "BIC - best": number(score.delta_bic, 1),
    }
