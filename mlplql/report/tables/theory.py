"""The tables of `efficiency`, `least-false` and `study`, from their records."""

from collections.abc import Sequence

from mlplql.report.machine.lines import Record
from mlplql.report.tables.numbers import significant
from mlplql.report.tables.terminal import Table
from mlplql.text import counted

_FORMS = {"sd": ".4f", "theory": ".4f", "efficiency": ".3f", "coverage": ".3f", "length": ","}


def _cell(key: str, value: float | None) -> str:
    return significant(value) if value is None or key not in _FORMS else format(value, _FORMS[key])


def point_text(at: Record) -> str:
    """A parameter point, as in "alpha=0.03, beta=0.04"."""
    return ", ".join(f"{name}={significant(value, 10)}" for name, value in at.items())


def quantities_of(record: Record) -> Record:
    """The parameters and then the derived quantities, by name."""
    entries: Record = record["parameters"] | record["derived"]
    return entries


def methods_side_by_side(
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
        group, first = [quantities_of(r) for r in records[start : start + methods]], records[start]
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


def study_report(records: Sequence[Record], truth: str) -> list[str | Table]:
    """The lines and the table of `study`. `truth` names the model that made the data."""
    first = records[0]
    keys = ("true", "mean", "sd", "theory", "coverage")
    rows: list[list[str] | None] = []
    for record in records:
        if rows:
            rows.append(None)
        rows += [
            [record["method"].upper(), name, *(_cell(key, entry[key]) for key in keys)]
            for name, entry in quantities_of(record).items()
        ]
    return [
        f"Model {first['model']}; data from {truth} at {point_text(first['at'])}",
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
