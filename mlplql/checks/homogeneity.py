"""Is it the same chain in every record, and all along them? These tests need the symbols."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.chain.sampler import Sampler
from mlplql.checks.dependence import periods
from mlplql.checks.hypothesis_test import (
    Draws,
    HypothesisTest,
    Simulation,
    in_stages,
    null_matrix,
    tested,
    untested,
)
from mlplql.counts.symbols import Symbols
from mlplql.notes import Note

TESTED_WHOLE = 1_000_000  # symbols, if the test has to be simulated
_AT_ONCE = 2**19  # symbols


def _log_likelihood(steps: Array) -> float:
    """The sum of `saturated_log_likelihood`, from the cells seen: short records have few."""
    rows = steps.reshape(-1, steps.shape[-1])
    cells = np.flatnonzero(rows != 0)
    seen, visits = rows.ravel()[cells], np.einsum("ab->a", rows)[cells // rows.shape[1]]
    return float((seen * np.log(seen / visits)).sum())


def homogeneity_statistic(groups: Iterable[Array]) -> tuple[float, int, Array]:
    """G, its degrees of freedom, and the pooled counts."""
    own, pooled, present = 0.0, np.zeros(1), np.zeros(1, int)
    for steps in groups:
        own += _log_likelihood(steps)
        pooled, present = pooled + steps.sum(0), present + (np.einsum("gab->ga", steps) > 0).sum(0)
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


def _cuts_in_time(symbols: Symbols, memory: int, parts: int) -> Array:
    """After how many steps to cut every record, so that the parts have about as many each."""
    steps = (np.diff(symbols.edges) - memory).clip(0)
    at_each = np.bincount(steps)[:0:-1].cumsum()[::-1]
    return np.flatnonzero(np.diff(periods(at_each, parts))) + 1


def _copies(symbols: Symbols, sampler: Sampler, endings: Array | None) -> Iterator[Symbols]:
    """Without end, with the data's records, gaps and first symbols."""
    memory, size = sampler.memory, symbols.size
    begins, ends = symbols.runs()
    long_enough = ends - begins >= memory + (endings is None)
    begins, ends = begins[long_enough], ends[long_enough]
    copy = symbols._replace(codes=np.array(symbols.codes, np.uint16))
    while endings is None:
        sampler.refill(copy.codes, begins + memory, ends)
        yield copy
    firsts = sum(
        copy.codes[begins + k].astype(int) * size ** (memory - 1 - k) for k in range(memory)
    )
    owners, at_once = (
        np.searchsorted(symbols.edges, begins, "right"),
        1 + _AT_ONCE // len(copy.codes),
    )
    first_runs = np.append(np.flatnonzero(np.diff(owners, prepend=0)), len(owners))
    while True:
        codes, _, ends = sampler.until_ended(np.tile(firsts, at_once), endings)
        # A skipped symbol after each run keeps those of one record apart.
        codes, edges = (
            np.insert(codes, ends, size),
            np.append(0, ends + np.arange(1, len(ends) + 1)),
        )
        for k in range(at_once):
            own = edges[k * len(owners) + first_runs]
            yield Symbols(codes[own[0] : own[-1]], own - own[0], size)


def homogeneity_test(
    symbols: Symbols | None, memory: int, parts: int | None, draws: Draws
) -> HypothesisTest:
    """G for one matrix in every record or, with `parts`, in so many stretches along them.

    The stretches are equal parts of each record. But where the state decides when a record ends,
    the last part would always be unlike the rest, so they are then spans of time from the start.
    """
    test = "homogeneity-records" if parts is None else "homogeneity-along"
    if symbols is None:
        return untested(test, Note("needs-sequences"))
    if parts is None and len(symbols.edges) < 3:
        return untested(test, Note("one-record"))
    by_time = parts is not None and draws.endings is not None
    cuts = _cuts_in_time(symbols, memory, parts) if by_time and parts else parts
    statistic, df, pooled = homogeneity_statistic(symbols.groups(memory, cuts))
    shares, outcomes = ratio(pooled, pooled.sum(1, keepdims=True)), np.count_nonzero(pooled, axis=1)
    cells, few, least = 0, 0, np.inf
    for steps in symbols.groups(memory, cuts):
        expected = (steps.sum(2, keepdims=True) * shares)[:, outcomes > 1]
        expected = expected[expected > 0]
        cells += len(expected)
        few += int((expected < 5).sum())
        least = expected.min(initial=least)
    # G's mean exceeds df by a little for every cell, which adds up when there are very many.
    thin = bool(
        least < 1 or few > 0.2 * cells or (df > 0 and cells**2 / pooled.sum() > 0.5 * df**0.5)
    )
    large = len(symbols.codes) > TESTED_WHOLE
    if (
        thin
        and large
        and 3 <= len((fewer := symbols.leading(TESTED_WHOLE)).edges) < len(symbols.edges)
    ):
        result = homogeneity_test(fewer, memory, parts, draws)
        note = Note("first-records-tested", records=len(fewer.edges) - 1)
        return result._replace(notes=(*result.notes, note))

    traits = _traits(pooled)

    def row_of(copy: Symbols) -> Array:
        drawn, _, own = homogeneity_statistic(copy.groups(memory, cuts))
        return np.array([[drawn, *(_traits(own) - traits)]])

    def stages() -> Iterator[Array]:
        assert symbols is not None
        copies = _copies(symbols, Sampler(null_matrix(pooled), draws.seed), draws.endings)
        rows, work = (
            map(row_of, islice(copies, draws.replicates)),
            len(symbols.codes) * draws.replicates,
        )
        return map(_adjusted, in_stages(rows, work, first=30))

    simulate = None if large else Simulation(stages, draws.replicates)
    found = tested(test, statistic, df, thin=thin, simulate=simulate)
    return found._replace(notes=(*found.notes, Note("parts-by-time"))) if by_time else found
