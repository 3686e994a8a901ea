"""The tables of `fit --by`, `--lag` and `--phases`: the fits side by side, and the groups' test."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Protocol, TypeVar

from mlplql.jobs.fit_result import ChainDetails, FitResult, RateDetails, RegressionDetails
from mlplql.models.layout import Layout
from mlplql.options.mentions import ALL_ROWS
from mlplql.report.machine.lines import Record
from mlplql.report.tables.fit import fit_report, model_line, rate_heading, summary_of
from mlplql.report.tables.matrix import class_lines, details_of, fits_a_screen, matrix_cells
from mlplql.report.tables.numbers import estimate_and_interval, number, p_text
from mlplql.report.tables.terminal import Table, read_line
from mlplql.text import listing


def group_report(results: Sequence[FitResult]) -> list[str | Table]:
    """The lines and tables of each method, with the groups side by side and their test."""
    if isinstance(results[0].details, RegressionDetails):
        groups = {name: list(own) for name, own in groupby(results, lambda result: result.group)}
        firsts = [own[0] for own in groups.values()]
        return one_after_another(firsts, lambda first: fit_report(groups[first.group]))
    if isinstance(details := results[0].details, RateDetails):
        return _of_rates(results, details)
    readings = [reading for result in results for reading in result.readings]
    where = listing(dict.fromkeys(reading.name for reading in readings), 3)
    first, by_group = results[0], results[0].group is not None
    if len({result.settings.se for result in results}) > 1 or not by_group:  # a row then says it
        first = first._replace(settings=first.settings._replace(se="model"))
    parts: list[str | Table] = [
        read_line(where, readings[0].read_as),
        model_line(first, details_of(first)._replace(se_groups=None)),
    ]
    tables: dict[object, list[FitResult]] = {}
    for result in results:
        tables.setdefault((result.method, by_group and _part(result)), []).append(result)
    for own in tables.values():
        parts += [_side_by_side(own), "", *class_lines(own), *(_test(own[0]) if by_group else ())]
    if (layout := details_of(first).layout).definition.free_rows and not fits_a_screen(layout):
        parts += [f"The matrices have {layout.rows:,} rows; {ALL_ROWS} has them."]
    return parts if parts[-1] else parts[:-1]


def _part(result: FitResult) -> str:
    """As in "lag 5" or "phase 2"; or nothing."""
    lag, phase = result.settings.lag, result.settings.phase
    return f"lag {lag:,}" if lag else f"phase {phase}" if phase else ""


def _of_rates(results: Sequence[FitResult], details: RateDetails) -> list[str | Table]:
    from mlplql.report.tables.rates import without_the_plain

    records = list(map(summary_of, results))
    shown = without_the_plain(records[0], results[0], details, keep_cells=True)
    rows = estimate_rows(records, {key: list(shown[key]) for key in ("parameters", "derived")})
    table = Table(["ML (se)", *(str(result.group) for result in results)], rows)
    return [*rate_heading(results, details), table, "", *class_lines(results), *_test(results[0])]


def estimate_rows(records: Sequence[Record], names: dict[str, list[str]]) -> list[list[str] | None]:
    """`names` are those to show, of the parameters and of the derived quantities."""
    rows: list[list[str] | None] = []
    for key, own in names.items():
        rows += [[name, *(estimate_and_interval(r[key][name])[0] for r in records)] for name in own]
        rows += [None] if own else []
    rows.append(["transitions", *(f"{record['transitions']:,}" for record in records)])
    return [*rows, ["status", *(record["status"] for record in records)]]


def names_to_show(record: Record, result: FitResult) -> dict[str, list[str]]:
    """With an absorbing state the equilibrium is left out: it only says where the chain ends."""
    left_out = {f"pi_{state}" for state in result.states if result.settings.absorbing}
    return {
        key: [name for name in record[key] if name not in left_out]
        for key in ("parameters", "derived")
    }


def step_rows(layout: Layout, matrices: Sequence[list[list[str]]]) -> list[list[str]]:
    """One for each transition, with a column for each matrix of cells."""
    return [
        [layout.step(a, b), *(own[a][b] for own in matrices)]
        for a in range(layout.rows)
        for b in range(len(layout.states))
    ]


class _OfAGroup(Protocol):
    @property
    def group(self) -> str | None: ...


R = TypeVar("R", bound=_OfAGroup)


def one_after_another(
    results: Sequence[R], report: Callable[[R], list[str | Table]]
) -> list[str | Table]:
    """The report of each group under its name; or the one report, if there are no groups."""
    if results[0].group is None:
        return report(results[0])
    parts = (part for own in results for part in ("", f"Group {own.group}", *report(own)))
    return list(parts)[1:]


def _side_by_side(results: Sequence[FitResult]) -> Table:
    layout, records = details_of(results[0]).layout, list(map(summary_of, results))
    rows: list[list[str] | None] = []
    if layout.definition.free_rows:
        records = [record | {"parameters": {}} for record in records]
        if fits_a_screen(layout):
            rows += [*step_rows(layout, list(map(matrix_cells, results))), None]
    rows += estimate_rows(records, names_to_show(records[0], results[0]))
    title, lag = f"{results[0].method.upper()} (se)", results[0].settings.lag
    if lag:
        rows.append(["errors", *(result.settings.se for result in results)])
    if results[0].group is None:
        return Table([title, *map(_part, results)], rows)
    title = ", ".join(filter(None, [title, _part(results[0])]))
    return Table([title, *(str(result.group) for result in results)], rows)


def _test(result: FitResult) -> list[str | Table]:
    assert isinstance(result.details, ChainDetails | RateDetails)
    test = result.details.equality
    assert test is not None
    line = "One chain in all groups: no test"
    if test.p_value is not None:
        plain = result.method == "ml" and result.settings.se in ("model", "bootstrap")
        plain &= not result.settings.continuous or result.settings.se == "model"
        line = (
            f"One chain in all groups: {'' if plain else 'adjusted '}likelihood ratio "
            f"{number(test.statistic, 1)} on {test.df:,} df, p {p_text(test.p_value, equals='= ')}"
        )
    if not test.cells:
        return [line]
    rows = [
        [
            f"{cell.start} -> {cell.end}",
            *(number(share, 3) for share in cell.shares.values()),
            number(cell.chi_square, 1),
        ]
        for cell in test.cells
    ]
    return [line, Table(["differ most", *test.cells[0].shares, "chi-square"], rows)]
