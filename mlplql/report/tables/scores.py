"""The table of `score`."""

import numpy as np

from mlplql.arrays import Array
from mlplql.jobs.score import ScoredPieces
from mlplql.report.tables.numbers import number, p_text
from mlplql.report.tables.terminal import Table

_CHAINS_SHOWN = 4  # in the table; with more it has the best one's value alone


def score_table(
    pieces: ScoredPieces,
    names: list[str],
    *,
    windows: bool,
    top: int | None = None,
    most: int | None = None,
) -> Table:
    """A row for each record or window, up to `most`; `names` are the chains'."""
    scores, (best, log_odds) = pieces.scores, pieces.scores.ranking()
    values = scores.log_likelihood[:most]

    def texts(numbers: Array, places: int = 2) -> list[str]:
        return [number(x if np.isfinite(x) else None, places) for x in numbers[:most].tolist()]

    counts = [("start", scores.spans[:, 0]), ("end", scores.spans[:, 1])] * windows
    counts.append(("transitions", scores.transitions))
    columns = [("record", scores.records[:most])]
    columns += [(heading, list(map(str, own[:most].tolist()))) for heading, own in counts]
    if top:
        for rank, places in enumerate(scores.top(top)[:most].T, 1):
            columns.append((f"chain {rank}", [names[k] for k in places.tolist()]))
            columns.append(("log-likelihood", texts(values[np.arange(len(places)), places])))
    elif len(names) <= _CHAINS_SHOWN:
        columns += zip(names, map(texts, values.T), strict=True)
    else:
        columns.append(("log-likelihood", texts(values.max(1))))
    columns.append(("per symbol", texts(scores.per_symbol_of(best), 4)))
    if scores.frames is not None:
        frames = scores.best_frames()[:most].tolist()
        columns.append(("frame", [f"{frame:+}" if frame else "NA" for frame in frames]))
    if pieces.p_values is not None:
        found = pieces.p_values[:most, -1].tolist()
        columns.append(("p", [p_text(p if np.isfinite(p) else None) for p in found]))
    if len(names) > 1 and not top:
        columns.append(("log-odds", texts(log_odds)))
        columns.append(("best", [[*names, "NA"][k] for k in best[:most].tolist()]))
    header, cells = zip(*columns, strict=True)
    return Table(list(header), list(map(list, zip(*cells, strict=True))))
