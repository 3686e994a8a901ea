"""Distances as functions of a pair's table, with delta-method errors.

The sites are independent draws from the joint proportions F, so a distance with gradient g in F
has the variance (Σ F g² − (Σ F g)²) / sites.
"""

from enum import IntFlag
from typing import NamedTuple

import numpy as np

from mlplql.algebra import backend_for
from mlplql.arrays import Array, ratio
from mlplql.inference.uncertainty.intervals import critical_value, score_interval
from mlplql.notes import Note

# Weights of Σ ln r and Σ ln c, the two margins, against ln det F.
_MARGINS = {"bh": (1.0, 0.0), "paralinear": (0.5, 0.5), "logdet": (0.0, 0.0)}
_NO_ERROR = 1e-9  # of one site's share: a standard error that is 0 but for rounding
_TINY_LOG_DETERMINANT = -20
_SINGULAR_INVERSE = 1e10  # an inverse with an entry this large is that of rounding
_ROUNDING = 1e-13


class Flag(IntFlag):
    NO_SITES = 1
    ABSENT = 2
    SINGULAR = 4
    TOO_FAR = 8
    SATURATED = 16
    NO_CHANGE = 32
    BOUNDARY = 64
    NOT_IDENTIFIED = 128
    NOT_CONVERGED = 256
    IMPOSSIBLE = 512


NOTES = {
    Flag.NO_SITES: Note("pair-no-sites"),
    Flag.ABSENT: Note("pair-absent-state"),
    Flag.SINGULAR: Note("pair-singular"),
    Flag.TOO_FAR: Note("pair-too-far"),
    Flag.SATURATED: Note("pair-saturated"),
    Flag.NO_CHANGE: Note("pair-no-change"),
    Flag.BOUNDARY: Note("pair-boundary"),
    Flag.NOT_IDENTIFIED: Note("pair-not-identified"),
    Flag.NOT_CONVERGED: Note("pair-not-converged"),
    Flag.IMPOSSIBLE: Note("pair-impossible"),
}


def notes_for(flags: int) -> list[Note]:
    """One for each bit that is set in a pair's flags."""
    return [note for flag, note in NOTES.items() if flags & flag]


class Measured(NamedTuple):
    """`back` is the distance the other way. The errors are None when they were not asked for."""

    distance: Array
    back: Array
    flags: Array
    errors: tuple[Array, Array, Array] | None = None  # se, lower, upper


def measure(tables: Array, kind: str, states: tuple[str, ...], level: float | None) -> Measured:
    with np.errstate(all="ignore"):
        counts = tables.astype(float)
        rows, columns = np.einsum("bac->ba", counts), np.einsum("bac->bc", counts)
        sites = rows.sum(1)
        if kind in _MARGINS:
            distance, back, flags, gradient = _by_determinant(
                counts, rows, columns, kind, level is not None
            )
            reach = 1 / (len(states) * np.minimum(rows, columns).min(1))
        else:
            distance, gradient = _by_differences(counts, sites, kind, states)
            back, flags = distance, np.where(np.isnan(distance), Flag.TOO_FAR, 0)
            reach = 1 / sites
        flags = np.where(
            sites == 0, Flag.NO_SITES, flags | saturation(counts, rows, columns, distance)
        )
        if level is None or gradient is None:
            return Measured(distance, back, flags)
        mean = np.einsum("bac,bac->b", counts, gradient) / sites
        centred = gradient - mean[:, None, None]
        se = np.sqrt(np.einsum("bac,bac,bac->b", counts, centred, centred)) / sites
        se[np.isnan(distance)] = np.nan
        lower, upper = score_interval(
            distance, se, np.zeros(1), np.full(1, np.inf), critical_value(level)
        )
        # No change seen: allow as many as would go unseen with probability 1 − level.
        edge = se < _NO_ERROR / sites
        se[edge], lower[edge] = np.nan, 0
        upper[edge] = (distance - np.log1p(-level) * reach)[edge]
        return Measured(distance, back, flags | edge * Flag.NO_CHANGE, (se, lower, upper))


def saturation(counts: Array, rows: Array, columns: Array, distance: Array) -> Array:
    """More than one change a site, or agreement that is barely above chance.

    The second catches tables whose determinant is large because states are swapped wholesale.
    """
    sites = rows.sum(1)
    chance = ratio(np.einsum("ba,ba->b", rows, columns), sites)
    unlike = np.einsum("baa->b", counts) - chance < 0.2 * (sites - chance)
    result: Array = (np.isfinite(distance) & (unlike | (distance > 1))) * Flag.SATURATED
    return result


def _by_determinant(
    counts: Array, rows: Array, columns: Array, kind: str, slopes: bool
) -> tuple[Array, Array, Array, Array | None]:
    """Through P = diag(r)⁻¹F, so that a diagonal table gives exactly zero."""
    size = counts.shape[-1]
    absent = (np.minimum(rows, columns) == 0).any(1)
    matrix = counts / rows[:, :, None]
    matrix[absent] = np.eye(size)
    logarithm, inverted = backend_for(len(matrix)).log_determinant(matrix)
    singular = np.isnan(logarithm)
    # Rounding can give a singular table a tiny determinant of either sign.
    doubtful = np.flatnonzero(~singular & (logarithm < _TINY_LOG_DETERMINANT))
    singular[doubtful] = ~(np.abs(inverted[doubtful]).max((1, 2)) < _SINGULAR_INVERSE)
    forth = np.where(absent | singular, np.nan, -logarithm / size)
    shift = np.log(columns / rows).sum(1) / size
    by_rows, by_columns = _MARGINS[kind]
    sites = rows.sum(1, keepdims=True)
    distance = forth + by_columns * shift
    if kind == "logdet":
        distance -= np.log(size * rows / sites).sum(1) / size
    back = forth + shift if kind == "bh" else distance
    flags = np.select([absent, singular], [Flag.ABSENT, Flag.SINGULAR])
    gradient = None
    if slopes:
        inverted[singular] = np.eye(size)
        margins = (by_rows - inverted.mT) / rows[:, :, None] + by_columns / columns[:, None]
        gradient = margins * sites[:, :, None] / size
    return np.maximum(distance, 0) + 0.0, np.maximum(back, 0) + 0.0, flags, gradient


def _by_differences(
    counts: Array, sites: Array, kind: str, states: tuple[str, ...]
) -> tuple[Array, Array]:
    """Both kinds are −Σ weight × ln(1 − Σ F × cost), with a cost for each cell."""
    size = len(states)
    changes = 1 - np.eye(size)
    if kind == "jc69":
        terms = [((size - 1) / size, changes * size / (size - 1))]
    else:
        purine = np.array([state.upper() in "AG" for state in states])
        transversions = 1.0 * (purine[:, None] != purine)
        terms = [(0.5, 2 * changes - transversions), (0.25, 2 * transversions)]
    distance, gradient = np.zeros(len(counts)), np.zeros_like(counts)
    for weight, cost in terms:
        spent = np.einsum("bac,ac->b", counts, cost) / sites
        spent[spent > 1 - _ROUNDING] = np.nan
        distance -= weight * np.log1p(-spent)
        gradient += weight * cost / (1 - spent)[:, None, None]
    return distance + 0.0, gradient
