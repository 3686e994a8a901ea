"""The maximum of a panel's likelihood, and which rates the visits cannot determine."""

import numpy as np

from mlplql.arrays import Array
from mlplql.continuous.likelihood import RateLikelihood
from mlplql.continuous.links import Direct
from mlplql.continuous.quantities import rates_at
from mlplql.inference.optimise.smooth import SmoothSurface
from mlplql.inference.optimise.surface import Expansion
from mlplql.inference.smooth_estimator import SmoothMaximum

_NO_INFORMATION = 1e-4  # an error of 100 times the row's crude rate, or of 100 in a logarithm
_LONGEST_STEP = 3.0  # in the logarithm of a rate
_OTHER_STARTS = (4.0, 0.25)  # times the crude rates


def surface_of(likelihood: RateLikelihood) -> SmoothSurface:
    link = likelihood.link

    def steering(theta: Array) -> Expansion:
        """This likelihood is not concave, and on a log scale a long step can strand a rate near 0.
        So the information gets a part that bounds the step, and vanishes at the maximum."""
        gradient, information = likelihood.slopes(theta)
        values, axes = np.linalg.eigh(np.nan_to_num(information))
        values = np.maximum(np.abs(values), np.abs(gradient @ axes) / _LONGEST_STEP)
        return gradient, axes * values @ axes.T

    slopes = likelihood.slopes if isinstance(link, Direct) else steering
    total = 2.0 * likelihood.visits.weight.sum()
    return SmoothSurface(likelihood.value, slopes, link.lower, link.upper, total)


def maximum_of(likelihood: RateLikelihood) -> SmoothMaximum:
    """Where the chain moves faster than the visits come there may be several maxima, and other
    starts are tried too."""
    link, surface = likelihood.link, surface_of(likelihood)
    if not isinstance(link, Direct):
        return SmoothMaximum(surface, link.start[None], link.start)
    found = RateMaximum(surface, link.start[None], link)
    if found.converged and not (is_fast(likelihood, found.theta) & link.model.moves.unseen).any():
        return found
    for factor in _OTHER_STARTS:
        start = np.where(link.endless, np.arcsinh(factor * np.sinh(link.start)), link.start)
        other = RateMaximum(surface, start[None], link)
        gain = other.maximum.value[0] - found.maximum.value[0]
        if gain + 1e-4 * (other.converged - found.converged) > 1e-5:
            found = other
    return found


def is_fast(likelihood: RateLikelihood, theta: Array) -> Array:
    """(m,), with no covariates: is the move's state left within the usual gap, on average?"""
    moves, gap = likelihood.link.model.moves, likelihood.visits.gap
    rates, _ = rates_at(likelihood.link, theta, np.zeros(0))
    usual = np.partition(gap, len(gap) // 2)[len(gap) // 2]
    result: Array = moves.leaving(rates)[moves.source] * usual > 1
    return result


class RateMaximum(SmoothMaximum):
    """A rate that could as well be infinite is not determined, whatever value the search left it
    at. So the upper bounds that stand for infinity hold nothing, and nothing is said to diverge."""

    def __init__(self, surface: SmoothSurface, starts: Array, link: Direct) -> None:
        super().__init__(surface, starts, link.start)
        at_top = link.endless & (self.theta > link.upper - 1)
        free = (self.face.diagonal() > 0.5) | at_top
        self.face, self.on_bound = np.diag(1.0 * free), not free.all()
        gradient, information = surface.slopes(self.theta)
        values, axes = np.linalg.eigh(np.nan_to_num(information[np.ix_(free, free)]))
        # Far out the likelihood rises as −exp(−θ), whose curvature is as large as its slope.
        empty = np.abs(values) < _NO_INFORMATION + 3 * np.abs(gradient[at_top]).sum()
        self.flat = np.eye(len(free))[:, free] @ axes[:, empty]
        self.diverging = self.flat[:, :0]
