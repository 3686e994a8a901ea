"""Distances as records, and as tables for the terminal."""

from collections.abc import Callable

import numpy as np

from mlplql.distances.kinds import Flag, notes_for
from mlplql.distances.pairwise import PairBlock, PairwiseDistances
from mlplql.readers.content import Reading
from mlplql.report.columns import Labels, row_of
from mlplql.report.fit_table import read_as
from mlplql.report.machine import Record
from mlplql.report.numbers import estimate_and_interval, significant
from mlplql.report.terminal import Table, read_line
from mlplql.text import counted, listing

SQUARE_UP_TO = 20
_LEAST_SYMMETRIC = 200


def pair_columns(distances: PairwiseDistances, block: PairBlock) -> Record:
    assert block.measured.errors
    se, lower, upper = block.measured.errors
    model = distances.model and {
        "model": distances.model[0].layout.definition.name,
        "method": distances.model[1].name,
    }
    return {
        "from": Labels(block.first, distances.names),
        "to": Labels(block.second, distances.names),
        "sites": block.sites,
        "distance": block.measured.distance,
        "se": se,
        "lower": lower,
        "upper": upper,
        "notes": Labels.of(block.measured.flags, notes_for),
        "kind": distances.kind,
        **(model or {}),
        **block.extras,
    }


def _texts(distances: PairwiseDistances, block: PairBlock) -> list[tuple[Record, str, str]]:
    """Each pair's record, its distance with the error, and its interval."""
    columns, result = pair_columns(distances, block), []
    for row, flags in enumerate(block.measured.flags.tolist()):
        record = row_of(columns, row)
        text, interval = estimate_and_interval({**record, "estimate": record["distance"]})
        result.append((record, text + "*" * bool(flags & Flag.SATURATED), interval))
    return result


def _listed(distances: PairwiseDistances, blocks: list[PairBlock], second: str = "to") -> Table:
    tests = [name for name in ("bowker", "stuart") if name in blocks[0].extras]
    shown = [f"{name.title()} p" for name in tests] or [f"{100 * distances.level:.10g}% interval"]
    rows = [
        [record["from"], record["to"], f"{record['sites']:,}", text]
        + ([significant(record[name]["p_value"], 2) for name in tests] or [interval])
        for block in blocks
        for record, text, interval in _texts(distances, block)
    ]
    return Table(["from", second, "sites", "distance (se)", *shown], rows, left=2)


def distance_report(
    distances: PairwiseDistances,
    reading: Reading,
    deletion: str,
    advance: Callable[[int], None],
    *,
    symmetry: bool,
) -> list[str | Table]:
    what = distances.kind
    if distances.model:
        estimator, method = distances.model
        what += f" under {estimator.layout.definition.name} by {method.name.upper()}"
    parts: list[str | Table] = [
        read_line(reading.name, read_as(reading.alphabet, reading.format)),
        f"{counted(len(distances.names), 'sequence')}, {counted(distances.sites, 'site')}, "
        f"{deletion} deletion, states {listing(distances.states, 24)}",
        f"Distance {what}" + (", from row to column" if distances.directed else ""),
    ]
    if distances.reference is not None:
        parts.append(_listed(distances, list(distances.blocks(once=False, symmetry=symmetry))))
    elif symmetry:
        parts += _least_symmetric(distances, advance)
    elif len(distances.names) <= SQUARE_UP_TO:
        parts[-1] = f"{parts[-1]}, with standard errors"
        parts.append(_square(distances))
    else:
        parts += _nearest(distances, advance)
    return parts + ["* saturated"] * (Flag.SATURATED in distances.examples)


def _square(distances: PairwiseDistances) -> Table:
    cells = {
        (record["from"], record["to"]): text
        for block in distances.blocks(once=False)
        for record, text, _ in _texts(distances, block)
    }
    names = distances.names
    return Table(["", *names], [[a, *(cells.get((a, b), "-") for b in names)] for a in names])


def _nearest(distances: PairwiseDistances, advance: Callable[[int], None]) -> list[str | Table]:
    matrix = distances.matrix(advance)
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
        _listed(distances, [distances.compute((everyone, nearest))], "nearest"),
    ]


def _least_symmetric(
    distances: PairwiseDistances, advance: Callable[[int], None]
) -> list[str | Table]:
    kept = np.zeros((3, 0))
    rejected = {"bowker": 0, "stuart": 0}
    for block in distances.blocks(once=True, symmetry=True):
        for name in rejected:
            rejected[name] += int((block.extras[name]["p_value"] < 0.05).sum())
        kept = np.hstack([kept, [block.extras["bowker"]["p_value"], block.first, block.second]])
        kept = kept[:, np.argsort(kept[0], kind="stable")[:_LEAST_SYMMETRIC]]
        advance(len(block.first))
    first, second = np.ascontiguousarray(kept[1:], np.int64)
    return [
        f"Of {counted(distances.seen, 'pair')}, {rejected['bowker']:,} fail Bowker's test at the "
        f"5% level and {rejected['stuart']:,} fail Stuart's",
        "Least symmetric first" + "; --format tsv gives every pair" * (distances.seen > len(first)),
        _listed(distances, [distances.compute((first, second), symmetry=True)]),
    ]
