"""Writing the results of `check`."""

from mlplql.checks.hypothesis_test import HypothesisTest
from mlplql.jobs.check import CheckResult
from mlplql.report.fit_table import input_summary
from mlplql.report.machine import Record
from mlplql.report.numbers import number, p_text
from mlplql.report.terminal import Table
from mlplql.report.wording import all_worded
from mlplql.report.writer import Writer

_COLUMNS = ("test", "statistic", "df", "p_value", "notes", "reference", "model")
_HYPOTHESES = {
    "fit": "the model, against saturated",
    "homogeneity-records": "one chain in all records",
    "homogeneity-along": "one chain all along",
    "variance": "model errors equal robust ones",
}


def write_checks(writer: Writer, result: CheckResult) -> None:
    records = [_record(test, result.model) for test in result.tests]
    writer.records(records, _COLUMNS, lambda: _report(result))
    writer.notes += result.notes
    writer.notes += [note.about(test.test) for test in result.tests for note in test.notes]


def _record(test: HypothesisTest, model: str) -> Record:
    record = {k: v for k, v in test._asdict().items() if k in _COLUMNS or v is not None}
    if test.cells is not None:
        keys = ("from", "to", "observed", "expected", "residual")
        record["cells"] = [dict(zip(keys, cell, strict=True)) for cell in test.cells]
    return record | {"notes": all_worded(test.notes), "model": model}


def _report(result: CheckResult) -> list[str | Table]:
    parts: list[str | Table] = [
        *input_summary(result.tally.readings, result.tally.stack),
        f"Model {result.model}, by ML",
        Table(
            ["test", "hypothesis", "statistic", "df", "p "], list(map(_row, result.tests)), left=2
        ),
    ]
    if any(test.reference == "simulation" for test in result.tests):
        parts.append("* by simulation")
    for test in result.tests:
        if test.cells:
            misses = [
                [
                    f"{c.start} -> {c.end}",
                    f"{c.observed:,}",
                    f"{c.expected:,.1f}",
                    f"{c.residual:+.1f}",
                ]
                for c in test.cells
            ]
            parts.append(Table(["misses most", "observed", "expected", "residual"], misses))
        if test.se_ratios:
            ratios = [[name, f"{value:.3f}"] for name, value in test.se_ratios.items()]
            parts.append(Table(["", "robust se / model se"], ratios))
    return parts


def _row(test: HypothesisTest) -> list[str]:
    hypothesis = _HYPOTHESES.get(test.test, "")
    if test.order is not None:
        hypothesis = f"order {test.order}, against {test.order + 1}"
    df = "" if test.df is None else f"{test.df:,}"
    mark = "*" if test.reference == "simulation" else " "
    return [test.test, hypothesis, number(test.statistic, 1), df, p_text(test.p_value) + mark]
