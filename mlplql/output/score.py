"""Writing the results of `score`."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.jobs.score import ScoredPieces, Scoring
from mlplql.options.mentions import opt
from mlplql.output.writer import Rows, Writer
from mlplql.report.machine.bedgraph import TrackNames, TrackPart, track_part
from mlplql.report.machine.columns import LabelColumn, RankedColumns, Texts
from mlplql.report.machine.lines import Record
from mlplql.report.messages.wording import gravest_first, warnings_of
from mlplql.report.tables.scores import score_table
from mlplql.report.tables.terminal import Table
from mlplql.scoring.scorer import Scores

R = TypeVar("R")
SCHEMA = "mlplql.score/1"


def score_columns(
    pieces: ScoredPieces, names: list[str], top: int | None, warnings: list[str], form: str
) -> Record:
    """With `top`, only so many of the best chains are in each row."""
    scores, p_values = pieces.scores, pieces.p_values
    best, log_odds = scores.ranking()
    places = scores.top(top) if top else None

    def by_chain(values: Array) -> Record | RankedColumns:
        if places is None:
            return dict(zip(names, values.T, strict=False))
        return RankedColumns(names, places, np.take_along_axis(values, places, 1))

    record = {
        "record": Texts(scores.records),
        "transitions": scores.transitions,
        "log_likelihood": by_chain(scores.log_likelihood),
        "best": LabelColumn(best, [*names, None]),
        "log_odds": log_odds,
        "start": scores.spans[:, 0],
        "end": scores.spans[:, 1],
        "file": pieces.file,
        "per_symbol": scores.per_symbol_of(best),
    }
    if places is not None and form != "json":
        record["chain"] = {str(k): LabelColumn(own, names) for k, own in enumerate(places.T, 1)}
    if p_values is not None:
        record |= {"p_value": by_chain(p_values), "best_p_value": p_values[:, -1]}
    if scores.frames is not None:
        frames = scores.best_frames()
        record["frame"] = LabelColumn.of(frames, lambda frame: abs(frame) or None)
        record["strand"] = LabelColumn(np.sign(frames), [None, "forward", "reverse"])
    return ({"schema": SCHEMA} if form == "json" else {}) | record | {"warnings": warnings}


def write_scores(writer: Writer, scoring: Scoring) -> None:
    """Each batch as it comes."""
    names = scoring.names
    if writer.form == "bedgraph" and (len(names) > 2 or scoring.window is None):
        raise UsageError(
            f"bedgraph needs {opt.window}, and has one value for each: the log-odds of two "
            "chains, or one's score"
        )

    warnings = warnings_of(scoring.notes_on_chains())

    def rows_of(pieces: ScoredPieces) -> Rows:
        columns = score_columns(pieces, names, scoring.top, warnings, writer.form)
        return writer.column_rows(columns, len(pieces.scores.records))

    def track(pieces: ScoredPieces) -> TrackPart:
        assert scoring.window is not None
        return _track(pieces.scores, scoring.window)

    def table(pieces: ScoredPieces) -> Table:
        return score_table(pieces, names, windows=bool(scoring.window), top=scoring.top)

    track_names = TrackNames()
    if writer.form == "bedgraph":
        _write(
            writer,
            scoring,
            track,
            lambda own: writer.output.write_encoded(track_names.distinct(own)),
        )
    elif writer.form == "table":
        _write(writer, scoring, table, writer.part_of_table)
    else:
        _write(writer, scoring, rows_of, writer.put)
    writer.notes += track_names.notes()
    writer.notes += gravest_first(scoring.notes())


def _write(
    writer: Writer, scoring: Scoring, make: Callable[[ScoredPieces], R], put: Callable[[R], None]
) -> None:
    """Workers `make` each batch's text. Any plot is drawn at the end."""
    if writer.plot is None:
        for made in scoring.each(make):
            put(made)
        return
    from mlplql.report.plots.scores import Plotted, score_plot

    plotted, closed = [], None
    for made, points in scoring.each(lambda pieces: (make(pieces), Plotted.of(pieces.scores))):
        plotted.append(points if scoring.window else points._replace(records=[]))
        try:
            if closed is None:
                put(made)
        except BrokenPipeError as error:  # the reader has had enough, but the plot is wanted
            closed = error
    score_plot(writer.plot, plotted, scoring.names, windows=bool(scoring.window))
    if closed is not None:
        raise closed


def _track(scores: Scores, window: tuple[int, int]) -> TrackPart:
    if scores.log_likelihood.shape[1] == 2:
        values = scores.ranking()[1]
    else:
        values = np.where(scores.transitions > 0, scores.log_likelihood[:, 0], np.nan)
    return track_part(scores.records, scores.spans, values, window)
