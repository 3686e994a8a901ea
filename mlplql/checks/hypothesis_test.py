"""A test's result, with its p-value from the chi-square law or from simulation."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.inference.goodness import chi_square_tail
from mlplql.notes import Note

SIMULATED_SYMBOLS = 5_000_000  # beyond this a replicate is too slow
_SLOW = 2 * 10**8  # symbols in all the replicates
_ENOUGH_AS_LARGE, _OUT_OF_REACH = 20, 15  # draws; standard deviations
_TIE = 1e-7  # statistics this close are equal, as they often are on small counts


class Draws(NamedTuple):
    """How to simulate. `endings` are those of `endings.endings_in`."""

    replicates: int
    seed: int
    endings: Array | None = None


class StepsCompared(NamedTuple):
    """The data's frequencies and Pⁿ, each (contexts, S); and the paths behind each row."""

    steps: int
    observed: Array
    expected: Array
    paths: Array


class SharesOverTime(NamedTuple):
    """(times, S) each, from the time `first` on."""

    first: int
    observed: Array
    expected: Array


class Miss(NamedTuple):
    """A transition whose count is far from the model's."""

    start: str
    end: str
    observed: int
    expected: float
    residual: float


class BlockRatios(NamedTuple):
    """Errors from so many blocks of `length` transitions, over the model's; and their median."""

    blocks: int
    length: int
    dispersion: float
    se_ratios: dict[str, float]


class HypothesisTest(NamedTuple):
    """The fields from `replicates` on belong to some tests only, and are None for the rest."""

    test: str
    statistic: float | None = None
    df: int | None = None
    p_value: float | None = None
    reference: Literal["chi-square", "simulation"] | None = None
    notes: tuple[Note, ...] = ()
    replicates: int | None = None
    order: int | None = None
    cells: list[Miss] | None = None
    se_ratios: dict[str, float] | None = None
    by_block_length: list[BlockRatios] | None = None
    by_steps: list[StepsCompared] | None = None
    shares: SharesOverTime | None = None


def untested(test: str, why: Note) -> HypothesisTest:
    return HypothesisTest(test, notes=(why,))


class Simulation(NamedTuple):
    """`stages` gives the statistics drawn so far under the null, and last all that were `asked`."""

    stages: Callable[[], Iterable[Array]]
    asked: int


def in_stages(parts: Iterable[Array], symbols: int, first: int = 12) -> Iterator[Array]:
    """All the parts so far, now and then if the whole takes so many `symbols` that it is slow."""
    drawn, due = list[Array](), first if symbols > _SLOW else math.inf
    for part in parts:
        drawn.append(part)
        if (count := sum(map(len, drawn))) >= due:
            drawn, due = [np.concatenate(drawn)], 1.3 * count
            yield drawn[0]
    yield np.concatenate(drawn)


def tested(
    test: str, statistic: float, df: int | None, *, thin: bool, simulate: Simulation | None
) -> HypothesisTest:
    """`simulate` is None where that would take too long.

    It stops early once enough draws are as large (Besag and Clifford, 1991), or where none can
    be expected to be. The p-value is then the least that all the draws could have given.
    """
    result = HypothesisTest(test, statistic, df)
    if df is not None and df <= 0:
        return result._replace(df=0, notes=(Note("no-freedom"),))
    if df is not None and not (thin and simulate):
        return result._replace(
            p_value=chi_square_tail(statistic, df),
            reference="chi-square",
            notes=(Note("thin-and-large"),) if thin else (),
        )
    assert simulate is not None
    for drawn in simulate.stages():
        kept = drawn[np.isfinite(drawn)]
        as_large = np.count_nonzero(kept >= statistic * (1 - _TIE) - _TIE)
        if as_large >= _ENOUGH_AS_LARGE:
            break
        if len(kept) == len(drawn) < simulate.asked and _is_out_of_reach(statistic, kept):
            notes = (Note("stopped-early", drawn=len(kept), asked=simulate.asked),)
            result = result._replace(reference="simulation", replicates=len(kept), notes=notes)
            return result._replace(p_value=1 / (1 + simulate.asked))
    if lost := len(drawn) - len(kept):
        result = result._replace(
            notes=(Note("lost-simulations", lost=lost, replicates=len(drawn)),)
        )
    if lost > len(kept):
        return result
    p_value = float((1 + as_large) / (1 + len(kept)))
    return result._replace(p_value=p_value, reference="simulation", replicates=len(kept))


def _is_out_of_reach(statistic: float, drawn: Array) -> bool:
    """A few draws may spread too little, so G is given at least the spread of a chi-square."""
    spread = max(float(drawn.std()), math.sqrt(2 * max(1.0, float(drawn.mean()))))
    return bool(statistic > drawn.max() + _OUT_OF_REACH * spread)


def null_matrix(steps: Array, fitted: Array | None = None) -> Array:
    """The chain to simulate from. A row that the data says nothing of gets the overall shares."""
    matrix = ratio(steps, steps.sum(1, keepdims=True)) if fitted is None else fitted
    known = np.abs(matrix.sum(1, keepdims=True) - 1) < 1e-6
    return np.where(known, matrix, steps.sum(0) / steps.sum())
