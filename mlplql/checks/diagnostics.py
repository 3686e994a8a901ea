"""What every pooled fit checks about itself, unasked. Each doubt has a false alarm rate of 1%."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, ratio
from mlplql.checks.dispersion import (
    BLOCKS,
    FEW_BLOCKS,
    SHORTEST,
    BlockSpread,
    middle,
    plainly_above,
    spread_between,
)
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally
from mlplql.counts.weights import Basis
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import (
    chi_square_tail,
    goodness,
    normal_score,
    normal_tail,
    pearson_score,
)
from mlplql.inference.methods import ML, Method
from mlplql.inference.objectives import Objective
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.propositions import LONG_CHAIN
from mlplql.notes import Note
from mlplql.status import Status

_LEVEL = 0.01
_STRETCH_CELLS = 2**23  # all the head's stretches may hold so many counts
_MEMORY_CELLS = 2**20
_AS_IF_SEEN = 100_000  # transitions, in amounts; a net flow of 1% then shows
_THIN_INFLATION = 1.4  # the most by which thin counts raise G's mean above its df
_USUAL_OVERCOUNTING = 2  # K/J: PL and QL count each symbol about twice
_ROUGH_DIFFERENCE = 0.02  # of the variance: what first-order theory misses of a difference's


class GoodnessOfFit(NamedTuple):
    """G against the saturated chain. There is no p-value where the counts are thin."""

    statistic: float
    df: int
    p_value: float | None


class Diagnosis(NamedTuple):
    """`notes` hold for every method. `dispersion` is the median ratio of block to model errors."""

    goodness_of_fit: GoodnessOfFit | None
    dispersion: float | None
    notes: list[Note]
    by_method: dict[Method, list[Note]]


def diagnose(
    estimator: Estimator,
    tally: Tally,
    fits: Mapping[Method, FitStack],
    stretches: CountStack | None,
) -> Diagnosis:
    """`stretches` are those of all the data, if they were counted; else the head serves."""
    counts, layout = tally.stack, estimator.layout
    by_method: dict[Method, list[Note]] = {method: [] for method in fits}
    plain = _plain_fit(estimator, counts, fits)
    if plain.status_of(0).failed:
        return Diagnosis(None, None, [], by_method)
    with np.errstate(all="ignore"):
        if tally.basis is not Basis.OBSERVED:  # the other tests need to know how much was seen
            if tally.basis is Basis.AMOUNTS:  # whose unit must not matter
                counts = counts.scaled(_AS_IF_SEEN / counts.total(2)[0])
            _doubt_the_starts(estimator, counts, fits, plain, by_method)
            return Diagnosis(None, None, [], by_method)
        if stretches is None:
            stretches = _head_stretches(tally, layout.memory)
        dispersion, notes = _heterogeneity(estimator, stretches, plain)
        if not layout.definition.is_chain:
            return Diagnosis(None, dispersion, notes, by_method)

        # Where stretches differ, robust errors are no cure, and must not be advised.
        remedy = "cluster" if counts.has_many_short_runs(layout.memory) else "robust"
        test, advise = _goodness_of_fit(estimator, counts, plain), None if notes else remedy
        if estimator.errors.assumes_model:
            if test is not None and test.p_value is not None and test.p_value < _LEVEL:
                notes.append(Note("misfit", advise=advise))
                advise = None
            if _has_longer_memory(tally, order := layout.definition.order):
                notes.append(Note("longer-memory", order=order, advise=advise))
        doubted = notes or estimator.settings.se == "robust"
        if (
            doubted
            and stretches is None
            and not tally.head.parts
            and tally.head.in_order
            and _long_runs(counts, layout.memory)
        ):
            notes.append(Note("counts-hide-variation"))
        _doubt_the_starts(estimator, counts, fits, plain, by_method)
        for method, fit in fits.items():
            explained = by_method[method] or estimator.settings.adds_terms
            if not explained and _differs_from_ml(counts, method, fit, plain):
                by_method[method].append(Note("methods-disagree"))
    return Diagnosis(test, dispersion, notes, by_method)


def width_for_diagnosis(needed: Callable[[int], int], order: int, size: int) -> int:
    """For data that keeps no head, in which to look for a longer memory."""
    return max(needed(size), order + 2 if size ** (order + 2) <= _MEMORY_CELLS else 0)


def _doubt_the_starts(
    estimator: Estimator,
    counts: CountStack,
    fits: Mapping[Method, FitStack],
    plain: FitStack,
    notes: dict[Method, list[Note]],
) -> None:
    if estimator.layout.definition.is_chain and any(
        map(estimator.settings.assumes_equilibrium, fits)
    ):
        from mlplql.checks.starts import biased_by_starts

        for method, fit in fits.items():
            if biased_by_starts(estimator, counts, method, fit, plain):
                notes[method].append(Note("off-equilibrium"))


def _plain_fit(
    estimator: Estimator, counts: CountStack, fits: Mapping[Method, FitStack]
) -> FitStack:
    """By ML with no prior, whichever methods were asked for. A joint model has only its own."""
    settings = estimator.settings
    if not estimator.layout.definition.is_chain:
        return next(iter(fits.values()))
    fit = fits.get(ML._replace(memory=estimator.layout.memory))
    if fit is not None and not settings.adds_terms:
        return fit
    plain = estimator.variant(
        se="robust" if settings.se == "robust" else "model", memory=settings.memory
    )
    return plain.fit(counts, ML, explain=False, likelihood_limits=False)


def _goodness_of_fit(
    estimator: Estimator, counts: CountStack, plain: FitStack
) -> GoodnessOfFit | None:
    if estimator.free_rows or counts.copies > 1:
        return None
    found = goodness(estimator, counts, plain)
    if found.df <= 0:
        return None
    p_value = None if found.thin else chi_square_tail(found.statistic, found.df)
    return GoodnessOfFit(found.statistic, found.df, p_value)


def _head_stretches(tally: Tally, memory: int) -> CountStack | None:
    head, size = tally.head, tally.stack.size
    affordable = [number for number in BLOCKS if number * size ** (memory + 1) <= _STRETCH_CELLS]
    if not affordable or head.symbols < SHORTEST * BLOCKS[0]:
        return None
    number = max(n for n in affordable if head.symbols >= SHORTEST * n)
    return head.as_counted(head.stretches(size, memory + 1, number))


def _heterogeneity(
    estimator: Estimator, stretches: CountStack | None, plain: FitStack
) -> tuple[float | None, list[Note]]:
    """The dispersion, and what it means for the errors that were given."""
    if stretches is None:
        return None, []
    memory, kind = estimator.layout.memory, estimator.settings.se
    spreads = [
        s for n in (*BLOCKS, FEW_BLOCKS) if (s := spread_between(stretches, n, plain, memory))
    ]
    if not spreads or spreads[0].blocks <= FEW_BLOCKS:
        return None, []
    if kind == "cluster":
        return spreads[0].typical, []
    for spread in spreads:
        allowed = _robust_ratios(plain, spread) if kind == "robust" else 1.0
        if plainly_above(spread, allowed, len(spreads)).any():
            break
    else:
        return spreads[0].typical, []
    if kind == "block":
        return spreads[0].typical, [Note("averages")]
    excess = spread.ratios / allowed
    note = Note("heterogeneous", typical=round(middle(excess), 1), most=round(excess.max(), 1))
    return spreads[0].typical, [note]


def _robust_ratios(plain: FitStack, spread: BlockSpread) -> Array:
    assert plain.influence is not None
    result: Array = plain.se[0, spread.which] / plain.influence.model_variance(spread.which) ** 0.5
    return result


def _has_longer_memory(tally: Tally, order: int) -> bool:
    """Given the `order` symbols between them, do the symbols on either side depend on each other?

    Each context's G has Williams's correction. Over many thin contexts what is left of its bias
    adds up, so Pearson's statistic, whose exact moments are known, must reject as well.
    """
    counts, size, width = tally.stack, tally.stack.size, order + 2
    if counts.width < width or counts.copies > 1:
        if not tally.head.parts or size**width > _MEMORY_CELLS:
            return False
        counts = tally.head.stretches(size, width, 1)
    observed = counts.tables[width - 1].reshape(size, -1, size).astype(float)
    before, after = observed.sum(2, keepdims=True), observed.sum(0, keepdims=True)
    totals = after.sum(2, keepdims=True)
    terms = observed * np.log(np.where(observed > 0, observed * totals / (before * after), 1))
    df = ((before > 0).sum((0, 2)) - 1).clip(0) * ((after > 0).sum((0, 2)) - 1).clip(0)
    if not df.any():
        return False
    uneven_before, uneven_after = (ratio(totals, part).sum((0, 2)) - 1 for part in (before, after))
    williams = 1 + ratio(uneven_before * uneven_after, 6 * totals.ravel() * df)
    statistic = (2 * terms.sum((0, 2)) / williams.clip(max=_THIN_INFLATION)).sum()
    if normal_tail(normal_score(statistic / df.sum(), df.sum())) >= _LEVEL:
        return False
    return bool(normal_tail(np.array(pearson_score(observed.transpose(1, 0, 2)))) < 5 * _LEVEL)


def _long_runs(counts: CountStack, memory: int) -> bool:
    runs = counts.runs[0, memory + 1 :].sum()
    return bool(runs and counts.total(memory + 1)[0] >= LONG_CHAIN * runs)


def _differs_from_ml(counts: CountStack, method: Method, fit: FitStack, plain: FitStack) -> bool:
    """Hausman's test: as ML is efficient, a difference's variance is that of the variances.

    On short runs QL also draws on the starts, which ML does not; those have a test of their own.
    """
    several = counts.runs[0, method.memory + 1 :].sum() > counts.copies
    short_runs = several and not _long_runs(counts, method.memory)
    if method.kind == "ml" or (method.kind == "ql" and short_runs):
        return False
    if fit.status[0] != Status.OK or plain.status[0] != Status.OK:
        return False
    assert fit.influence is not None and plain.influence is not None
    which = np.flatnonzero(plain.se[0, : plain.quantities.first] > 0)
    own, least = fit.influence.model_variance(which), plain.influence.model_variance(which)
    rough = _ROUGH_DIFFERENCE + 4 * plain.influence.kurtosis(which)
    variance = np.abs(own - least) + rough * np.maximum(own, least)
    z = np.abs(fit.estimate[0, which] - plain.estimate[0, which]) / np.sqrt(variance)
    if not (2 * len(which) * normal_tail(z) < _LEVEL).any():
        return False
    # A weak PL strays far along a ridge, so its own objective must reject ML's estimate too.
    at_ml = Objective.of(counts, method).value(chain.lift(plain.matrix))
    drop = float(fit.objective[0] - at_ml[0]) / counts.copies
    scale = max(fit.complexity[0], _USUAL_OVERCOUNTING) * min(1, (variance / own).max())
    return chi_square_tail(2 * drop / scale, len(which)) < _LEVEL
