"""The last step of every fit: from what is known at a maximum, to statuses and intervals."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.intervals import add_score_intervals, critical_values
from mlplql.status import Status

if TYPE_CHECKING:
    from mlplql.inference.uncertainty.profile import Likelihood


class Findings(NamedTuple):
    """What B maxima show of Q quantities. Each is (B, Q), but for the first two.

    converged     (B,)
    boundary      (B,): is the maximum on the boundary, or at infinity?
    undetermined  It changes along a direction without information, or between equal maxima.
    pinned        The boundary holds it, so that its standard error would be zero.
    diverging     ±1 if it runs off to that side, else 0.
    cause         The `Reason` to give if its estimate is not finite.
    """

    converged: Array
    boundary: Array
    undetermined: Array
    pinned: Array
    diverging: Array
    cause: Array | int = Reason.UNDEFINED


class Profiling(NamedTuple):
    """Which quantities get likelihood limits.

    on_boundary  (B, Q), or a flag for all: those that get them if they are pinned or diverge.
    inflation    (B, Q): for any others that get them, their variance over J⁻¹'s; else NaN.
    """

    likelihood: "Likelihood"
    on_boundary: Array | bool = True
    inflation: Array | float = np.nan


def conclude(fits: FitStack, findings: Findings, level: float, profiling: Profiling | None) -> None:
    """Finish `fits`, which has its estimates, errors and covariance, and its FIXED reasons."""
    fits.status[findings.boundary] = Status.BOUNDARY
    fits.reason[(findings.diverging != 0) & ~findings.pinned] = Reason.DIVERGING
    fits.settle(findings.undetermined, findings.pinned, findings.cause)
    z = critical_values(level, fits.df)
    add_score_intervals(fits, z)
    fits.abandon(np.flatnonzero(~findings.converged))
    if profiling is None:
        return
    wanted = np.isin(fits.reason, (Reason.PINNED, Reason.DIVERGING)) & profiling.on_boundary
    wanted |= (fits.se > 0) & np.isfinite(profiling.inflation)
    if not wanted.any():
        return
    from mlplql.inference.uncertainty.profile import add_likelihood_limits

    drop = profiling.inflation * z**2 / 2
    add_likelihood_limits(fits, profiling.likelihood, wanted, findings.diverging, level, drop)
