"""Variances that do not assume the model: from the data's own longer memory, or between records."""

from typing import NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, flat, inverse, ratio, symmetrised
from mlplql.counts.stack import CountStack
from mlplql.errors import UsageError
from mlplql.inference.methods import JOINT, Method
from mlplql.inference.objectives import Objective, powers
from mlplql.inference.settings import ROBUST_CONTEXTS
from mlplql.models.function import Linearised


def window_scores(local: Linearised, method: Method, size: int) -> Array:
    """(B, q, S^width): the derivative of what one window adds to the objective."""
    height, count, contexts, _ = local.slopes.shape
    u = chain.compact(ratio(local.slopes, local.matrix[:, None]), size)
    if method.kind in ("ml", JOINT):
        return flat(u)
    if method.kind == "ql":
        v = chain.LogEquilibrium(local.matrix, chain.equilibrium(local.matrix)).slopes(local.slopes)
        return flat(v[..., None] + (method.order - 1) * u)
    matrices, slopes = powers(local, method.steps)
    w = ratio(slopes[-1], matrices[-1][:, None])
    scores = np.repeat(-w[:, :, :, None], size**method.order, 3)
    for t in range(method.steps):
        shape = (height, count, size**t, contexts * size, size ** (method.steps - 1 - t))
        scores.reshape(shape)[:] += flat(u)[:, :, None, :, None]
    return scores.reshape(height, count, size**method.width)


def long_run_variance(local: Linearised, counts: CountStack, method: Method, memory: int) -> Array:
    """The score's variance in the chain of this memory that has exactly the data's counts.

    In that chain a run ends, in each context, as often as the data's runs do. The scores still to
    come are then (I − Q)⁻¹ times their one-step mean, whether or not there is an equilibrium.
    """
    height, size, contexts = counts.height, counts.size, counts.size**memory
    if (
        contexts > ROBUST_CONTEXTS
        or local.slopes.shape[1] * contexts * size > 8 * limits.DERIVATIVE_CELLS
    ):
        raise UsageError(
            f"--se robust with memory {memory} on {size} states needs {contexts:,} contexts; the "
            f"limit is {ROBUST_CONTEXTS:,}, and less for a large model. Try --se cluster"
        )
    windows = counts.tables[memory].astype(float)
    scores = np.tile(window_scores(local, method, size), size ** (memory + 1 - method.width))
    scores -= ratio(scores @ windows[:, :, None], windows.sum(1)[:, None, None])
    rows = windows.reshape(height, contexts, size)
    onward = ratio(
        rows, np.maximum(counts.tables[memory - 1], rows.sum(2) * (1 + 1e-10))[:, :, None]
    )
    mean = np.einsum("bqas,bas->baq", scores.reshape(height, -1, contexts, size), onward)
    to_come = inverse(np.eye(contexts) - chain.lift(onward)) @ mean
    weighted = scores * windows[:, None]
    arriving = weighted.reshape(height, -1, size, contexts).sum(2)
    # That chain may join windows more often than very short runs allow.
    joined = windows.sum(1) - counts.runs[:, memory + 1 :].sum(1)
    implied = (windows.reshape(height, size, contexts).sum(1) * onward.sum(2)).sum(1)
    share = ratio(joined, implied).clip(0, 1)[:, None, None]
    total = weighted @ scores.mT + share * symmetrised(arriving @ to_come)
    # The first windows of each run have no full context, but they vary too.
    result: Array = total * ratio(counts.total(method.width), windows.sum(1))[:, None, None]
    return result


class Clusters(NamedTuple):
    """Sums over records of x and x xᵗ, for the `used` weights x of the objective."""

    number: int
    used: Array
    first: Array
    second: Array

    def plus(self, weights: Array) -> "Clusters":
        used = np.union1d(self.used, np.flatnonzero(weights.any(0)))
        if len(used) > limits.CLUSTER_TERMS:
            raise UsageError(
                f"--se cluster takes objectives of up to {limits.CLUSTER_TERMS:,} terms; use "
                "fewer states or a lower order"
            )
        kept, x = np.searchsorted(used, self.used), weights[:, used]
        first, second = x.sum(0), x.T @ x
        first[kept] += self.first
        second[np.ix_(kept, kept)] += self.second
        return Clusters(self.number + int(x.any(1).sum()), used, first, second)

    def variance(self, local: Linearised, objective: Objective) -> Array:
        if self.number < 2:
            return np.full((1, *local.slopes.shape[1:2] * 2), np.nan)
        slopes = objective.term_slopes(local)[:, :, self.used]
        spread = self.second - np.outer(self.first, self.first) / self.number
        result: Array = slopes @ spread @ slopes.mT * self.number / (self.number - 1)
        return result


NO_CLUSTERS = Clusters(0, np.zeros(0, np.intp), np.zeros(0), np.zeros((0, 0)))
