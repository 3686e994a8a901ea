"""The data of `segment`, held whole: each record as a track, or a panel as one."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.counts.pieces import Pieces
from mlplql.counts.stack import reverse_complements
from mlplql.counts.symbols import Symbols
from mlplql.counts.weights import Basis
from mlplql.counts.windowing import Windowing
from mlplql.errors import DataError, UsageError
from mlplql.options.mentions import opt
from mlplql.readers.columns import Spelled
from mlplql.readers.runs import Block, Reading
from mlplql.readers.sorting import ranges
from mlplql.segments.tracks import Record, Times, Track

_TRANSITIONS_A_CELL, _SHORTEST = 2, 10  # in the shortest part, unless the user says


class HeldData(NamedTuple):
    """symbols  Every record or subject.
    names    The record of each track, and `files` its input. A panel has one, with no name.
    weights  Each subject's, and `times` each symbol's place among the `time_names`, in a panel.
    """

    symbols: Symbols
    tracks: Sequence[Track]
    names: list[str]
    files: list[str]
    weights: Array | None = None
    times: Array | None = None
    time_names: Sequence[str] | None = None

    def usual_length(self, track: Track) -> int:
        """That of the shortest part. A period needs only as many times as bring so much."""
        size, width, _ = track.windowing
        transitions = max(_SHORTEST, _TRANSITIONS_A_CELL * size**width)
        if not isinstance(track, Times):
            return int(transitions)
        return max(1, int(transitions * track.length / max(1, track.every.weights.sum())))

    def part(self, track: int, first: int, last: int, memory: int) -> Block:
        """The symbols at these places. In a panel, also those that their transitions start from."""
        codes, edges, _ = self.symbols
        if self.times is None:
            own = np.asarray(codes[edges[track] + first : edges[track] + last])
            return Block(own, np.zeros(1, np.int64), [""].copy)
        early, due = (np.append(0, np.cumsum(self.times < place))[edges] for place in (first, last))
        begins, ends = edges[:-1] + np.diff(early), edges[:-1] + np.diff(due)
        kept = np.flatnonzero(begins < ends)
        begins = np.maximum(begins - memory, edges[:-1])[kept]
        lengths, weights = ends[kept] - begins, None if self.weights is None else self.weights[kept]
        own = np.asarray(codes[ranges(begins, lengths)])
        return Block(own, np.cumsum(lengths) - lengths, ([""] * len(kept)).copy, weights)


def hold(pieces: Pieces, states: tuple[str, ...], order: int) -> HeldData:
    """For cuts by the chain of this order."""
    windowing = Windowing(len(states), order + 1)
    if len(states) ** (order + 1) > limits.SEGMENT_CELLS:
        raise UsageError(
            f"segment takes up to {limits.SEGMENT_CELLS:,} kinds of transition, and this chain has "
            f"{len(states) ** (order + 1):,}; lower {opt.order}, or merge states with {opt.group}"
        )
    names, files, timed = list[str](), list[str](), list[tuple[int, Block]]()

    def coded() -> Iterator[tuple[Array, Array]]:
        for number, path, block in pieces.in_states(states):
            if block.times is None:
                names.extend(block.names())
                files.extend([path] * len(block.starts))
            else:
                timed.append((number, block._replace(names=[path].copy)))
            yield block.codes, block.starts

    symbols = Symbols.kept(coded(), len(states))
    if timed and names:
        raise DataError(f"{pieces.found.where}: a panel cannot be cut together with sequences")
    if timed:
        return _panel(symbols, timed, pieces, windowing)
    complements = pieces.complements(states)
    others = None if complements is None else reverse_complements(complements, order + 1)
    codes, edges = np.asarray(symbols.codes), symbols.edges.tolist()
    tracks = [Record(codes[a:b], windowing, others) for a, b in pairwise(edges)]
    return HeldData(symbols, tracks, names, files)


def _panel(
    symbols: Symbols, blocks: list[tuple[int, Block]], pieces: Pieces, windowing: Windowing
) -> HeldData:
    """`blocks` come with the number of their input."""
    reach = max(int(block.times.max(initial=0)) for _, block in blocks if block.times is not None)
    places, time_names = _shared_times(pieces.readings, reach + 1)
    times = np.concatenate([places[number][block.times] for number, block in blocks])
    if not len(times):
        raise DataError(f"{pieces.found.where}: no transitions to fit")
    weights, lengths = None, np.diff(symbols.edges)
    if blocks[0][1].weights is not None:
        weights = np.concatenate([np.asarray(block.weights) for _, block in blocks])
    scaled = np.ones(len(lengths)) if weights is None else weights
    if pieces.basis is Basis.SAMPLED:  # so that the transitions add up to Kish's effective number
        scaled = scaled * (scaled @ lengths) / (scaled**2 @ lengths)
    codes, starts = np.asarray(symbols.codes), symbols.edges[:-1]
    track = Times.of(codes, starts, times, scaled.repeat(lengths), windowing)
    return HeldData(symbols, [track], [""], blocks[0][1].names(), weights, times, time_names)


def _shared_times(readings: Sequence[Reading], columns: int) -> tuple[list[Array], Sequence[str]]:
    """For each input, its times' places among those of all; and the names of these.

    A table with no header has its columns' numbers, of which there are at most `columns`.
    """
    lines = [own.timeline for own in readings if own.timeline is not None]
    if len({line.are_dates for line in lines}) > 1:
        raise DataError(f"{readings[0].name}: some of these tables have dates, and some numbers")
    ticks = [line.ticks if len(line.ticks) else np.arange(columns) + 1.0 for line in lines]
    offsets = np.cumsum([0, *map(len, ticks)])
    _, firsts, places = np.unique(np.concatenate(ticks), return_index=True, return_inverse=True)

    def name(first: int) -> str:
        k = int(offsets.searchsorted(first, "right")) - 1
        own = int(first - offsets[k])
        return lines[k].names[own] if len(lines[k].ticks) else str(own + 1)

    return np.split(places, offsets[1:-1]), Spelled(firsts, name)
