"""The table of `check`."""

from statistics import median

import numpy as np

from mlplql.arrays import ratio
from mlplql.chain import memory_of
from mlplql.checks.hypothesis_test import HypothesisTest
from mlplql.jobs.check import CheckResult
from mlplql.models.layout import context_names
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.numbers import number, p_text
from mlplql.report.tables.terminal import Table

_RATIOS_SHOWN, _MISSES_SHOWN = 42, 2
_HYPOTHESES = {
    "fit": "the model, against saturated",
    "homogeneity-records": "one chain in all records",
    "homogeneity-along": "one chain all along",
    "steps": "forecasts match the data",
    "variance": "model errors equal robust ones",
}


def check_report(result: CheckResult) -> list[str | Table]:
    """The lines and tables of `check`, in order."""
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
        parts += _error_ratios(test)
        parts += _steps_missed(test, result.tally.states)
    return parts


def _steps_missed(test: HypothesisTest, states: tuple[str, ...]) -> list[Table]:
    """For each number of steps, the cells that miss by most for their paths."""
    rows = []
    for steps, observed, expected, paths in test.by_steps or ():
        contexts = context_names(states, memory_of(expected))
        misses = np.nan_to_num(paths[:, None] * ratio((observed - expected) ** 2, expected))
        for place in np.argsort(-misses, axis=None, kind="stable")[:_MISSES_SHOWN].tolist():
            a, b = divmod(place, len(states))
            if misses[a, b] > 0:
                shares = f"{observed[a, b]:.3f}", f"{expected[a, b]:.3f}"
                rows.append(
                    [f"{contexts[a]} -> {states[b]}", f"{steps:,}", *shares, f"{paths[a]:,}"]
                )
    return (
        [Table(["miss most", "steps", "in the data", "by the chain", "paths"], rows)]
        if rows
        else []
    )


def _error_ratios(test: HypothesisTest) -> list[str | Table]:
    columns = {"robust": test.se_ratios} if test.se_ratios else {}
    columns |= {f"{row.length:,}": row.se_ratios for row in test.by_block_length or ()}
    if not columns:
        return []
    names = list(dict.fromkeys(name for ratios in columns.values() for name in ratios))
    rows: list[list[str] | None] = [
        [name, *(f"{own[name]:.2f}" if name in own else "NA" for own in columns.values())]
        for name in names[:_RATIOS_SHOWN]
    ]
    rows += [None, ["median", *(f"{median(own.values()):.2f}" for own in columns.values())]]
    title = "Errors over the model's"
    if test.by_block_length:
        title += ", also from blocks of so many transitions"
    return ["", title, Table(["", *columns], rows)]


def _row(test: HypothesisTest) -> list[str]:
    hypothesis = _HYPOTHESES.get(test.test, "")
    if test.order is not None:
        hypothesis = f"order {test.order}, against {test.order + 1}"
    df = "" if test.df is None else f"{test.df:,}"
    mark = "*" if test.reference == "simulation" else " "
    return [test.test, hypothesis, number(test.statistic, 1), df, p_text(test.p_value) + mark]
