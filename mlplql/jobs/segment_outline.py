"""What the plot of `segment` shows: the transitions that change most, along the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.jobs.fit_result import ChainDetails
from mlplql.jobs.segment import Segmentation
from mlplql.segments.tracks import evenly

_RECORDS, _WINDOWS, _PANELS = 40, 240, 4


class Outline(NamedTuple):
    """Of the longest records. Q quantities are shown, for W windows and P parts.

    records, spans  (W,) and (W, 2): the windows, with their `values` (Q, W), which may be NaN.
    parts           (P, 2): each part's span, with the records end to end; `levels` is (Q, P).
    limits          (cuts, 2): each cut's interval, in the same way.
    """

    names: list[str]
    records: list[str]
    spans: Array
    values: Array
    parts: Array
    levels: Array
    limits: Array
    time_names: Sequence[str] | None
    left_out: int


def outline_of(found: Segmentation) -> Outline:
    """Any focus quantities come first. They have levels alone."""
    data, first = found.data, found.batches[0][0]
    lengths = np.array([track.length for track in data.tracks])
    shown = np.sort(np.argsort(-lengths, kind="stable")[:_RECORDS])
    shown = shown[lengths[shown] > 0].tolist()
    records, spans, windows, parts, counts, limits, offset = [], [], [], [], [], [], 0
    for k in shown:
        track, cuts = data.tracks[k], found.cuts[k]
        places = evenly(0, track.length, int(_WINDOWS * track.length // lengths[shown].sum()))
        records += [data.names[k]] * (len(places) - 1)
        spans.append(np.column_stack([places[:-1], places[1:]]))
        parts.append(np.column_stack([cuts.edges[:-1], cuts.edges[1:]]) + offset)
        windows.append(track.between(places))
        counts.append(track.between(cuts.edges))
        limits.append(cuts.limits + offset)
        offset += track.length
    size = len(first.states)
    by_window, by_part = (np.vstack(own) for own in (windows, counts))
    focus = list(first.settings.focus)[:_PANELS]
    cells = _changing_most(by_part.reshape(len(by_part), -1, size))[: _PANELS - len(focus)]
    assert isinstance(first.details, ChainDetails)
    layout = first.details.layout
    names = [
        layout.step(*divmod(cell, size)) if layout.definition.order else first.states[cell]
        for cell in cells
    ]
    owners = np.arange(len(found.cuts)).repeat([len(own.edges) - 1 for own in found.cuts])
    places = np.array([first.fits.quantities.names.index(name) for name in focus], int)
    estimates = np.vstack([batch[0].fits.estimate[:, places] for batch in found.batches])
    return Outline(
        [*focus, *names],
        records,
        np.vstack(spans),
        np.vstack([np.full((len(focus), len(records)), np.nan), _shares(by_window, size)[cells]]),
        np.vstack(parts),
        np.vstack([estimates[np.isin(owners, shown)].T, _shares(by_part, size)[cells]]),
        np.vstack(limits),
        data.time_names,
        len(lengths) - len(shown),
    )


def _shares(counts: Array, size: int) -> Array:
    """(C, pieces): N_ab / N_a."""
    steps = counts.reshape(len(counts), -1, size)
    visits = steps.sum(2, keepdims=True)
    result: Array = (steps / np.where(visits > 0, visits, np.nan)).reshape(len(counts), -1).T
    return result


def _changing_most(steps: Array) -> list[int]:
    """The cell with the largest chi-square between the parts in each row; the largest first."""
    pooled = ratio(steps.sum(0), steps.sum((0, 2))[:, None])
    expected = steps.sum(2, keepdims=True) * pooled
    squares = ratio((steps - expected) ** 2, expected).sum(0) + 1e-12 * steps.sum(0)
    if len(squares) == 1:
        return list(map(int, np.argsort(-squares[0], kind="stable")))
    rows = np.argsort(-squares.max(1), kind="stable")
    return [int(row * steps.shape[2] + squares[row].argmax()) for row in rows if squares[row].any()]
