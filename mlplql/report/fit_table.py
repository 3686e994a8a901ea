"""The table of a pooled fit."""

from collections.abc import Sequence

import numpy as np

from mlplql.counts.tally import Tally
from mlplql.report.columns import row_of
from mlplql.report.machine import Record
from mlplql.report.numbers import estimate_and_interval, p_text
from mlplql.report.terminal import Table, read_line
from mlplql.text import counted, listing

_ALL_SHOWN, _SHOWN = 5000, 50
_ALPHABETS = {"dna": "DNA", "protein": "protein"}


def read_as(alphabet: str, form: str) -> str:
    return f"{_ALPHABETS[alphabet]}, {form}" if alphabet in _ALPHABETS else form


def input_summary(tally: Tally, memory: int = 1) -> list[str]:
    kinds = dict.fromkeys(read_as(reading.alphabet, reading.format) for reading in tally.readings)
    records = sum(reading.records for reading in tally.readings)
    sizes = [
        *[counted(records, "record")] * bool(records),
        counted(int(tally.stack.total(memory + 1)[0]), "transition"),
        f"{counted(int(tally.stack.skipped[0]), 'symbol')} skipped",
    ]
    return [read_line(tally.where, "; ".join(list(kinds)[:5])), ", ".join(sizes)]


def summary_of(columns: Record) -> Record:
    """A pooled fit's plain record, without what is too large for a table."""
    parameters = columns["parameters"]
    count, estimates = len(parameters.names), parameters.parts["estimate"]
    shown = parameters.select(slice(_SHOWN if count > _ALL_SHOWN else None))
    large = {"matrix", "joint", "covariance"} & set(columns)
    record: Record = row_of(columns | {"parameters": shown} | dict.fromkeys(large), 0)
    fixed = len(record["fixed"])
    return record | {
        "count": count,
        "estimated": count == fixed or np.isfinite(estimates).sum() > fixed,
    }


def _model_line(record: Record) -> str:
    order = f" of order {record['order']}" * (record["order"] > 1)
    if "joint" in record:
        order = f" of {record['order'] + 1} neighbours"
    errors = {"model": "", "robust": f"; robust errors, memory {record['se_memory']}"}
    return (
        f"Model {record['model']}{order} on the states {listing(record['states'], 24)}"
        + errors.get(record["se_kind"], f"; {record['se_kind']} errors")
    )


def _closing_lines(record: Record) -> list[str]:
    lines = []
    if len(record["parameters"]) < record["count"]:
        lines.append(
            f"These are {_SHOWN} of {record['count']:,} parameters; --format tsv gives all."
        )
    if test := record.get("goodness_of_fit"):
        p_value = p_text(test["p_value"])
        p_value = (
            "too few counts for p; see `mlplql check`"
            if p_value == "NA"
            else f"p = {p_value}".replace("= <", "<")
        )
        statistic = f"G = {test['statistic']:.1f} on {test['df']:,} df"
        lines.append(f"Against the saturated chain: {statistic}, {p_value}")
    return [""] * bool(lines) + lines


def fit_heading(tally: Tally, record: Record) -> list[str]:
    return [*input_summary(tally, max(1, record["order"])), _model_line(record)]


def estimate_tables(records: Sequence[Record]) -> list[str | Table]:
    first = records[0]
    labels = [record["method"].upper() for record in records]
    interval = f"{100 * first['level']:.10g}% " + (
        "profile" if first["interval"] == "profile" else "interval"
    )
    estimates: list[list[str] | None] = []
    intervals: list[list[str] | None] = []
    for key in ("parameters", "derived"):
        for name in first[key]:
            texts = [estimate_and_interval(record[key][name]) for record in records]
            mark = " (fixed)" * (name in first["fixed"])
            estimates.append([name, *(text + mark for text, _ in texts)])
            if (
                len(records) == 1
                or (key == "parameters" and name not in first["fixed"])
                or any(
                    r[key][name]["se"] is None and t
                    for r, (_, t) in zip(records, texts, strict=True)
                )
            ):
                intervals.append([name, *(text for _, text in texts)])
        if first[key]:
            estimates.append(None)
    objectives = ["NA" if r["objective"] is None else f"{r['objective']:z.3f}" for r in records]
    estimates += [["objective", *objectives], ["status", *(r["status"] for r in records)]]
    header = ["", *(f"{label} (se)" for label in labels)]
    if len(records) > 1:
        return [
            Table(header, estimates),
            Table([interval, *labels], intervals),
            *_closing_lines(first),
        ]
    beside = iter(row[1] for row in intervals if row)
    return [
        Table([*header, interval], [row and [*row, next(beside, "")] for row in estimates]),
        *_closing_lines(first),
    ]


def merged_notes(records: Sequence[Record]) -> list[str]:
    """Each note once, with the methods it concerns unless that is all of them."""
    methods: dict[str, list[str]] = {}
    for record in records:
        for note in record["notes"]:
            methods.setdefault(note, []).append(record["method"])
    return [
        note if len(names) >= len(records) else f"{', '.join(names)}: {note}"
        for note, names in methods.items()
    ]
