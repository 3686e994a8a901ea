"""The tables of `distance`."""

import numpy as np

from mlplql.distances.kinds import Flag
from mlplql.distances.pairwise import PairBlock, PairwiseDistances
from mlplql.distances.summaries import TEST_LEVEL, Overview
from mlplql.jobs.distance import DistanceResult
from mlplql.options.mentions import ALL_ROWS
from mlplql.report.machine.columns import row_of
from mlplql.report.machine.lines import Record
from mlplql.report.machine.pairs import pair_columns
from mlplql.report.tables.numbers import estimate_and_interval, significant
from mlplql.report.tables.terminal import PAGE, Table, read_line
from mlplql.text import counted, listing


def _texts(distances: PairwiseDistances, block: PairBlock) -> list[tuple[Record, str, str]]:
    """Each pair's record, its distance with the error, and its interval."""
    columns, result = pair_columns(distances, block), []
    for row, flags in enumerate(block.measured.flags.tolist()):
        record = row_of(columns, row)
        text, interval = estimate_and_interval({**record, "estimate": record["distance"]})
        result.append((record, f"{text}*" if flags & Flag.SATURATED else text, interval))
    return result


def _listed(distances: PairwiseDistances, blocks: list[PairBlock], second: str = "to") -> Table:
    tests = [name for name in ("bowker", "stuart") if name in blocks[0].symmetry]
    shown = [f"{name.title()} p" for name in tests] or [f"{100 * distances.level:.10g}% interval"]
    rows = [
        [record["from"], record["to"], f"{record['sites']:,}", text]
        + ([significant(record[name]["p_value"], 2) for name in tests] or [interval])
        for block in blocks
        for record, text, interval in _texts(distances, block)
    ]
    table = Table(["from", second, "sites", "distance (se)", *shown], rows, left=2)
    return table if table.width() <= PAGE else table.under_headings()


def distance_report(result: DistanceResult, overview: Overview) -> list[str | Table]:
    """The lines and tables of `distance`, from the `overview` of all the pairs."""
    distances, reading, deletion = result.distances, result.reading, result.deletion
    what = distances.kind
    if distances.model:
        estimator, method = distances.model
        what += f" under {estimator.layout.definition.name} by {method.name.upper()}"
    parts: list[str | Table] = [
        read_line(reading.name, reading.read_as),
        f"{counted(len(distances.names), 'sequence')}, {counted(distances.sites, 'site')}, "
        f"{deletion} deletion, states {listing(distances.states, 24)}",
        f"Distance {what}" + (", from row to column" if distances.directed else ""),
    ]
    if overview.rejected is not None:
        parts += _least_symmetric(distances, overview.blocks[0], overview.rejected)
    elif overview.span is not None:
        parts += _nearest(distances, overview.blocks[0], *overview.span)
    elif distances.reference is not None:
        parts.append(_listed(distances, overview.blocks))
    else:
        parts[-1] = f"{parts[-1]}, with standard errors"
        parts.append(_square(distances, overview.blocks))
    if Flag.SATURATED in distances.examples:
        parts.append("* saturated")
    return parts


def _square(distances: PairwiseDistances, blocks: list[PairBlock]) -> Table:
    cells = {
        (record["from"], record["to"]): text
        for block in blocks
        for record, text, _ in _texts(distances, block)
    }
    names = distances.names
    return Table(["", *names], [[a, *(cells.get((a, b), "-") for b in names)] for a in names])


def _nearest(
    distances: PairwiseDistances, pairs: PairBlock, least: float, most: float
) -> list[str | Table]:
    span = f"All distances lie between {least:.4g} and {most:.4g}"
    return [
        "No distance exists" if np.isnan(least) else span,
        f"Each sequence's nearest; {ALL_ROWS} gives every pair",
        _listed(distances, [pairs], "nearest"),
    ]


def _least_symmetric(
    distances: PairwiseDistances, pairs: PairBlock, rejected: dict[str, int]
) -> list[str | Table]:
    more = f"; {ALL_ROWS} gives every pair" if distances.seen > len(pairs.first) else ""
    return [
        f"Of {counted(distances.seen, 'pair')}, {rejected['bowker']:,} fail Bowker's test at the "
        f"{TEST_LEVEL:.0%} level and {rejected['stuart']:,} fail Stuart's",
        f"Least symmetric first{more}",
        _listed(distances, [pairs]),
    ]
