"""The table of `words`."""

import numpy as np

from mlplql.arrays import Array, or_none
from mlplql.jobs.words import WordsResult
from mlplql.motifs.ranking import FOUND_AT, RARE_BELOW
from mlplql.report.machine.windows import names_of_windows
from mlplql.report.tables.fit import input_summary
from mlplql.report.tables.numbers import number, p_text, significant
from mlplql.report.tables.terminal import Table
from mlplql.text import counted

SHOWN = 10  # at either end


def words_report(result: WordsResult) -> list[str | Table]:
    """The words that were asked for, or else those furthest out on each side."""
    scores, lists = result.scores, {"word": result.chosen}
    if result.chosen is None:
        ends = scores.extremes(result.top or SHOWN)
        lists = dict(zip(("too frequent", "too few"), ends, strict=True))
    shown = {title: own for title, own in lists.items() if own is not None and len(own)}
    parts: list[str | Table] = [
        *input_summary(result.tally.readings, result.tally.stack),
        f"{counted(scores.tested, 'word')} of {result.width} symbols against the chain of order "
        f"{result.order}; {int((scores.adjusted < FOUND_AT).sum()):,} with an adjusted p below "
        f"{FOUND_AT}",
    ]
    header = ["observed", "expected", "z", "p", "adjusted p", "rank"]
    parts += [Table([title, *header], _rows(result, own)) for title, own in shown.items()]
    if any((scores.rare & np.isfinite(scores.z))[own].any() for own in shown.values()):
        parts += ["", f"* expected less than {RARE_BELOW} times: go by p, and not by z"]
    return parts


def _rows(result: WordsResult, words: Array) -> list[list[str]]:
    scores = result.scores
    columns = (
        names_of_windows(words, result.tally.states, result.width),
        [f"{count:,}" for count in scores.observed[words].tolist()],
        [f"{x:,.1f}" if x >= 1 else significant(x, 2) for x in scores.expected[words].tolist()],
        [
            number(z, 1) + "*" * (rare and z is not None)
            for z, rare in zip(or_none(scores.z[words]), scores.rare[words].tolist(), strict=True)
        ],
        map(p_text, or_none(scores.p_value[words])),
        map(p_text, or_none(scores.adjusted[words])),
        [f"{rank:,}" if rank else "NA" for rank in scores.ranks()[words].tolist()],
    )
    return list(map(list, zip(*columns, strict=True)))
