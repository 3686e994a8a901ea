"""The table of pooled fits, with one column for each method."""

from collections.abc import Sequence

from mlplql.counts.stack import CountStack
from mlplql.jobs.fit_result import (
    ChainDetails,
    FitResult,
    LatticeDetails,
    RateDetails,
    RegressionDetails,
)
from mlplql.options.mentions import ALL_ROWS, command
from mlplql.readers.runs import Reading
from mlplql.report.machine.columns import row_of
from mlplql.report.machine.lines import Record
from mlplql.report.machine.records import fit_columns
from mlplql.report.tables.matrix import (
    class_lines,
    fits_a_screen,
    forecast_names,
    forecast_tables,
    matrix_summary,
    matrix_tables,
)
from mlplql.report.tables.numbers import estimate_and_interval, number, p_text
from mlplql.report.tables.terminal import Table, read_line
from mlplql.text import counted, listing

_PARAMETERS_SHOWN = 60  # of a model that has more; or of a large saturated one, none
_SHARES_SHOWN = 24


def input_summary(readings: Sequence[Reading], counts: CountStack, memory: int = 1) -> list[str]:
    kinds = list(dict.fromkeys(reading.read_as for reading in readings))
    total = counts.total(memory + 1)[0].item()
    sizes = [
        counted(int(total), "transition") if isinstance(total, int) else f"a total of {total:,.8g}",
        f"{counted(int(counts.skipped[0]), 'symbol')} skipped",
    ]
    if records := sum(reading.records for reading in readings):
        sizes.insert(0, counted(records, "record"))
    where = listing((reading.name for reading in readings), 3)
    return [read_line(where, "; ".join(kinds[:5])), ", ".join(sizes)]


def fit_report(results: Sequence[FitResult]) -> list[str | Table]:
    """The lines and tables of a pooled fit, with its methods side by side."""
    first, details = results[0], results[0].details
    records = [summary_of(result) for result in results]
    parts: list[str | Table]
    if isinstance(details, ChainDetails):
        summary = input_summary(first.readings, details.seen, details.layout.memory)
        parts = [*summary, model_line(first, details), *matrix_tables(results)]
        parts += estimate_tables([without_matrices(record, first) for record in records])
        parts += forecast_tables(results)
    elif isinstance(details, RateDetails):
        from mlplql.report.tables.rates import rate_tables, time_tables, without_the_plain

        parts = [*rate_heading(results, details), *rate_tables(first, details)]
        parts += estimate_tables([without_the_plain(records[0], first, details)])
        parts += time_tables(first, details)
    elif isinstance(details, RegressionDetails):
        parts = [*_regression_heading(results, details), *estimate_tables(records)]
        parts += _covariate_tests(results)
    else:
        parts = [*_lattice_heading(first, details), *estimate_tables(records)]
    closing = _closing_lines(results)
    return [*parts, "", *closing] if closing else parts


def model_line(result: FitResult, details: ChainDetails) -> str:
    definition, line = details.layout.definition, f"Model {result.model}"
    if not definition.is_chain:
        line += f" of {definition.order + 1} neighbours"
    elif definition.order > 1:
        line += f" of order {definition.order}"
    if result.settings.overlap > 1 and details.se_groups is not None and result.group is None:
        line += f" at lag {result.settings.lag:,}"
    line += f" on the states {listing(result.states, 24)}"
    if result.settings.se != "model":
        line += "; no errors" if result.settings.se == "none" else f"; {result.settings.se} errors"
    if details.se_memory is not None:
        line += f", memory {details.se_memory}"
    if details.se_groups is not None and result.group is None:
        groups = "block" if result.settings.se == "block" else "record"
        line += f" from {counted(details.se_groups.records, groups)}"
    return line


def rate_heading(results: Sequence[FitResult], details: RateDetails) -> list[str]:
    """Of one fit in continuous time, or of one for each group."""
    from mlplql.report.tables.rates import time_line

    first, kind = results[0], results[0].settings.se
    where = listing((reading.name for reading in first.readings), 3)
    lines = [read_line(where, first.readings[0].format)]
    if details.visits is not None and details.group is None:
        lines.append(
            f"{counted(details.visits.subjects, 'subject')}, "
            f"{counted(details.visits.number, 'gap')} between visits, "
            f"{counted(int(first.skipped[0]), 'visit')} skipped"
        )
    errors = "" if kind == "model" else f"; {kind} errors"
    lines.append(f"Model {first.model} on the states {listing(first.states, 24)}{errors}")
    return [*lines, time_line(details.time, first.states)]


def _regression_heading(results: Sequence[FitResult], details: RegressionDetails) -> list[str]:
    first, link = results[0], ", with a logit link" if details.logit_link else ""
    order = f" of order {details.order}" if details.order > 1 else ""
    assert first.transitions is not None
    lines = [
        read_line(first.readings[0].name, first.readings[0].format),
        f"{counted(details.subjects, 'subject')}, {counted(first.transitions[0], 'transition')}, "
        f"{first.skipped[0]:,} dropped",
        f"Model {first.model}{order} on the states {listing(first.states, 24)}{link}",
        "Errors: " + ", ".join(f"{r.method.upper()} {r.settings.se}" for r in results),
    ]
    if details.time is not None:
        from mlplql.report.tables.rates import time_line

        lines.append(time_line(details.time, first.states) + "; hr is a hazard ratio")
    for place, at in enumerate(details.predict, 1):
        values = ",".join(f"{name}={value}" for name, value in at.items())
        lines.append(f"P{place if place > 1 else ''} is the matrix at {values}")
    return lines


