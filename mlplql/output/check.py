"""Writing the results of `check`."""

from collections.abc import Sequence

from mlplql.arrays import or_none
from mlplql.checks.hypothesis_test import HypothesisTest
from mlplql.jobs.check import CheckResult
from mlplql.options.mentions import Face
from mlplql.output.writer import Writer
from mlplql.report.machine.lines import Record
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.check import check_report
from mlplql.report.tables.groups import one_after_another

_COLUMNS = ("test", "statistic", "df", "p_value", "notes", "reference", "model")


def write_checks(writer: Writer, results: Sequence[CheckResult]) -> None:
    """A record or a table row for each test, of each group if there are any; and the notes."""
    if writer.plot is not None:
        from mlplql.report.plots.check import check_plot

        tests = ((own.group, own.tally.states, test) for own in results for test in own.tests)
        check_plot(writer.plot, [one for one in tests if one[2].test == "steps"])
    records = [_record(test, own, writer.face) for own in results for test in own.tests]
    columns = _COLUMNS if results[0].group is None else (*_COLUMNS, "record")
    writer.records(records, columns, lambda: one_after_another(results, check_report))
    for own in results:
        notes = own.notes + [note.about(test.test) for test in own.tests for note in test.notes]
        writer.notes += [note.about(f"group {own.group}") for note in notes] if own.group else notes


def _record(test: HypothesisTest, result: CheckResult, face: Face) -> Record:
    record = {k: v for k, v in test._asdict().items() if k in _COLUMNS or v is not None}
    if test.cells is not None:
        keys = ("from", "to", "observed", "expected", "residual")
        record["cells"] = [dict(zip(keys, cell, strict=True)) for cell in test.cells]
    if test.by_block_length is not None:
        record["by_block_length"] = [row._asdict() for row in test.by_block_length]
    if test.by_steps is not None:
        record["states"] = list(result.tally.states)
        record["by_steps"] = [
            {
                "steps": n,
                "observed": list(map(or_none, seen)),
                "expected": fitted.tolist(),
                "paths": paths.tolist(),
            }
            for n, seen, fitted, paths in test.by_steps
        ]
    if test.shares is not None:
        first, seen, fitted = test.shares
        record["shares"] = {"first": first, "observed": seen.tolist(), "expected": fitted.tolist()}
    record |= {"notes": all_worded(test.notes, face), "model": result.model}
    return record if result.group is None else record | {"record": result.group}
