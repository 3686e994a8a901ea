"""The table of `forecast`."""

from collections.abc import Sequence

from mlplql.jobs.forecast import Forecast
from mlplql.options.mentions import ALL_ROWS
from mlplql.report.machine.lines import Record
from mlplql.report.tables.matrix import (
    cell_text,
    class_lines,
    details_of,
    fits_a_screen,
    forecast_names,
    forecast_tables,
    matrix_tables,
)
from mlplql.report.tables.numbers import estimate_and_interval
from mlplql.report.tables.terminal import Table
from mlplql.text import listing, printable

_ROWS_SHOWN = 200


def forecast_report(forecasts: Sequence[Forecast], records: Sequence[Record]) -> list[str | Table]:
    parts: list[str | Table] = []
    for forecast, record in zip(forecasts, records, strict=True):
        parts += [""] * bool(parts) + _of_one(forecast, record)
    return parts


def _of_one(forecast: Forecast, record: Record) -> list[str | Table]:
    result, layout = forecast.result, details_of(forecast.result).layout
    order = f" of order {record['order']}" if record["order"] != 1 else ""
    errors = "no" if record["se_kind"] == "none" else record["se_kind"]
    parts: list[str | Table] = [
        f"Chain {printable(forecast.name)}{order}, from {forecast.source}, on the states "
        f"{listing(result.states, 24)}; {errors} errors",
        *matrix_tables([result]),
    ]
    derived = dict(record["derived"])
    shown = {name for names in forecast_names(result).values() for row in names for name in row}
    if result.settings.absorbing:  # the equilibrium is then where the chain ends
        shown.update(f"pi_{state}" for state in result.states)
    if fits_a_screen(layout):
        parts += forecast_tables([result])
    if result.settings.start is not None:
        names = {n: [f"share{n}_{s}" for s in result.states] for n in result.settings.steps}
        shown.update(name for own in names.values() for name in own)
        parts.append(
            _shares(result.states, {n: [derived[k] for k in own] for n, own in names.items()})
        )
    rest = [name for name in derived if name not in shown and name != "barry_hartigan"]
    parts += _estimates({name: derived[name] for name in rest[:_ROWS_SHOWN]}, record)
    closing = class_lines([result])
    if len(rest) > _ROWS_SHOWN or (shown and not fits_a_screen(layout)):
        closing.append(f"That is not all; {ALL_ROWS} has the rest.")
    return [*parts, "", *closing] if closing else parts


def _shares(states: Sequence[str], by_steps: dict[int, list[Record]]) -> Table:
    def text(value: Record) -> str:
        return cell_text(
            *(float("nan" if value[k] is None else value[k]) for k in ("estimate", "se"))
        )

    rows = [[f"{n:,} step{'s' * (n > 1)}", *map(text, own)] for n, own in by_steps.items()]
    table = [["shares after", *states], *rows]
    if len(states) > 8:
        table = [list(column) for column in zip(*table, strict=True)]
    return Table(table[0], list(table[1:]))


def _estimates(values: dict[str, Record], record: Record) -> list[Table]:
    header = ["", "estimate (se)", f"{100 * record['level']:.10g}% interval"]
    if record["se_kind"] == "none":
        header = ["", "value"]
    rows = [[name, *estimate_and_interval(own)][: len(header)] for name, own in values.items()]
    return [Table(header, list(rows))] if rows else []
