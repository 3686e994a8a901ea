"""Writing the results of `words`."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.jobs.words import WordsResult
from mlplql.output.writer import Writer
from mlplql.report.machine.columns import LabelColumn, Texts
from mlplql.report.machine.lines import Record
from mlplql.report.machine.windows import names_of_windows
from mlplql.report.messages.wording import gravest_first, warnings_of
from mlplql.report.tables.groups import one_after_another
from mlplql.report.tables.words import words_report

SCHEMA = "mlplql.words/1"
_ROWS_AT_ONCE = 2**16


def write_words(writer: Writer, results: Sequence[WordsResult]) -> None:
    """The plot if one is wanted, then the table or a row for each word."""
    if writer.plot is not None:
        from mlplql.report.plots.words import words_plot

        words_plot(writer.plot, results)
    if writer.form == "table":
        writer.table(one_after_another(results, words_report))
    for own in results:
        if writer.form != "table":
            _write_rows(writer, own)
        notes = gravest_first(own.notes)
        writer.notes += [note.about(f"group {own.group}") for note in notes] if own.group else notes


def _write_rows(writer: Writer, result: WordsResult) -> None:
    words, ranks = result.reported, result.scores.ranks()
    if not len(words) and writer.form != "json":
        writer.rows([], list(_columns(result, words, None)))
    for first in range(0, len(words), _ROWS_AT_ONCE):
        some = words[first : first + _ROWS_AT_ONCE]
        # Those with no rank go apart, since a column of whole numbers has no NaN.
        for part in np.split(some, np.flatnonzero(np.diff(ranks[some] > 0)) + 1):
            record = _columns(result, part, ranks[part] if ranks[part[0]] else None)
            record = {"schema": SCHEMA} | record if writer.form == "json" else record
            writer.put(writer.column_rows(record, len(part)))


def _columns(result: WordsResult, words: Array, ranks: Array | None) -> Record:
    scores = result.scores
    return {
        "word": Texts(names_of_windows(words, result.tally.states, result.width)),
        "observed": scores.observed[words],
        "expected": scores.expected[words],
        "z": scores.z[words],
        "p_value": scores.p_value[words],
        "adjusted_p_value": scores.adjusted[words],
        "rank": ranks,
        "rare": LabelColumn(1 * scores.rare[words], [False, True]),
        "order": result.order,
        "warnings": warnings_of(result.notes),
    } | ({} if result.group is None else {"record": result.group})
