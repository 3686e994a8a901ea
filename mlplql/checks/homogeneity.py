"""Is it the same chain in every record, and all along them? These tests need the symbols."""

from collections.abc import Iterable

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.chain.sampler import Sampler
from mlplql.checks.hypothesis_test import Draws, HypothesisTest, null_matrix, tested, untested
from mlplql.counts.symbols import Symbols
from mlplql.inference.goodness import log_ratio_sum
from mlplql.notes import Note

_SIMULATED_SYMBOLS = 1_000_000


def _log_likelihood(steps: Array) -> float:
    return float(log_ratio_sum(steps, steps.sum(-1, keepdims=True)).sum())


def homogeneity_statistic(groups: Iterable[Array]) -> tuple[float, int, Array]:
    """G, its degrees of freedom, and the pooled counts."""
    own, pooled, present = 0.0, np.zeros(1), np.zeros(1, int)
    for steps in groups:
        own += _log_likelihood(steps)
        pooled, present = pooled + steps.sum(0), present + steps.any(2).sum(0)
    gain = own - _log_likelihood(pooled)
    df = int((present - 1).clip(0) @ (np.count_nonzero(pooled, axis=1) - 1).clip(0))
    return (2 * gain if gain > 1e-9 + 1e-14 * -own else 0.0), df, pooled


def _traits(pooled: Array) -> Array:
    """What G's mean follows: the number of kinds of transition seen, and the log-likelihood."""
    return np.array([np.count_nonzero(pooled), _log_likelihood(pooled)])


def _adjusted(copies: Array) -> Array:
    """Each copy's G as if it had the data's traits; otherwise the level drifts to 3% or to 7%."""
    drawn, shifts = copies[:, 0], copies[:, 1:]
    if len(drawn) < 50:
        return drawn
    logs = np.log1p(drawn)  # so that the spread is adjusted with the mean
    slopes = np.linalg.lstsq(shifts - shifts.mean(0), logs - logs.mean(), rcond=1e-9)[0]
    result: Array = np.expm1(logs - shifts @ slopes).clip(0)
    return result


def homogeneity_test(
    symbols: Symbols | None, memory: int, parts: int | None, draws: Draws
) -> HypothesisTest:
    """G for one matrix in every record or, with `parts`, in so many stretches along them."""
    test = "homogeneity-records" if parts is None else "homogeneity-along"
    if symbols is None:
        return untested(test, Note("needs-sequences"))
    if parts is None and len(symbols.edges) < 3:
        return untested(test, Note("one-record"))
    statistic, df, pooled = homogeneity_statistic(symbols.groups(memory, parts))
    shares, outcomes = ratio(pooled, pooled.sum(1, keepdims=True)), np.count_nonzero(pooled, axis=1)
    cells, few, least = 0, 0, np.inf
    for steps in symbols.groups(memory, parts):
        expected = (steps.sum(2, keepdims=True) * shares)[:, outcomes > 1]
        expected = expected[expected > 0]
        cells += len(expected)
        few += int((expected < 5).sum())
        least = expected.min(initial=least)
    # G's mean exceeds df by a little for every cell, which adds up when there are very many.
    thin = bool(
        least < 1 or few > 0.2 * cells or (df > 0 and cells**2 / pooled.sum() > 0.5 * df**0.5)
    )
    large = len(symbols.codes) > _SIMULATED_SYMBOLS
    if (
        thin
        and large
        and 3 <= len((fewer := symbols.leading(_SIMULATED_SYMBOLS)).edges) < len(symbols.edges)
    ):
        result = homogeneity_test(fewer, memory, parts, draws)
        note = Note("first-records-tested", records=len(fewer.edges) - 1)
        return result._replace(notes=(*result.notes, note))

    def simulate() -> Array:
        """With the same records, gaps and first symbols."""
        assert symbols is not None
        copy = symbols._replace(codes=np.array(symbols.codes, np.uint16))
        gaps = np.flatnonzero(copy.codes >= copy.size)
        edges = np.unique(np.concatenate([copy.edges, gaps, gaps + 1]))
        runs = np.flatnonzero(np.diff(edges) > memory)
        begins, ends = edges[runs] + memory, edges[runs + 1]
        sampler, traits, result = Sampler(null_matrix(pooled), draws.seed), _traits(pooled), []
        for _ in range(draws.replicates):
            sampler.refill(copy.codes, begins, ends)
            drawn, _, own = homogeneity_statistic(copy.groups(memory, parts))
            result.append([drawn, *(_traits(own) - traits)])
        return _adjusted(np.array(result))

    return tested(test, statistic, df, thin=thin, simulate=None if large else simulate)
