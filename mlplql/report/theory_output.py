"""Tables and tidy rows for `efficiency`, `least-false` and `study`."""

from collections.abc import Callable, Iterator, Sequence

from mlplql.report.machine import Record, write_records
from mlplql.report.numbers import significant
from mlplql.report.output import Output
from mlplql.report.terminal import Table, render
from mlplql.text import counted

_FORMS = {"sd": ".4f", "theory": ".4f", "efficiency": ".3f", "coverage": ".3f", "length": ","}


def _cell(key: str, value: float | None) -> str:
    return significant(value) if value is None or key not in _FORMS else format(value, _FORMS[key])


def point_text(at: Record, leave_out: Sequence[str] = ()) -> str:
    return ", ".join(
        f"{name}={significant(value, 10)}" for name, value in at.items() if name not in leave_out
    )


def _entries(record: Record) -> Record:
    entries: Record = record["parameters"] | record["derived"]
    return entries


def write_results(
    output: Output,
    form: str,
    records: Sequence[Record],
    shared: Sequence[str],
    report: Callable[[], list[str | Table]],
) -> None:
    """`shared` are the keys of a whole record that every tidy row repeats."""
    if form == "table":
        output.write(render(report(), terminal=output.terminal))
        return
    own = list(next(iter(_entries(records[0]).values()), {}))
    at = [f"at_{name}" for name in records[0]["at"]]

    def rows(record: Record) -> Iterator[Record]:
        common = (
            record
            | dict(zip(at, record["at"].values(), strict=True))
            | {"notes": "; ".join(record["notes"])}
        )
        if "statuses" in record:
            common["statuses"] = "; ".join(
                f"{n} {status}" for status, n in record["statuses"].items()
            )
        for kind, key in (("parameter", "parameters"), ("derived", "derived")):
            for name, entry in record[key].items():
                yield common | entry | {"kind": kind, "name": name}

    write_records(
        output.write,
        form,
        records,
        ["model", "method", "kind", "name", *own, *shared, *at, "notes"],
        rows,
    )


def side_by_side(
    records: Sequence[Record],
    methods: int,
    varied: Sequence[str],
    focus: Sequence[str],
    common: Sequence[str],
    keys: Sequence[str],
) -> Table:
    """One row for each point and quantity: the `common` keys, then `keys` for each method.

    On a grid only the parameters and --focus quantities are shown.
    """
    labels = [record["method"].upper() for record in records[:methods]]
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


def study_report(records: Sequence[Record], truth: str | None) -> list[str | Table]:
    first = records[0]
    keys = ("true", "mean", "sd", "theory", "coverage")
    rows: list[list[str] | None] = []
    for record in records:
        rows += [None] * bool(rows)
        rows += [
            [record["method"].upper(), name, *(_cell(key, entry[key]) for key in keys)]
            for name, entry in _entries(record).items()
        ]
    return [
        f"Model {first['model']}; data from {truth or 'it'} at {point_text(first['at'])}",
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


def gathered_notes(records: Sequence[Record], methods: int) -> list[str]:
    """Each note once, with its methods and, on a grid, its number of points."""
    found: dict[str, dict[str, int]] = {}
    for record in records:
        for note in record["notes"]:
            by_method = found.setdefault(note, {})
            by_method[record["method"]] = by_method.get(record["method"], 0) + 1
    return [
        f"{', '.join(by_method)}: " * (len(by_method) < methods)
        + f"at {max(by_method.values()):,} of {len(records) // methods:,} points, "
        * (len(records) > methods)
        + note
        for note, by_method in list(found.items())[:12]
    ]
