"""Do runs that start out of equilibrium bias a fit which assumes that they start in it?"""

import math

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import chi_square_tail, log_ratio_sum
from mlplql.inference.methods import ML, Method
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.influence import ChainInfluence
from mlplql.status import Status

_MATTERS = 0.3  # standard errors. The pull is a rough measure; a bias of 0.65 leaves 90% covered
_LEVEL = 0.005  # on a few slow runs the chi-square law is too liberal by half


def biased_by_starts(
    estimator: Estimator, counts: CountStack, method: Method, fits: FitStack, by_ml: FitStack
) -> bool:
    """The starts must move an estimate, and must not be what the equilibrium gives by chance."""
    if not estimator.settings.assumes_equilibrium(method) or fits.status_of(0).failed:
        return False
    counts, copies = counts.per_copy(), counts.copies
    pairs = chain.lift(counts.transitions(method.memory))[0]
    starts, net_flow = counts.starts(method.memory)[0], pairs.sum(1) - pairs.sum(0)
    if not _moves_an_estimate(fits, method, starts, net_flow):
        return False
    if not counts.runs.any():
        return _flow_p_value(pairs, net_flow) < _LEVEL
    with_starts = estimator.variant(equilibrium_start=True).fit(
        counts, ML, explain=False, likelihood_limits=False
    )
    if with_starts.status[0] == Status.IMPOSSIBLE:
        return True
    free_starts = by_ml.objective[0] / copies + log_ratio_sum(starts[None], starts.sum())[0]
    return _start_p_value(2 * float(free_starts - with_starts.objective[0]), starts) < _LEVEL


def _moves_an_estimate(fits: FitStack, method: Method, starts: Array, net_flow: Array) -> bool:
    """In QL the visits N_a stand in for n p_a. They exceed it by (starts − ends) Z."""
    assert isinstance(fits.influence, ChainInfluence)
    weights = starts
    if method.kind == "ql":
        matrix = fits.influence.local.matrix
        weights = net_flow @ chain.fundamental(matrix, chain.equilibrium(matrix))[0]
    pull, known = fits.influence.of_equilibrium_terms(weights), fits.se[0] > 0
    return not (known.any() and (np.abs(pull) <= _MATTERS * fits.se[0])[known].all())


def _start_p_value(statistic: float, starts: Array) -> float:
    """For the likelihood ratio of free starts against starts in the chain's own equilibrium.

    With few runs and many states the chi-square law is far too lenient. The method of types then
    gives a bound: the number of possible tables of starts, times exp(−G/2).
    """
    if not statistic > 0:
        return 1.0
    runs, df = float(starts.sum()), len(starts) - 1
    log_tables = math.lgamma(runs + df + 1) - math.lgamma(runs + 1) - math.lgamma(df + 1)
    return min(chi_square_tail(statistic, df), math.exp(min(0, log_tables - statistic / 2)))


def _flow_p_value(pairs: Array, net_flow: Array) -> float:
    """A table of counts has no starts, but in equilibrium as much enters a state as leaves it.

    This is Stuart's test, which is exact for runs of one step and errs on the safe side for longer.
    """
    both_ways = (pairs + pairs.T).astype(float)
    variance = np.diag(both_ways.sum(1)) - both_ways
    weights, _, df, _ = np.linalg.lstsq(variance, net_flow)
    return chi_square_tail(float(net_flow @ weights), int(df))
