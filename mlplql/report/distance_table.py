"""Distances as records, and as tables for the terminal."""

from collections.abc import Callable

import numpy as np

from mlplql.distances.kinds import Flag, notes_for
from mlplql.distances.survey import PairBlock, Survey
from mlplql.readers.content import Reading
from mlplql.report.columns import Labels, row_of
from mlplql.report.fit_table import read_as
from mlplql.report.machine import Record
from mlplql.report.numbers import estimate_and_interval, significant
from mlplql.report.terminal import Table, read_line
from mlplql.text import counted, listing

SQUARE_UP_TO = 20
_LEAST_SYMMETRIC = 200


def pair_columns(survey: Survey, block: PairBlock) -> Record:
    assert block.measured.errors
    se, lower, upper = block.measured.errors
    model = survey.model and {
        "model": survey.model[0].layout.definition.name,
        "method": survey.model[1].name,
    }
    return {
        "from": Labels(block.first, survey.names),
        "to": Labels(block.second, survey.names),
        "sites": block.sites,
        "distance": block.measured.distance,
        "se": se,
        "lower": lower,
        "upper": upper,
        "notes": Labels.of(block.measured.flags, notes_for),
        "kind": survey.kind,
        **(model or {}),
        **block.extras,
    }


def _texts(survey: Survey, block: PairBlock) -> list[tuple[Record, str, str]]:
    """Each pair's record, its distance with the error, and its interval."""
    columns, result = pair_columns(survey, block), []
    for row, flags in enumerate(block.measured.flags.tolist()):
        record = row_of(columns, row)
        text, interval = estimate_and_interval({**record, "estimate": record["distance"]})
        result.append((record, text + "*" * bool(flags & Flag.SATURATED), interval))
    return result


def _listed(survey: Survey, blocks: list[PairBlock], second: str = "to") -> Table:
    tests = [name for name in ("bowker", "stuart") if name in blocks[0].extras]
    shown = [f"{name.title()} p" for name in tests] or [f"{100 * survey.level:.10g}% interval"]
    rows = [
        [record["from"], record["to"], f"{record['sites']:,}", text]
        + ([significant(record[name]["p_value"], 2) for name in tests] or [interval])
        for block in blocks
        for record, text, interval in _texts(survey, block)
    ]
    return Table(["from", second, "sites", "distance (se)", *shown], rows, left=2)


def distance_report(
    survey: Survey,
    reading: Reading,
    deletion: str,
    advance: Callable[[int], None],
    *,
    symmetry: bool,
) -> list[str | Table]:
    what = survey.kind
    if survey.model:
        what += f" under {survey.model[0].layout.definition.name} by {survey.model[1].name.upper()}"
    parts: list[str | Table] = [
        read_line(reading.name, read_as(reading.alphabet, reading.format)),
        f"{counted(len(survey.names), 'sequence')}, {counted(survey.sites, 'site')}, {deletion} "
        f"deletion, states {listing(survey.states, 24)}",
        f"Distance {what}" + (", from row to column" if survey.directed else ""),
    ]
    if survey.reference is not None:
        parts.append(_listed(survey, list(survey.blocks(once=False, symmetry=symmetry))))
    elif symmetry:
        parts += _least_symmetric(survey, advance)
    elif len(survey.names) <= SQUARE_UP_TO:
        parts[-1] = f"{parts[-1]}, with standard errors"
        parts.append(_square(survey))
    else:
        parts += _nearest(survey, advance)
    return parts + ["* saturated"] * (Flag.SATURATED in survey.examples)


def _square(survey: Survey) -> Table:
    cells = {
        (record["from"], record["to"]): text
        for block in survey.blocks(once=False)
        for record, text, _ in _texts(survey, block)
    }
    names = survey.names
    return Table(["", *names], [[a, *(cells.get((a, b), "-") for b in names)] for a in names])


def _nearest(survey: Survey, advance: Callable[[int], None]) -> list[str | Table]:
    matrix = survey.matrix(advance)
    np.fill_diagonal(matrix, np.nan)
    nearest = np.array([np.nan_to_num(row, nan=np.inf).argmin() for row in matrix])
    everyone = np.arange(len(matrix))
    nearest = np.where(nearest == everyone, (everyone + 1) % len(matrix), nearest)
    low, high = np.fmin.reduce(matrix, axis=None), np.fmax.reduce(matrix, axis=None)
    return [
        "No distance exists"
        if np.isnan(low)
        else f"All distances lie between {low:.4g} and {high:.4g}",
        "Each sequence's nearest; --format matrix or tsv gives every pair",
        _listed(survey, [survey.compute((everyone, nearest))], "nearest"),
    ]


def _least_symmetric(survey: Survey, advance: Callable[[int], None]) -> list[str | Table]:
    kept = np.zeros((3, 0))
    rejected = {"bowker": 0, "stuart": 0}
    for block in survey.blocks(once=True, symmetry=True):
        for name in rejected:
            rejected[name] += int((block.extras[name]["p_value"] < 0.05).sum())
        kept = np.hstack([kept, [block.extras["bowker"]["p_value"], block.first, block.second]])
        kept = kept[:, np.argsort(kept[0], kind="stable")[:_LEAST_SYMMETRIC]]
        advance(len(block.first))
    first, second = np.ascontiguousarray(kept[1:], np.int64)
    return [
        f"Of {counted(survey.seen, 'pair')}, {rejected['bowker']:,} fail Bowker's test at the "
        f"5% level and {rejected['stuart']:,} fail Stuart's",
        "Least symmetric first" + "; --format tsv gives every pair" * (survey.seen > len(first)),
        _listed(survey, [survey.compute((first, second), symmetry=True)]),
    ]
