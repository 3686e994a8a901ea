"""The table of `forecast`."""

from collections.abc import Sequence

from mlplql.jobs.fit_result import RateDetails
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
    if isinstance(forecast.result.details, RateDetails):
        return _of_rates(forecast, forecast.result.details, record)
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
        names = {
            f"{n:,} step{'s' * (n > 1)}": [f"share{n}_{s}" for s in result.states]
            for n in result.settings.whole_steps
        }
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


def _of_rates(forecast: Forecast, details: RateDetails, record: Record) -> list[str | Table]:
    from mlplql.continuous.quantities import time_name
    from mlplql.report.tables import rates

    result, states = forecast.result, forecast.result.states
    parts: list[str | Table] = [
        f"Chain {printable(forecast.name)}, from {forecast.source}, on the states "
        f"{listing(states, 24)}; {record['se_kind']} errors",
        rates.time_line(details.time, states),
        *rates.rate_tables(result, details),
        *rates.time_tables(result, details),
    ]
    derived, shares = dict(record["derived"]), {}
    for time in dict.fromkeys(result.settings.steps) if result.settings.start is not None else ():
        label = rates.time_label(time, details.time.unit)
        shares[label] = [derived.pop(f"share{time_name(time)}_{state}") for state in states]
    parts += [_shares(states, shares)] if shares else []
    rest = rates.without_the_plain({"derived": derived}, result, details)["derived"]
    return [*parts, *_estimates(rest, record), "", *class_lines([result])]


def _shares(states: Sequence[str], by_steps: dict[str, list[Record]]) -> Table:
    def text(value: Record) -> str:
        return cell_text(
            *(float("nan" if value[k] is None else value[k]) for k in ("estimate", "se"))
        )

    rows = [[label, *map(text, own)] for label, own in by_steps.items()]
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
