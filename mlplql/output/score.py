"""Writing the results of `score`."""

import numpy as np

from mlplql.errors import UsageError
from mlplql.jobs.score import ScoredPieces, Scoring
from mlplql.options.mentions import opt
from mlplql.output.writer import Rows, Writer
from mlplql.report.machine.bedgraph import TrackNames, TrackPart, track_part
from mlplql.report.machine.columns import LabelColumn, Texts
from mlplql.report.machine.lines import Record
from mlplql.report.tables.scores import score_table
from mlplql.scoring.scorer import Scores

SCHEMA = "mlplql.score/1"


def score_columns(pieces: ScoredPieces, names: list[str]) -> Record:
    scores = pieces.scores
    best, log_odds = scores.ranking()
    return {
        "record": Texts(scores.records),
        "transitions": scores.transitions,
        "log_likelihood": dict(zip(names, scores.log_likelihood.T, strict=True)),
        "best": LabelColumn(best, [*names, None]),
        "log_odds": log_odds,
        "start": scores.spans[:, 0],
        "end": scores.spans[:, 1],
        "file": pieces.file,
    }


def write_scores(writer: Writer, scoring: Scoring) -> None:
    """Each batch as it comes."""
    names = scoring.names
    if writer.form == "bedgraph" and (len(names) > 2 or scoring.window is None):
        raise UsageError(
            f"bedgraph needs {opt.window}, and has one value for each: the log-odds of two "
            "chains, or one's score"
        )

    def rows_of(pieces: ScoredPieces) -> Rows:
        schema = {"schema": SCHEMA} if writer.form == "json" else {}
        columns = schema | score_columns(pieces, names)
        return writer.column_rows(columns, len(pieces.scores.records))

    def track(pieces: ScoredPieces) -> TrackPart:
        assert scoring.window is not None
        return _track(pieces.scores, scoring.window)

    if writer.form == "bedgraph":
        track_names = TrackNames()
        for part in scoring.each(track):
            writer.output.write_encoded(track_names.distinct(part))
        writer.notes += track_names.notes()
    elif writer.form == "table":
        for pieces in scoring:
            writer.part_of_table(score_table(pieces, names, windows=bool(scoring.window)))
    else:
        for rows in scoring.each(rows_of):
            writer.put(rows)
    writer.notes += scoring.notes()


def _track(scores: Scores, window: tuple[int, int]) -> TrackPart:
    if scores.log_likelihood.shape[1] == 2:
        values = scores.ranking()[1]
    else:
        values = np.where(scores.transitions > 0, scores.log_likelihood[:, 0], np.nan)
    return track_part(scores.records, scores.spans, values, window)
