"""`segment`: cut each record, or a panel's time, where the chain changes, and fit each part."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.counts.pieces import Batch, Pieces
from mlplql.counts.survey import Survey
from mlplql.counts.symbols import Symbols
from mlplql.errors import UsageError
from mlplql.inference.preparation import check_transitions, input_notes, model_states
from mlplql.jobs import fit, fit_pieces
from mlplql.jobs.fit_plan import FitPlan, FitRequest
from mlplql.jobs.fit_result import ChainDetails, FitResult, SegmentDetails
from mlplql.jobs.inputs import Inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.jobs.segment_data import HeldData, hold
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.parallel import in_order
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block, Reading, Sequences
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.segments.search import CutRule, Cuts, find_cuts

_WORTH_A_TASK, _JUDGED = 2**17, 2**22  # symbols


class Segmentation(NamedTuple):
    """cuts     Those of each track of the `data`.
    batches  The fits of the parts in order; each batch has a result for each method.
    notes    On the input, and on all the parts.
    """

    data: HeldData
    cuts: list[Cuts]
    batches: list[list[FitResult]]
    readings: Sequence[Reading]
    notes: list[Note]

    def failed(self, *, strict: bool) -> bool:
        return strict and any(own.fits.status.any() for batch in self.batches for own in batch)


def run(request: FitRequest, rule: CutRule, monitor: Monitor = SILENT) -> Segmentation:
    plan = FitPlan(request)
    plan.definition.require_chain("segment")
    with watched(plan.inputs, monitor) as sources:
        options = plan.options._replace(timeline=True)
        pieces = Pieces((Content(source, options) for source in sources), options)
        if not pieces.found.states:
            check_transitions(pieces.found, 0)
        states = model_states(pieces.found, plan.definition, plan.options)
        plan.estimator(states)  # for its refusals, before the search
        data = hold(pieces, states, plan.definition.order)
    memory = plan.definition.memory
    check_transitions(pieces.tally(states, data.symbols.pooled(memory + 1)), memory)
    in_full = data.times is not None or plan.errors.grouped_by or plan.errors.refits()
    if in_full:
        _check_number(len(data.tracks), plan)
    cuts = _all_cuts(data, rule._replace(level=plan.settings.level), plan.compute.threads, monitor)
    parts = _parts(data, cuts)
    notes = [Note("cuts-as-known")] * (len(parts.tracks) > len(cuts))
    if short := sum(len(own.edges) <= (rule.segments or 0) for own in cuts):
        notes.append(Note("fewer-segments", records=short, is_panel=data.times is not None))
    if in_full:
        _check_number(len(parts.tracks), plan)
        notes += input_notes(pieces.readings)
        batches = _fit_in_full(FitPlan(request, pieces.basis), states, data, parts, monitor)
        batches = [[own._replace(notes=[*own.notes, *notes]) for own in batch] for batch in batches]
        return Segmentation(data, cuts, _with_cuts(batches, data, parts), pieces.readings, [])
    fits = _fit_together(plan, pieces, data, parts, notes)
    batches = _with_cuts(fits.keep(), data, parts)
    return Segmentation(data, cuts, batches, pieces.readings, fits.notes())


def _check_number(parts: int, plan: FitPlan) -> None:
    if parts > limits.GROUPS:
        remedy = f"leave out {opt.se(plan.settings.se)}, or " * (plan.settings.se != "model")
        raise UsageError(
            f"{parts:,} segments are too many to fit in full, where {limits.GROUPS:,} are the "
            f"most; {remedy}ask for fewer"
        )


def _all_cuts(data: HeldData, rule: CutRule, threads: int, monitor: Monitor) -> list[Cuts]:
    lengths = np.array([track.length for track in data.tracks])
    firsts = np.flatnonzero(np.diff((lengths.cumsum() - lengths) // _WORTH_A_TASK, prepend=-1))

    def search(span: tuple[int, int]) -> list[Cuts]:
        return [find_cuts(own, rule, data.usual_length(own)) for own in data.tracks[slice(*span)]]

    result: list[Cuts] = []
    with monitor.progress("Cutting", int(lengths.sum())) as advance:
        for found in in_order(search, pairwise([*firsts.tolist(), len(lengths)]), threads):
            advance(sum(int(own.edges[-1]) for own in found))
            result += found
    return result


class _Parts(NamedTuple):
    """Every track's, in order. The cut is that at a part's start, and NaN for a track's first."""

    tracks: Array
    spans: Array
    cuts: SegmentDetails

    def batch(self, data: HeldData, rows: slice) -> tuple[list[str], list[str], Array]:
        """The files, records and spans of a `Batch`."""
        tracks, spans = self.tracks[rows].tolist(), self.spans[rows]
        names = [data.names[k] for k in tracks]
        if (times := data.time_names) is not None:
            names = [times[a] + f"..{times[b - 1]}" * (b - a > 1) for a, b in spans.tolist()]
        return [data.files[k] for k in tracks], names, spans


