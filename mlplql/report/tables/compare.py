"""The table of `compare`."""

from mlplql.checks.compare import ModelScore
from mlplql.jobs.compare import CompareResult
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.numbers import number
from mlplql.report.tables.terminal import Table


def comparison_report(result: CompareResult) -> list[str | Table]:
    """The lines and tables of `compare`: one ranking for each method."""
    parts: list[str | Table] = [*input_summary(result.tally.readings, result.tally.stack)]
    for method in dict.fromkeys(score.method for score in result.scores):
        scores = [score for score in result.scores if score.method == method]
        rows = [_cells(score, result.with_phases) for score in scores]
        parts += [
            "",
            f"{method.upper()} on {scores[0].windows:,} windows, best BIC first",
            Table(list(rows[0]), [list(row.values()) for row in rows]),
        ]
    return parts


def _cells(score: ModelScore, with_phases: bool) -> dict[str, str]:
    cells = {
        "model": score.model,
        "order": str(score.order),
        **({"phases": str(score.phases)} if with_phases else {}),
        "parameters": f"{score.free_parameters:,}",
    }
    if score.method != "ml":
        cells["effective"] = number(score.effective_parameters, 1)
    return cells | {
        "objective": number(score.objective, 1),
        "AIC - best": number(score.delta_aic, 1),
        "BIC - best": number(score.delta_bic, 1),
    }
