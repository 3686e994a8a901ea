"""The table of `score`."""

import numpy as np

from mlplql.jobs.score import ScoredPieces
from mlplql.report.tables.numbers import number
from mlplql.report.tables.terminal import Table

_CHAINS_SHOWN = 4  # in the table; with more it has the best one's value alone


def score_table(
    pieces: ScoredPieces, names: list[str], *, windows: bool, most: int | None = None
) -> Table:
    """A row for each record or window, up to `most`; `names` are the chains'."""
    scores, (best, log_odds) = pieces.scores, pieces.scores.ranking()
    few = len(names) <= _CHAINS_SHOWN
    values = scores.log_likelihood if few else scores.log_likelihood.max(1, keepdims=True)
    ranked, rows = len(names) > 1, []
    for k, record in enumerate(scores.records[:most]):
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
