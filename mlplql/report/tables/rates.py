"""A rate matrix for people, and P after some time."""

import numpy as np

from mlplql.continuous.quantities import time_name
from mlplql.jobs.fit_result import FitResult, RateDetails, TimeScale
from mlplql.report.machine.lines import Record
from mlplql.report.tables.matrix import cell_text
from mlplql.report.tables.terminal import Table
from mlplql.text import listing

_MOST_STATES = 12


def time_line(time: TimeScale, states: tuple[str, ...]) -> str:
    line = f"Continuous time, with rates per {(time.unit or 'unit of time').removesuffix('s')}"
    if len(time.exact) == len(states):
        return f"{line}; every move is dated"
    return f"{line}; entry into {listing(time.exact)} is dated" if time.exact else line


def time_label(time: float, unit: str | None) -> str:
    if unit is None:
        return f"time {time_name(time)}"
    return f"{time_name(time)} {unit.removesuffix('s') if time == 1 else unit}"


def _square(title: str, states: tuple[str, ...], cells: list[list[str]]) -> list[Table]:
    rows = [[state, *row] for state, row in zip(states, cells, strict=True)]
    return [Table([title, *states], list(rows))] if len(states) <= _MOST_STATES else []


def rate_tables(result: FitResult, details: RateDetails) -> list[Table]:
    own = details.estimates
    parts = zip(own.known.generator, own.rates_se, own.rates_upper, strict=True)
    cells = [list(map(cell_text, *row)) for row in parts]
    for k, row in enumerate(cells):
        row[k] = ""
    return _square("rate from \\ to", result.states, cells)


def time_tables(result: FitResult, details: RateDetails) -> list[Table]:
    """P at each of --steps."""
    fits, size, tables = result.fits, len(result.states), []
    for time in dict.fromkeys(result.settings.steps):
        first = fits.quantities.names.index(_cells_at(time, result.states)[0])
        parts = np.stack([fits.estimate, fits.se, fits.upper])[:, 0, first : first + size**2]
        cells = [list(map(cell_text, *row)) for row in parts.reshape(3, size, size).swapaxes(0, 1)]
        tables += _square(f"after {time_label(time, details.time.unit)}", result.states, cells)
    return tables


def _cells_at(time: float, states: tuple[str, ...]) -> list[str]:
    return [f"step{time_name(time)}_{a}_{b}" for a in states for b in states]


def without_the_plain(
    record: Record, result: FitResult, details: RateDetails, *, keep_cells: bool = False
) -> Record:
    """Less the cells of `time_tables`, the moves that are ruled out, and what the model settles."""
    states, steps = result.states, () if keep_cells else result.settings.steps
    hidden = {name for time in steps for name in _cells_at(time, states)}
    if len(set(details.estimates.known.moves.source.tolist())) < len(states):
        hidden.update(f"pi_{state}" for state in states)  # that is then where the chain ends
    hidden.update(name for name, value in result.settings.fixed.items() if value == 0)
    hidden.add("barry_hartigan")
    asked = result.settings.focus

    def shown(name: str, value: Record) -> bool:
        return name in asked or not (
            name in hidden or (value["se"] == 0 and name not in record.get("fixed", ()))
        )

    keys = [key for key in ("parameters", "derived") if key in record]
    return record | {key: {n: v for n, v in record[key].items() if shown(n, v)} for key in keys}
