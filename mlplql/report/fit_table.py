"""The table of a pooled fit."""

from collections.abc import Sequence

from mlplql.counts.tally import Tally
from mlplql.report.machine import Record
from mlplql.report.numbers import estimate_and_interval
from mlplql.report.terminal import Table
from mlplql.text import counted, listing

_ALPHABETS = {"dna": "DNA", "protein": "protein"}


def read_as(alphabet: str, form: str) -> str:
    return f"{_ALPHABETS[alphabet]}, {form}" if alphabet in _ALPHABETS else form


def input_summary(tally: Tally) -> list[str]:
    kinds = dict.fromkeys(read_as(reading.alphabet, reading.format) for reading in tally.readings)
    records = sum(reading.records for reading in tally.readings)
    sizes = [
        *[counted(records, "record")] * bool(records),
        counted(int(tally.stack.total(2)[0]), "transition"),
        f"{counted(int(tally.stack.skipped[0]), 'symbol')} skipped",
    ]
    return [f"Read {tally.where} ({'; '.join(list(kinds)[:5])})", ", ".join(sizes)]


def fit_report(tally: Tally, records: Sequence[Record]) -> list[str | Table]:
    first = records[0]
    parts: list[str | Table] = [
        *input_summary(tally),
        f"Model {first['model']} on the states {listing(first['states'], 24)}",
    ]
    labels = [record["method"].upper() for record in records]
    interval = f"{100 * first['level']:.10g}% interval"
    estimates: list[list[str] | None] = []
    intervals: list[list[str] | None] = []
    for key in ("parameters", "derived"):
        for name in first[key]:
            texts = [estimate_and_interval(record[key][name]) for record in records]
            mark = " (fixed)" * (name in first["fixed"])
            estimates.append([name, *(text + mark for text, _ in texts)])
            if (
                len(records) == 1
                or key == "parameters"
                or any(
                    r[key][name]["se"] is None and t
                    for r, (_, t) in zip(records, texts, strict=True)
                )
            ):
                intervals.append([name, *(text for _, text in texts)])
        if estimates:
            estimates.append(None)
    objectives = ["NA" if r["objective"] is None else f"{r['objective']:z.3f}" for r in records]
    estimates += [["objective", *objectives], ["status", *(r["status"] for r in records)]]
    header = ["", *(f"{label} (se)" for label in labels)]
    if len(records) > 1:
        return [*parts, Table(header, estimates), Table([interval, *labels], intervals)]
    beside = iter(row[1] for row in intervals if row)
    return [
        *parts,
        Table([*header, interval], [row and [*row, next(beside, "")] for row in estimates]),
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