def _lattice_heading(result: FitResult, details: LatticeDetails) -> list[str]:
    source = counted(result.settings.replicates, "bootstrap grid")
    if details.block:
        source = f"blocks of {details.block} x {details.block}"
    return [
        read_line(result.readings[0].name, result.readings[0].format),
        f"{details.shape[0]:,} x {details.shape[1]:,} cells, {result.skipped[0]:,} missing, "
        f"states {listing(result.states)}",
        f"Model {result.model}; errors from {source}",
    ]


def summary_of(result: FitResult) -> Record:
    """A pooled fit's plain record, without what is too large for a table."""
    columns = fit_columns(result)
    if isinstance(result.details, ChainDetails):
        columns["parameters"] = columns["parameters"].select(slice(_PARAMETERS_SHOWN))
        if len(result.states) > _SHARES_SHOWN:
            names = columns["derived"].names
            shares = {f"pi_{state}" for state in result.states}
            columns["derived"] = columns["derived"].select(
                [k for k, n in enumerate(names) if n not in shares]
            )
    record: Record = row_of(
        columns | dict.fromkeys(["matrix", "matrix_se", "joint", "covariance", "rates_covariance"]),
        0,
    )
    return record


def without_matrices(record: Record, result: FitResult) -> Record:
    """Less the quantities that are shown as the cells of a matrix."""
    assert isinstance(result.details, ChainDetails)
    shown = {name for names in forecast_names(result).values() for row in names for name in row}
    if result.settings.absorbing:  # the equilibrium is then where the chain ends
        shown.update(f"pi_{state}" for state in result.states)
    derived = {name: value for name, value in record["derived"].items() if name not in shown}
    cells = result.details.layout.definition.free_rows
    return record | {"parameters": {} if cells else record["parameters"], "derived": derived}


def _covariate_tests(results: Sequence[FitResult]) -> list[Table]:
    rows = [
        [
            test.covariate,
            result.method.upper(),
            number(test.statistic, 1),
            str(test.df),
            p_text(test.p_value),
        ]
        for result in results
        if isinstance(result.details, RegressionDetails)
        for test in result.details.tests
    ]
    return (
        [
            Table(
                [
                    "no effect of",
                    "method",
                    "statistic" if results[0].settings.continuous else "Wald",
                    "df",
                    "p",
                ],
                rows,
                left=2,
            )
        ]
        if rows
        else []
    )


def _closing_lines(results: Sequence[FitResult]) -> list[str]:
    first, lines = results[0], []
    if not isinstance(details := first.details, ChainDetails):
        return class_lines(results) if isinstance(details, RateDetails) else []
    count, layout = first.fits.quantities.first, details.layout
    if layout.definition.free_rows and not fits_a_screen(layout):
        lines += matrix_summary(first)
    elif count > _PARAMETERS_SHOWN and not layout.definition.free_rows:
        lines.append(
            f"These are {_PARAMETERS_SHOWN} of {count:,} parameters; {ALL_ROWS} gives all."
        )
    lines += class_lines(results)
    if test := details.goodness_of_fit:
        p_value = f"too few counts for p; see {command('check')}"
        if test.p_value is not None:
            p_value = f"p {p_text(test.p_value, equals='= ')}"
        statistic = f"G = {test.statistic:.1f} on {test.df:,} df"
        lines.append(f"Against the saturated chain: {statistic}, {p_value}")
    return lines


def estimate_tables(records: Sequence[Record]) -> list[Table]:
    """One method has its intervals beside its estimates; several have a second table for them."""
    first, labels = records[0], [record["method"].upper() for record in records]
    kind = "profile" if first["interval"] == "profile" else "interval"
    interval = f"{100 * first['level']:.10g}% {kind}"
    estimates: list[list[str] | None] = []
    intervals: list[list[str]] = []
    for key in ("parameters", "derived"):
        for name in first[key]:
            values = [record[key][name] for record in records]
            texts, spans = zip(*map(estimate_and_interval, values), strict=True)
            fixed = name in first["fixed"]
            estimates.append([name, *(f"{text} (fixed)" if fixed else text for text in texts)])
            only_interval = any(v["se"] is None and s for v, s in zip(values, spans, strict=True))
            if len(records) == 1 or (key == "parameters" and not fixed) or only_interval:
                intervals.append([name, *spans])
        if first[key]:
            estimates.append(None)
    objectives = ["NA" if r["objective"] is None else f"{r['objective']:z.3f}" for r in records]
    estimates += [["objective", *objectives], ["status", *(r["status"] for r in records)]]
    header = ["", *(f"{label} (se)" for label in labels)]
    p_values = [
        [name, *(p_text(record["parameters"][name]["p_value"]) for record in records)]
        for name, value in first["parameters"].items()
        if "p_value" in value
    ]
    if len(records) > 1:
        more = [Table([interval, *labels], intervals), Table(["p", *labels], p_values)]
        return [Table(header, estimates), *(table for table in more if table.rows)]
    for heading, cells in ((interval, intervals), ("p", p_values)):
        if cells:
            beside = iter(cell for _, cell in cells)
            header, estimates = (
                [*header, heading],
                [row and [*row, next(beside, "")] for row in estimates],
            )
    return [Table(header, estimates)]
