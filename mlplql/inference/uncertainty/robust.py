"""`--se robust`: K from the data's own longer memory, which does not assume the model (7.5)."""

from collections.abc import Iterable, Mapping

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, flat, ratio, symmetrised
from mlplql.counts.stack import CountStack
from mlplql.errors import UsageError
from mlplql.inference.methods import JOINT, Method
from mlplql.inference.objectives import powers
from mlplql.inference.problem import Problem
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.model import ModelErrors, observed_sandwich
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.models.function import Linearised
from mlplql.notes import Note
from mlplql.options.mentions import opt

_ALWAYS_ENDS = 1e-10  # the least chance that a run ends, so that I − Q has an inverse


class RobustErrors(ModelErrors):
    assumes_model = serves_ratios = False

    def __init__(self, settings: Settings) -> None:
        if settings.equilibrium_start:
            raise UsageError(
                f"{opt.equilibrium_start} does not go with {opt.se('robust')}; use "
                f"{opt.se('cluster')}"
            )
        super().__init__(settings)

    def _wanted_memory(self, method: Method, size: int) -> int:
        """One more than the model's where that is affordable, and enough to hold a window."""
        affordable = size ** (method.memory + 1) <= limits.ROBUST_CONTEXTS
        usual = method.memory + 1 if affordable else method.memory
        return max(self.settings.memory or usual, method.width - 1)

    def width(self, methods: Iterable[Method], size: int) -> int:
        return 1 + max(self._wanted_memory(method, size) for method in methods)

    def workspace(self, size: int, width: int) -> int:
        contexts: int = size ** (width - 1)
        return contexts * contexts

    def memory(self, method: Method, counts: CountStack) -> int:
        """That wanted, cut down to the windows that there are."""
        memory = min(self._wanted_memory(method, counts.size), counts.width - 1)
        while memory >= method.width and not counts.tables[memory].any():
            memory -= 1
        return memory

    def sandwich(self, problem: Problem, local: Linearised, regular: Array) -> Sandwich:
        counts, method = problem.counts, problem.method
        variance = long_run_variance(local, counts, method, self.memory(method, counts))
        return observed_sandwich(problem, local, variance)

    def notes(self, fits: Mapping[Method, FitStack], counts: CountStack) -> list[Note]:
        memory = next(iter(fits)).memory
        return [Note("robust-on-short-runs")] if counts.has_many_short_runs(memory) else []


def window_scores(local: Linearised, method: Method, size: int) -> Array:
    """(B, q, S^width): the derivative of what one window adds to the objective."""
    height, count, contexts, _ = local.slopes.shape
    u = chain.compact(ratio(local.slopes, local.matrix[:, None]), size)
    if method.kind in ("ml", JOINT):
        return flat(u)
    if method.kind == "ql":
        v = local.log_equilibrium_slopes(local.equilibrium)
        return flat(v[..., None] + (method.order - 1) * u)
    matrices, slopes = powers(local, method.span)
    w = ratio(slopes[-1], matrices[-1][:, None])
    scores = np.repeat(-w[:, :, :, None], size**method.order, 3)
    for t in range(method.span):
        shape = (height, count, size**t, contexts * size, size ** (method.span - 1 - t))
        scores.reshape(shape)[:] += flat(u)[:, :, None, :, None]
    return scores.reshape(height, count, size**method.width)


def long_run_variance(local: Linearised, counts: CountStack, method: Method, memory: int) -> Array:
    """The score's variance in the chain of this memory that has exactly the data's counts.

    In that chain a run ends, in each context, as often as the data's runs do. The scores still to
    come are then (I − Q)⁻¹ times their one-step mean, whether or not there is an equilibrium.
    """
    height, size, contexts = counts.height, counts.size, counts.size**memory
    if (
        contexts > limits.ROBUST_CONTEXTS
        or local.slopes.shape[1] * contexts * size > 8 * limits.DERIVATIVE_CELLS
    ):
        raise UsageError(
            f"{opt.se('robust')} with memory {memory} on {size} states needs {contexts:,} "
            f"contexts; the limit is {limits.ROBUST_CONTEXTS:,}, and less for a large model. Try "
            f"{opt.se('cluster')}"
        )
    windows = counts.tables[memory].astype(float)
    scores = np.tile(window_scores(local, method, size), size ** (memory + 1 - method.width))
    scores -= ratio(scores @ windows[:, :, None], windows.sum(1)[:, None, None])
    rows = windows.reshape(height, contexts, size)
    onward = ratio(
        rows, np.maximum(counts.tables[memory - 1], rows.sum(2) * (1 + _ALWAYS_ENDS))[:, :, None]
    )
    mean = np.einsum("bqas,bas->baq", scores.reshape(height, -1, contexts, size), onward)
    to_come = local.backend.inverse(np.eye(contexts) - chain.lift(onward)) @ mean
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


def over_lags(scores: Array, subject: Array, lags: int) -> tuple[Array, int]:
    """K and its degrees of freedom, from each step's score (n, q) and its subject (n,).

    It has Bartlett's weights, here as the mean square of moving sums within each subject.
    """
    total = np.zeros((scores.shape[1],) * 2)
    for part in np.split(scores, np.flatnonzero(np.diff(subject)) + 1):
        running = np.cumsum(np.pad(part, ((lags + 1, lags), (0, 0))), 0)
        sums = running[lags + 1 :] - running[: -lags - 1]
        total += sums.T @ sums / (lags + 1)
    return total, max(1, round(1.5 * len(scores) / (lags + 1)))
