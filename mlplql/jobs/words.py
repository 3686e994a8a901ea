"""`words`: which words are more or less frequent than the chain explains."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import reverse_complements
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, UsageError
from mlplql.inference.preparation import pooled_notes
from mlplql.jobs.grouping import each_group
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs, count_inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.motifs.ranking import WordScores, score_words
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import Coder
from mlplql.text import listing, quoted

_OF_BASES, _OF_OTHERS = 6, 3  # the usual widths
_WIDE_SPREAD = 1.25


class WordsRequest(NamedTuple):
    """`words` are the only ones to report, as they were typed; `top` is how many at either end."""

    inputs: Inputs
    width: int | None = None
    order: int | None = None
    words: Sequence[str] = ()
    top: int | None = None
    compute: Compute = ONE_THREAD
    by: str | None = None


class WordsResult(NamedTuple):
    """`chosen` are the places of the words that were asked for by name."""

    tally: Tally
    width: int
    order: int
    scores: WordScores
    chosen: Array | None
    top: int | None
    notes: list[Note]
    group: str | None = None

    @property
    def reported(self) -> Array:
        """The words of a machine format, in order."""
        if self.chosen is not None:
            return self.chosen
        if self.top is None:
            return self.scores.ranked
        over, under = self.scores.extremes(self.top)
        return np.concatenate([over, under[::-1]])


def _usual_width(least: int, size: int) -> int:
    """Enough to count, since so few states may be DNA."""
    return max(least, _OF_BASES if size <= 4 else _OF_OTHERS)


def run(request: WordsRequest, monitor: Monitor = SILENT) -> list[WordsResult]:
    """One result; with `by`, one for each group."""
    width, order = request.width, request.order
    if width is not None and width < (order or 0) + 2:
        raise UsageError(
            f"a chain of order {order or 0} explains every word of {(order or 0) + 1} symbols; say "
            f"{opt.width((order or 0) + 2)} or more" + f", or a lower {opt.order}" * bool(order)
        )
    if request.words and width is None:
        width = len(_symbols_in(request.words[0], request.inputs.options))
        return run(request._replace(width=max(2, width)), monitor)
    reach = (width or max(_OF_BASES, (order or 0) + 2)) - 1
    return [
        _scored(request._replace(inputs=own), monitor)._replace(group=group)
        for group, own in each_group(request.inputs, request.by, reach, monitor).items()
    ]


def _scored(request: WordsRequest, monitor: Monitor) -> WordsResult:
    least, options = (request.order or 0) + 2, request.inputs.options
    usual = partial(_usual_width, least)
    tally = count_inputs(request.inputs, request.width or usual, request.compute, monitor)
    tally.require_observed("words")
    counts = tally.stack
    is_dna = all(reading.alphabet == "dna" for reading in tally.readings)
    width = request.width or max(least, min(counts.width, _OF_BASES if is_dna else _OF_OTHERS))
    if counts.width < width:
        raise DataError(
            f"{tally.where} holds windows of only {counts.width} symbols; give the sequences, or "
            f"count them with {opt.width(width)}"
        )
    if counts.size < 2 or not counts.total(width)[0]:
        raise DataError(
            f"{tally.where}: these words need two states or more, and {width} usable symbols in a "
            f"row; see {opt.width}"
        )
    order = width - 2 if request.order is None else request.order
    chosen = [_place(word, tally, width, options) for word in request.words]
    others = reverse_complements(_complements(tally), width) if counts.copies > 1 else None
    scores = score_words(counts, width, order, others)
    notes = pooled_notes(tally) + _notes(scores, width, order, chosen)
    places = np.array(list(dict.fromkeys(chosen))) if chosen else None
    return WordsResult(tally, width, order, scores, places, request.top, notes)


def _symbols_in(word: str, options: ReadOptions) -> list[str]:
    """Letters; or else names, with the paths' separator, >, or spaces between them."""
    for mark in filter(None, (options.separator, ">")):
        if mark in word:
            return [name.strip() for name in word.split(mark)]
    return word.split() if re.search(r"\s", word.strip()) else list(word.strip())


def _place(word: str, tally: Tally, width: int, options: ReadOptions) -> int:
    symbols, place = _symbols_in(word, options), 0
    if len(symbols) != width:
        raise UsageError(
            f"{opt.word}: {quoted(word)} does not have {width} symbols; the words of one run have "
            "one width, and names have > between them"
        )
    codes = {options.fold(state): k for k, state in enumerate(tally.states)}
    if all(reading.alphabet == "dna" for reading in tally.readings):
        for one, other in ("tu", "ut", "TU", "UT"):
            codes |= {one: codes[other]} if other in codes and one not in codes else {}
    for symbol in symbols:
        if options.fold(symbol) not in codes:
            raise UsageError(
                f"{opt.word}: {quoted(symbol)}, in {quoted(word)}, is not among the states "
                f"{listing(tally.states, 24)}"
            )
        place = place * len(tally.states) + codes[options.fold(symbol)]
    return place


def _complements(tally: Tally) -> list[int]:
    """Each state's on the other strand, also where the counts were stored."""
    options = ReadOptions(states=tally.states, groups=tally.treatment.groups, both_strands=True)
    return Coder("dna", options, single_characters=True).complements(tally.where)


def _notes(scores: WordScores, width: int, order: int, chosen: list[int]) -> list[Note]:
    spread, judged = scores.spread()
    # At the highest order each context has only (S − 1)² free words, so allow widely for chance.
    is_wide = judged > 0 and spread > _WIDE_SPREAD + 6 / judged**0.5
    notes = [Note("words-spread", spread=round(spread, 1), higher=order < width - 2)] * is_wide
    among = chosen or slice(None)
    if rare := int((scores.rare & np.isfinite(scores.z))[among].sum()):
        notes.append(Note("rare-words", words=rare))
    if settled := int(np.isnan(scores.z[among]).sum()):
        notes.append(Note("settled-words", words=settled))
    return notes
