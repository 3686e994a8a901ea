"""Writing the results of `efficiency`, `least-false` and `study`."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from mlplql.options.mentions import Face
from mlplql.output.writer import Writer
from mlplql.report.machine.lines import Record
from mlplql.report.messages.stderr import merged_notes
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.terminal import Table
from mlplql.report.tables.theory import (
    methods_side_by_side,
    point_text,
    quantities_of,
    study_report,
)

if TYPE_CHECKING:
    from mlplql.jobs.efficiency import EfficiencyResult
    from mlplql.jobs.least_false import LeastFalseResult
    from mlplql.theory.efficiency import Efficiency
    from mlplql.theory.least_false import LeastFalse
    from mlplql.theory.study import StudyResult

    _Result = Efficiency | LeastFalse | StudyResult

_NOTES_SHOWN = 12


def write_efficiency(
    writer: Writer, result: "EfficiencyResult", focus: Sequence[str], *, lengths: bool
) -> None:
    """`lengths` adds the length that each target standard error needs."""
    keys = ["sd", "efficiency", "length"] if lengths else ["sd", "efficiency"]
    records, varied = (
        [_record(point, ["value", *keys], writer.face) for point in result.points],
        list(result.axes),
    )
    first = result.points[0]

    def report() -> list[str | Table]:
        where = f"on {len(first.states)} states" if varied else f"at {point_text(first.at)}"
        return [
            f"Model {first.model} {where}",
            "sd is times sqrt(n); eff. is var(ML) / var(method)",
            methods_side_by_side(records, varied, focus, [] if varied else ["value"], keys),
        ]

    if writer.plot is not None:
        from mlplql.report.plots.theory import theory_plot

        theory_plot(writer.plot, records, result.axes, focus, "efficiency", "efficiency for")
    _write(writer, result.points, records, [], report)


def write_least_false(writer: Writer, result: "LeastFalseResult", focus: Sequence[str]) -> None:
    """The limits at each point of the grid. `focus` names the quantities that a plot shows."""
    keys, varied, first = ["value", "sd"], list(result.axes), result.points[0]
    records = [
        _record(point, keys, writer.face)
        | {"status": None if point.status is None else point.status.label}
        for point in result.points
    ]

    def report() -> list[str | Table]:
        where = "" if varied else f" at {point_text(first.at)}"
        return [
            f"Model {first.model}, when the truth is {first.truth}{where}",
            "sd is outside the model, times sqrt(n)",
            methods_side_by_side(records, varied, focus, [], keys),
        ]

    if writer.plot is not None:
        from mlplql.report.plots.theory import theory_plot

        theory_plot(writer.plot, records, result.axes, focus, "value", "least false")
    _write(writer, result.points, records, ["divergence", "status", "truth"], report)


def write_study(writer: Writer, results: "Sequence[StudyResult]") -> None:
    """A record, or a part of the table, for each method."""
    keys = ["true", "mean", "sd", "theory", "coverage", "estimated"]
    records = [
        _record(result, keys, writer.face)
        | {"statuses": {s.label: n for s, n in result.statuses.items()}}
        for result in results
    ]
    truth = "it" if results[0].truth == results[0].model else results[0].truth
    shared = ["replicates", "statuses", "transitions", "seed", "truth"]
    _write(writer, results, records, shared, lambda: study_report(records, truth))


def _record(result: "_Result", keys: Sequence[str], face: Face) -> Record:
    """Each quantity has the `keys`, which are its first fields."""
    record: Record = result._asdict() | {"notes": all_worded(result.notes, face)}
    for part in ("parameters", "derived"):
        entries = record[part].items()
        record[part] = {name: dict(zip(keys, entry, strict=False)) for name, entry in entries}
    return record


def _write(
    writer: Writer,
    results: "Sequence[_Result]",
    records: Sequence[Record],
    shared: Sequence[str],
    report: Callable[[], list[str | Table]],
) -> None:
    """`shared` are the keys of a whole record that every tidy row repeats."""
    own = list(next(iter(quantities_of(records[0]).values()), {}))
    at = [f"at_{name}" for name in records[0]["at"]]

    def rows(record: Record) -> Iterator[Record]:
        common = record | dict(zip(at, record["at"].values(), strict=True))
        if "statuses" in record:
            common["statuses"] = [f"{n} {status}" for status, n in record["statuses"].items()]
        for kind, key in (("parameter", "parameters"), ("derived", "derived")):
            for name, entry in record[key].items():
                yield common | entry | {"kind": kind, "name": name}

    columns = ["model", "method", "kind", "name", *own, *shared, *at, "notes"]
    writer.records(records, columns, report, rows)
    writer.notes += merged_notes([(r.method, r.notes) for r in results])[:_NOTES_SHOWN]
