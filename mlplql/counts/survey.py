"""The inputs' samples as one set of records, in an order that their contents alone decide."""

import zlib
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts import sample
from mlplql.counts.sample import InputSample
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import OwnedStretches
from mlplql.counts.symbols import Symbols
from mlplql.counts.tally import Tally, places_in
from mlplql.readers.options import ReadOptions

if TYPE_CHECKING:
    from mlplql.counts.phases import Phase

_WHOLE_IN_A_FRAGMENT = 8  # records; with fewer, a thinned sample holds pieces and not records
_TELL_RECORDS_APART = 2**19  # symbols: enough for that, where the records are many


class Survey(NamedTuple):
    """symbols       The sample, on the tally's states. A thinned one also breaks at each fragment.
    inputs        The edges, among the codes, of each input's part. A panel has no such parts.
    has_records   Are the records of `symbols` those of the data, or most of them?
    is_whole      Is every symbol of the data there?
    all_along     For a thinned sample: counts of the stretches of all the data, if there are any.
    complements   With --both-strands: for each state, that on the other strand.
    """

    symbols: Symbols
    inputs: Array | None
    has_records: bool
    is_whole: bool
    all_along: OwnedStretches | None = None
    complements: Sequence[int] | None = None

    @property
    def records(self) -> int:
        """How many can be told apart."""
        return len(self.symbols.edges) - 1 if self.has_records else 1

    def stretches(self, width: int, number: int, *, by_record: bool = False) -> OwnedStretches:
        """About `number` equal ones, none of which spans two inputs, or two records of a panel."""
        if self.inputs is None:
            found = self.symbols.stretches_within(self.symbols.edges, width, number)
        elif by_record:
            records = self.symbols.shuffled(most=_TELL_RECORDS_APART)
            found = records.stretches_within(records.edges, width, number)
        else:
            found = self.all_along or self.symbols.stretches_within(self.inputs, width, number)
        if self.complements is None:
            return found
        return found._replace(counts=found.counts.with_reverse(self.complements))


def survey_of(
    tally: Tally, options: ReadOptions, width: int, phase: "Phase | None" = None
) -> Survey | None:
    """None for counts, which keep no sample. `width` is that wanted of `all_along`.

    That of a `phase` has only its windows of that width.
    """
    if not tally.sample:
        return None
    size, is_whole = len(tally.states), tally.sample[0].portions[0].level == 0
    places_of = cache(lambda states: places_in(tally.states, states, options, "an input"))
    each = [(own, places_of(own.states)) for own in tally.sample]
    parts = [_records(own, places, size, is_whole) for own, places in each]
    in_place = True
    if phase is not None:
        times = [_times(own) for own in tally.sample]
        in_place = is_whole or all(own is not None for own in times)  # else a fragment has lost it
        for k, part in enumerate(parts if in_place else ()):
            codes, starts = phase.windows(part.codes, part.edges[:-1], times[k], width)
            parts[k] = Symbols(codes, np.append(starts, len(codes)), size)
    order = [0]
    if len(parts) > 1:
        order = np.argsort([zlib.crc32(part.codes.data) for part in parts]).tolist()
    symbols, inputs = Symbols.joined([parts[k] for k in order])
    weights = _weights([tally.sample[k] for k in order])
    if not len(symbols.codes) or (weights is not None and not is_whole):
        return None
    records = len(symbols.edges) - 1
    has_records = is_whole or records * sample.FRAGMENT > _WHOLE_IN_A_FRAGMENT * len(symbols.codes)
    has_records &= in_place
    survey = Survey(symbols, inputs, has_records, is_whole, complements=_complements(each, size))
    if has_records and all(own.is_panel for own in tally.sample):
        shuffled = symbols.shuffled(weights, sample.ROOM)
        all_copies = len(symbols.codes) if weights is None else weights @ np.diff(symbols.edges)
        is_whole &= bool(len(shuffled.codes) == all_copies)
        return survey._replace(symbols=shuffled, inputs=None, is_whole=is_whole)
    if is_whole:
        return survey
    all_along = _all_along([each[k] for k in order], size, width, phase)
    return survey._replace(all_along=all_along) if all_along or in_place else None


def _records(own: InputSample, places: list[int], size: int, is_whole: bool) -> Symbols:
    codes, starts, length = [np.zeros(0, np.uint8)], [np.zeros(0, np.int64)], 0
    for portion in own.portions:
        for pieces in portion.fragments.values():
            starts += [] if is_whole else [np.array([length])]
            for piece in pieces:
                codes.append(_recoded(piece.codes, places, size))
                starts.append(piece.starts + length)
                length += len(piece.codes)
    return Symbols(np.concatenate(codes), np.concatenate([*starts, [length]], dtype=np.int64), size)


def _recoded(codes: Array, places: list[int], size: int) -> Array:
    if codes.dtype == np.uint8:
        places = places[: kernels.SKIP]
        if size < kernels.SKIP and places == list(range(len(places))):
            return codes
    table = np.array([*places, size], np.uint8 if size < kernels.SKIP else np.uint16)
    return table.take(codes, mode="clip")


def _weights(samples: Sequence[InputSample]) -> Array | None:
    """Each record's, if the records have any."""
    portions = (portion for own in samples for portion in own.portions)
    pieces = (piece for portion in portions for own in portion.fragments.values() for piece in own)
    weights = [piece.weights for piece in pieces if piece.weights is not None]
    return np.concatenate(weights) if weights else None


def _times(own: InputSample) -> Array | None:
    pieces = (piece for one in own.portions for some in one.fragments.values() for piece in some)
    times = [piece.times for piece in pieces if piece.times is not None]
    return np.concatenate(times) if times else None


def _complements(each: Sequence[tuple[InputSample, list[int]]], size: int) -> list[int] | None:
    pairs = {
        places[code]: places[other]
        for own, places in each
        for code, other in enumerate(own.complements or ())
    }
    return [pairs.get(k, k) for k in range(size)] if pairs else None


def _all_along(
    each: Sequence[tuple[InputSample, list[int]]], size: int, width: int, phase: "Phase | None"
) -> OwnedStretches | None:
    """The differences of the running counts. None unless every portion has them, wide enough."""
    portions = [
        (owner, tuple(places), portion)
        for owner, (own, places) in enumerate(each)
        for portion in own.portions
    ]
    if any(0 not in one.running or one.running[0][0].width < width for _, _, one in portions):
        return None
    rows = slice(None) if phase is None else slice(phase.number - 1, None, phase.among)
    notes = [(places, *note) for _, places, one in portions for note in one.running.values()]
    tables = []
    # A counter may have taken on more states between two notes, and inputs may differ in theirs.
    for (places, windowing), alike in groupby(notes, lambda note: note[:2]):
        counts = windowing.stack(np.array([note[2] for note in alike])[:, rows].sum(1))
        tables.append(
            counts.narrowed(width).moved(places[: windowing.size] or [0], size).tables[-1]
        )
    running, numbers = np.concatenate(tables), np.array([len(one.running) for *_, one in portions])
    differences, firsts = np.diff(running, axis=0, prepend=0), numbers.cumsum() - numbers
    differences[firsts] = running[firsts]
    counts = CountStack.from_windows(differences, size, width)
    owners = np.repeat([owner for owner, *_ in portions], numbers)
    return OwnedStretches(counts, counts.total(width), owners)