def _parts(data: HeldData, cuts: Sequence[Cuts]) -> _Parts:
    numbers = np.array([len(own.edges) - 1 for own in cuts])
    starts, ends = (np.concatenate([own.edges[part] for own in cuts]) for part in np.s_[:-1, 1:])
    gain, (lower, upper) = np.full(len(starts), np.nan), np.zeros((2, len(starts)), np.int64)
    gain[starts > 0] = np.concatenate([own.gain for own in cuts])
    lower[starts > 0], upper[starts > 0] = np.concatenate([own.limits for own in cuts]).T
    details = SegmentDetails(gain, lower, upper, np.repeat([own.penalty for own in cuts], numbers))
    return _Parts(np.arange(len(cuts)).repeat(numbers), np.column_stack([starts, ends]), details)


def _with_cuts(
    batches: list[list[FitResult]], data: HeldData, parts: _Parts
) -> list[list[FitResult]]:
    first = 0
    for batch in batches:
        rows = slice(first, first := first + len(batch[0].fits.status))
        for k, own in enumerate(batch):
            assert isinstance(own.details, ChainDetails)
            pieces = Batch(own.details.counts, *parts.batch(data, rows))
            cuts = SegmentDetails(*(part[rows] for part in parts.cuts))
            batch[k] = own._replace(details=own.details._replace(pieces=pieces, segments=cuts))
    return batches


def _fit_together(
    plan: FitPlan, pieces: Pieces, data: HeldData, parts: _Parts, notes: list[Note]
) -> fit_pieces.PieceFits:
    """As the fits of windows are made."""
    fits = fit_pieces.PieceFits(plan, pieces.found, pieces.readings)
    states, (codes, edges, size) = fits.states, data.symbols
    starts = edges[parts.tracks] + parts.spans[:, 0]
    symbols = Symbols(codes, np.append(starts, edges[-1]), size)
    sample = symbols.evenly(_JUDGED)
    survey = Survey(
        sample, sample.edges[[0, -1]], True, True, complements=pieces.complements(states)
    )
    tally = pieces.found.arranged(states, plan.options)
    doubts = fit_pieces.doubts_from(plan, tally, survey, None)
    fits.doubts = [_about_segments(note) for note in doubts] + notes

    def batches() -> Iterator[Batch]:
        for first in range(0, len(starts), fits.height):
            own = symbols.edges[first : first + fits.height + 1]
            counts = symbols.windows(own[:-1], own[1:], plan.width(size), separate=True)
            rows = slice(first, first + fits.height)
            yield Batch(pieces.with_other_strand(counts, states), *parts.batch(data, rows))

    fits.batches = batches()
    return fits


def _about_segments(note: Note) -> Note:
    """A doubt whose usual remedy is to cut, which has been done."""
    if note.code == "pieces-vary":
        return Note("segments-vary", factor=note.data["factor"])
    if note.code == "heterogeneous":
        return Note("segments-vary", factor=max(cast(tuple[float, float], note.data["factors"])))
    return Note("segment-averages") if note.code in ("averages", "changes-with-time") else note


def _fit_in_full(
    plan: FitPlan, states: tuple[str, ...], data: HeldData, parts: _Parts, monitor: Monitor
) -> list[list[FitResult]]:
    """Each part as a pooled fit, with any kind of error and all the checks."""
    own = plan.options
    options = ReadOptions(states, case_sensitive=True, weight=own.weight)
    options = options._replace(sampling_weights=own.sampling_weights)
    plan = FitPlan(plan.request._replace(inputs=Inputs([], options)), plan.basis)

    def made(block: Block, options: ReadOptions) -> Sequences:
        coder = Coder("symbols", options, single_characters=False)
        return Sequences("a segment", coder, iter([block]))

    batches = []
    for k, (track, (first, last)) in enumerate(zip(parts.tracks, parts.spans, strict=True)):
        block = data.part(track, first, last, plan.definition.memory)
        name = parts.batch(data, slice(k, k + 1))[1][0]
        name = f"the period {name}" if data.times is not None else f"{name} from {first:,}"
        source = Source(name, made=partial(made, block))
        own_plan, (counted,) = fit.read_each(plan, [Inputs([source], options)], SILENT)
        results = fit.fit_counted(own_plan, counted, monitor)
        batches.append(
            [
                one._replace(readings=(), notes=list(map(_about_segments, one.notes)))
                for one in results
            ]
        )
    return batches
