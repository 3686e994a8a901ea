"""Writing the results of `check`."""

from mlplql.checks.hypothesis_test import HypothesisTest
from mlplql.jobs.check import CheckResult
from mlplql.options.mentions import Face
from mlplql.output.writer import Writer
from mlplql.report.machine.lines import Record
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.check import check_report

_COLUMNS = ("test", "statistic", "df", "p_value", "notes", "reference", "model")


def write_checks(writer: Writer, result: CheckResult) -> None:
    """A record or a table row for each test, and the tests' notes."""
    records = [_record(test, result.model, writer.face) for test in result.tests]
    writer.records(records, _COLUMNS, lambda: check_report(result))
    writer.notes += result.notes
    writer.notes += [note.about(test.test) for test in result.tests for note in test.notes]


def _record(test: HypothesisTest, model: str, face: Face) -> Record:
    record = {k: v for k, v in test._asdict().items() if k in _COLUMNS or v is not None}
    if test.cells is not None:
        keys = ("from", "to", "observed", "expected", "residual")
        record["cells"] = [dict(zip(keys, cell, strict=True)) for cell in test.cells]
    if test.by_block_length is not None:
        record["by_block_length"] = [row._asdict() for row in test.by_block_length]
    return record | {"notes": all_worded(test.notes, face), "model": model}
