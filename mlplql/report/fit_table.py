"""The table of pooled fits, with one column for each method."""

from collections.abc import Sequence

from mlplql.counts.stack import CountStack
from mlplql.jobs.fit_result import ChainDetails, FitResult, LatticeDetails, RegressionDetails
from mlplql.readers.content import Reading
from mlplql.report.columns import row_of
from mlplql.report.machine import Record
from mlplql.report.numbers import estimate_and_interval, p_text
from mlplql.report.records import fit_columns
from mlplql.report.terminal import Table, read_line
from mlplql.text import counted, listing

_ALL_SHOWN, _SHOWN = 5000, 50


def input_summary(readings: Sequence[Reading], counts: CountStack, memory: int = 1) -> list[str]:
    kinds = list(dict.fromkeys(reading.read_as for reading in readings))
    sizes = [
        counted(int(counts.total(memory + 1)[0]), "transition"),
        f"{counted(int(counts.skipped[0]), 'symbol')} skipped",
    ]
    if records := sum(reading.records for reading in readings):
        sizes.insert(0, counted(records, "record"))
    where = listing((reading.name for reading in readings), 3)
    return [read_line(where, "; ".join(kinds[:5])), ", ".join(sizes)]


def fit_report(results: Sequence[FitResult]) -> list[str | Table]:
    first, details = results[0], results[0].details
    if isinstance(details, ChainDetails):
        heading = _chain_heading(first, details)
    elif isinstance(details, RegressionDetails):
        heading = _regression_heading(results, details)
    else:
        heading = _lattice_heading(first, details)
    tables = _estimate_tables([_summary_of(result) for result in results])
    closing = _closing_lines(first)
    return [*heading, *tables, "", *closing] if closing else [*heading, *tables]


def _chain_heading(result: FitResult, details: ChainDetails) -> list[str]:
    definition, line = details.layout.definition, f"Model {result.model}"
    if not definition.is_chain:
        line += f" of {definition.order + 1} neighbours"
    elif definition.order > 1:
        line += f" of order {definition.order}"
    line += f" on the states {listing(result.states, 24)}"
    if result.settings.se != "model":
        line += f"; {result.settings.se} errors"
    if details.se_memory is not None:
        line += f", memory {details.se_memory}"
    if details.se_groups is not None:
        groups = "block" if result.settings.se == "block" else "record"
        line += f" from {counted(details.se_groups, groups)}"
    return [*input_summary(result.readings, details.counts, definition.memory), line]


def _regression_heading(results: Sequence[FitResult], details: RegressionDetails) -> list[str]:
    first, link = results[0], ", with a logit link" if details.logit_link else ""
    assert first.transitions is not None
    lines = [
        read_line(first.readings[0].name, first.readings[0].format),
        f"{counted(details.subjects, 'subject')}, {counted(first.transitions[0], 'transition')}, "
        f"{first.skipped[0]:,} dropped",
        f"Model {first.model} on the states {listing(first.states, 24)}{link}",
        "Errors: " + ", ".join(f"{r.method.upper()} {r.settings.se}" for r in results),
    ]
    for number, at in enumerate(details.predict, 1):
        values = ",".join(f"{name}={value}" for name, value in at.items())
        lines.append(f"P{number if number > 1 else ''} is the matrix at {values}")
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


def _summary_of(result: FitResult) -> Record:
    """A pooled fit's plain record, without what is too large for a table."""
    columns = fit_columns(result)
    if result.fits.quantities.first > _ALL_SHOWN:
        columns["parameters"] = columns["parameters"].select(slice(_SHOWN))
    record: Record = row_of(columns | dict.fromkeys(["matrix", "joint", "covariance"]), 0)
    return record


def _closing_lines(result: FitResult) -> list[str]:
    lines, count = [], result.fits.quantities.first
    if count > _ALL_SHOWN:
        lines.append(f"These are {_SHOWN} of {count:,} parameters; --format tsv gives all.")
    if isinstance(result.details, ChainDetails) and (test := result.details.goodness_of_fit):
        p_value = "too few counts for p; see `mlplql check`"
        if test.p_value is not None:
            p_value = f"p {p_text(test.p_value, equals='= ')}"
        statistic = f"G = {test.statistic:.1f} on {test.df:,} df"
        lines.append(f"Against the saturated chain: {statistic}, {p_value}")
    return lines


def _estimate_tables(records: Sequence[Record]) -> list[Table]:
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
    if len(records) > 1:
        return [Table(header, estimates), Table([interval, *labels], intervals)]
    beside = iter(span for _, span in intervals)
    return [Table([*header, interval], [row and [*row, next(beside, "")] for row in estimates])]
