"""Writing the results of `efficiency`, `least-false` and `study`."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from mlplql.output.writer import Writer
from mlplql.report.machine.lines import Record
from mlplql.report.messages.stderr import merged_notes
from mlplql.report.messages.wording import all_worded
from mlplql.report.tables.numbers import significant
from mlplql.report.tables.terminal import Table
from mlplql.text import counted

if TYPE_CHECKING:
    from mlplql.jobs.efficiency import EfficiencyResult
    from mlplql.jobs.least_false import LeastFalseResult
    from mlplql.theory.efficiency import Efficiency
    from mlplql.theory.least_false import LeastFalse
    from mlplql.theory.study import StudyResult

    _Result = Efficiency | LeastFalse | StudyResult

_NOTES_SHOWN = 12
_FORMS = {"sd": ".4f", "theory": ".4f", "efficiency": ".3f", "coverage": ".3f", "length": ","}


def _cell(key: str, value: float | None) -> str:
    return significant(value) if value is None or key not in _FORMS else format(value, _FORMS[key])


def _point_text(at: Record) -> str:
    return ", ".join(f"{name}={significant(value, 10)}" for name, value in at.items())


def _entries(record: Record) -> Record:
    entries: Record = record["parameters"] | record["derived"]
    return entries


def write_efficiency(
    writer: Writer, result: "EfficiencyResult", focus: Sequence[str], *, lengths: bool
) -> None:
    keys = ["sd", "efficiency", "length"] if lengths else ["sd", "efficiency"]
    records, varied = (
        [_record(point, ["value", *keys]) for point in result.points],
        list(result.axes),
    )
    first = result.points[0]

    def report() -> list[str | Table]:
        where = f"on {len(first.states)} states" if varied else f"at {_point_text(first.at)}"
        return [
            f"Model {first.model} {where}",
            "sd is times sqrt(n); eff. is var(ML) / var(method)",
            _side_by_side(records, varied, focus, [] if varied else ["value"], keys),
        ]

    if writer.plot is not None:
        from mlplql.report.plots.theory import theory_plot

        theory_plot(writer.plot, records, result.axes, focus, "efficiency", "efficiency for")
    _write(writer, result.points, records, [], report)


def write_least_false(writer: Writer, result: "LeastFalseResult", focus: Sequence[str]) -> None:
    keys, varied, first = ["value", "sd"], list(result.axes), result.points[0]
    records = [
        _record(point, keys) | {"status": None if point.status is None else point.status.label}
        for point in result.points
    ]

    def report() -> list[str | Table]:
        where = "" if varied else f" at {_point_text(first.at)}"
        return [
            f"Model {first.model}, when the truth is {first.truth}{where}",
            "sd is outside the model, times sqrt(n)",
            _side_by_side(records, varied, focus, [], keys),
        ]

    if writer.plot is not None:
        from mlplql.report.plots.theory import theory_plot

        theory_plot(writer.plot, records, result.axes, focus, "value", "least false")
    _write(writer, result.points, records, ["divergence", "status", "truth"], report)


def write_study(writer: Writer, results: "Sequence[StudyResult]") -> None:
    keys = ["true", "mean", "sd", "theory", "coverage", "estimated"]
    records = [
        _record(result, keys) | {"statuses": {s.label: n for s, n in result.statuses.items()}}
        for result in results
    ]
    truth = "it" if results[0].truth == results[0].model else results[0].truth
    shared = ["replicates", "statuses", "transitions", "seed", "truth"]
    _write(writer, results, records, shared, lambda: _study_report(records, truth))


def _record(result: "_Result", keys: Sequence[str]) -> Record:
    """Each quantity has the `keys`, which are its first fields."""
    record: Record = result._asdict() | {"notes": all_worded(result.notes)}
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
    own = list(next(iter(_entries(records[0]).values()), {}))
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


def _side_by_side(
    records: Sequence[Record],
    varied: Sequence[str],
    focus: Sequence[str],
    common: Sequence[str],
    keys: Sequence[str],
) -> Table:
    """One row for each point and quantity: the `common` keys, then `keys` for each method.

    On a grid only the parameters and --focus quantities are shown.
    """
    labels = list(dict.fromkeys(record["method"].upper() for record in records))
    methods = len(labels)
    shown = [
        (k, key) for key in keys for k in range(methods) if (labels[k], key) != ("ML", "efficiency")
    ]
    rows: list[list[str] | None] = []
    for start in range(0, len(records), methods):
        group, first = [_entries(r) for r in records[start : start + methods]], records[start]
        place = [significant(first["at"][name], 10) for name in varied]
        for name in [*first["parameters"], *focus] if varied else group[0]:
            cells = [_cell(key, group[0][name][key]) for key in common]
            rows.append(
                [*place, name, *cells, *(_cell(key, group[k][name][key]) for k, key in shown)]
            )
        if "divergence" in first:
            values = (
                significant(records[start + k]["divergence"]) if key == keys[0] else ""
                for k, key in shown
            )
            rows.append([*place, "divergence", *values])
    headings = (f"{labels[k]} {'eff.' if key == 'efficiency' else key}" for k, key in shown)
    return Table([*varied, "", *common, *headings], rows, left=len(varied) + 1)


def _study_report(records: Sequence[Record], truth: str) -> list[str | Table]:
    first = records[0]
    keys = ("true", "mean", "sd", "theory", "coverage")
    rows: list[list[str] | None] = []
    for record in records:
        if rows:
            rows.append(None)
        rows += [
            [record["method"].upper(), name, *(_cell(key, entry[key]) for key in keys)]
            for name, entry in _entries(record).items()
        ]
    return [
        f"Model {first['model']}; data from {truth} at {_point_text(first['at'])}",
        f"{counted(first['replicates'], 'replicate')} of "
        f"{counted(first['transitions'], 'transition')}, seed {first['seed']}",
        f"sd and theory are times sqrt(n); coverage is of {100 * first['level']:.10g}% intervals "
        f"with {first['se_kind']} errors",
        Table(["", "", *keys], rows, left=2),
        "",
        *(
            f"{r['method'].upper()}: "
            + ", ".join(f"{n:,} {status}" for status, n in r["statuses"].items())
            for r in records
        ),
    ]
