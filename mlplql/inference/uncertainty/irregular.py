"""Intervals for the derived quantities that are not smooth functions of P.

The delta method and the profile both follow one smooth branch. Where another is within reach, the
interval is widened here to take that in too.
"""

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.intervals import critical_values
from mlplql.models.layout import Layout

_TIED = 3  # standard errors: moduli that lie nearer to each other may well be one
_EQUAL = 1e-9  # as are those of a conjugate pair, or of a model with a repeated eigenvalue


def widen_intervals(
    fits: FitStack, places: dict[str, int], layout: Layout, settings: Settings, moving: Array | None
) -> None:
    """`places` are those of the derived quantities, by name. `moving` (contexts, contexts) marks
    the cells that the model leaves free; None is all."""
    z = np.broadcast_to(critical_values(settings.level, fits.df), fits.se.shape[1])
    if (k := places.get("relaxation_time")) is not None and settings.describe:
        time = fits.estimate[:, k]
        least = _least_modulus(fits.matrix, fits.se[:, k] / time**2, z[k])
        _lower(fits, k, 1 / (1 - least))
    if (k := places.get("timescale")) is not None and (lag := settings.lag):
        time = fits.estimate[:, k]
        se = fits.se[:, k] * np.exp(-lag / time) * lag / time**2
        _lower(fits, k, -lag / np.log(_least_modulus(fits.matrix, se, z[k])))
    if layout.absorbing:
        _allow_for_a_way_out(fits, layout, places, moving)


def _lower(fits: FitStack, k: int, limit: Array) -> None:
    fits.lower[:, k] = np.where(limit < fits.lower[:, k], limit, fits.lower[:, k])


def _least_modulus(matrices: Array, se: Array, z: float) -> Array:
    """(B,): a lower limit for |λ₂| where it may be tied with others, or with 0; else NaN.

    The largest of several equal moduli is estimated too high, so the limit starts from the least.
    """
    result, rows = np.full(len(se), np.nan), np.flatnonzero(se > 0)
    values = np.linalg.eigvals(np.nan_to_num(chain.lift(matrices[rows])))
    moduli = np.column_stack([-np.sort(-np.abs(values))[:, 1:], np.zeros(len(rows))])
    tied = np.cumprod(-np.diff(moduli) < _TIED * se[rows, None], 1).sum(1)
    least = moduli[np.arange(len(rows)), tied]
    result[rows] = np.where(moduli[:, 0] - least > _EQUAL, (least - z * se[rows]).clip(0), np.nan)
    return result


def _allow_for_a_way_out(
    fits: FitStack, layout: Layout, places: dict[str, int], moving: Array | None
) -> None:
    """The fitted chain may be caught in states that were only never seen to be left.

    The least chance of leaving them would let it out in the end, to any absorbing state.
    """
    held, square = layout.held_rows[0], chain.lift(np.nan_to_num(fits.matrix))
    if not (square[:, np.setdiff1d(np.arange(layout.rows), held)] == 0).any():
        return
    reach = chain.reachable(square)
    caught = ~reach[:, :, held].any(2)
    possible = chain.lift(np.ones_like(fits.matrix[:1])) if moving is None else moving[None]
    could_reach = chain.reachable(
        square + possible * ~np.isin(np.arange(layout.rows), held)[:, None]
    )
    for a, start in enumerate(layout.contexts):
        if a in held or not (traps := reach[:, a] & caught).any():
            continue
        own = [places[f"absorbed_{start}_{layout.states[b]}"] for b in layout.absorbing]
        lower = np.nan_to_num(fits.lower[:, own])
        for j, (b, k) in enumerate(zip(layout.absorbing, own, strict=True)):
            into = could_reach[:, :, b :: len(layout.states)].any(2)
            rows = (traps & into).any(1) & np.isfinite(fits.estimate[:, k])
            fits.lower[rows, k] = lower[rows, j]
            fits.upper[rows, k] = np.fmax(fits.upper[:, k], 1 - lower.sum(1) + lower[:, j])[rows]
