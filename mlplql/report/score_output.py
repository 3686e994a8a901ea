"""Writing the results of `score`."""

import numpy as np

from mlplql.errors import UsageError
from mlplql.jobs.score import ScoredPieces, Scoring
from mlplql.report.bedgraph import bedgraph_text
from mlplql.report.columns import Labels, Texts, long_text
from mlplql.report.machine import Record
from mlplql.report.numbers import number
from mlplql.report.terminal import RunningTable, Table
from mlplql.report.writer import Writer

SCHEMA = "mlplql.score/1"
_CHAINS_SHOWN = 4  # in the table; with more it has the best one's value alone


def score_columns(pieces: ScoredPieces, names: list[str]) -> Record:
    scores = pieces.scores
    best, log_odds = scores.ranking()
    return {
        "record": Texts(scores.records),
        "transitions": scores.transitions,
        "log_likelihood": dict(zip(names, scores.log_likelihood.T, strict=True)),
        "best": Labels(best, [*names, None]),
        "log_odds": log_odds,
        "start": scores.spans[:, 0],
        "end": scores.spans[:, 1],
        "file": pieces.file,
    }


def write_scores(writer: Writer, scoring: Scoring) -> None:
    """Each batch as it comes."""
    names, table = scoring.names, RunningTable()
    if writer.form == "bedgraph" and len(names) > 2:
        raise UsageError(
            "bedgraph has one value a window: the log-odds of two chains, or one's score"
        )
    for batch, pieces in enumerate(scoring):
        scores = pieces.scores
        if writer.form == "bedgraph":
            assert scoring.window is not None
            values = (
                scores.ranking()[1]
                if len(names) == 2
                else np.where(scores.transitions > 0, scores.log_likelihood[:, 0], np.nan)
            )
            text = bedgraph_text(scores.records, scores.spans, values, scoring.window)
        elif writer.form == "table":
            text = table.text(_table(pieces, names, windows=bool(scoring.window)))
        else:
            record = ({"schema": SCHEMA} if writer.form == "json" else {}) | score_columns(
                pieces, names
            )
            text = long_text(record, writer.form, len(scores.records), header=not batch)
        writer.output.write(text)
    writer.notes += scoring.notes()


def _table(pieces: ScoredPieces, names: list[str], *, windows: bool) -> Table:
    scores, (best, log_odds) = pieces.scores, pieces.scores.ranking()
    few = len(names) <= _CHAINS_SHOWN
    values = scores.log_likelihood if few else scores.log_likelihood.max(1, keepdims=True)
    ranked, rows = len(names) > 1, []
    for k, record in enumerate(scores.records):
        counts = [*scores.spans[k].tolist() * windows, int(scores.transitions[k])]
        shown = [number(x if np.isfinite(x) else None, 2) for x in (*values[k], log_odds[k])]
        verdict = [shown.pop(), [*names, "NA"][best[k]]]
        rows.append([record, *map(str, counts), *shown, *verdict * ranked])
    header = [
        "record",
        *["start", "end"] * windows,
        "transitions",
        *(names if few else ["log-likelihood"]),
    ]
    return Table([*header, *["log-odds", "best"] * ranked], rows)
