"""What every pooled fit checks about itself, unasked. Each doubt has a false alarm rate of 1%."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.checks.dependence import MEMORY_CELLS, has_longer_memory, wider_counts
from mlplql.checks.variation import Variation, variation_in
from mlplql.counts.stack import CountStack
from mlplql.counts.survey import Survey
from mlplql.counts.tally import Tally
from mlplql.counts.weights import Basis
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import (
    chi_square_tail,
    goodness,
    normal_tail,
)
from mlplql.inference.methods import ML, Method
from mlplql.inference.objectives import Objective
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.propositions import LONG_CHAIN
from mlplql.notes import Note
from mlplql.status import Status

_LEVEL = 0.01
_AS_IF_SEEN = 100_000  # transitions, in amounts; a net flow of 1% then shows
_USUAL_OVERCOUNTING = 2  # K/J: PL and QL count each symbol about twice
_ROUGH_DIFFERENCE = 0.02  # of the variance: what first-order theory misses of a difference's


class GoodnessOfFit(NamedTuple):
    """G against the saturated chain. There is no p-value where the counts are thin."""

    statistic: float
    df: int
    p_value: float | None


class Diagnosis(NamedTuple):
    """`notes` hold for every method.

    misfit, has_memory  What the tests found, whether or not the errors call for a note on it.
    wider               The windows of one more symbol than the model's, if there are any.
    """

    notes: list[Note]
    by_method: dict[Method, list[Note]]
    plain: FitStack
    goodness_of_fit: GoodnessOfFit | None = None
    variation: Variation = Variation()
    misfit: bool = False
    has_memory: bool = False
    wider: CountStack | None = None


def diagnose(
    estimator: Estimator,
    tally: Tally,
    fits: Mapping[Method, FitStack],
    survey: Survey | None,
    stretches: CountStack | None = None,
) -> Diagnosis:
    """`stretches` are those of `--se block`, if they were counted."""
    counts, layout, settings = tally.stack, estimator.layout, estimator.settings
    plain = _plain_fit(estimator, counts, fits)
    found = Diagnosis([], {method: [] for method in fits}, plain)
    if plain.status_of(0).failed:
        return found
    with np.errstate(all="ignore"):
        if tally.basis is not Basis.OBSERVED:  # the other tests need to know how much was seen
            if tally.basis is Basis.AMOUNTS:  # whose unit must not matter
                counts = counts.scaled(_AS_IF_SEEN / counts.total(2)[0])
            _doubt_the_starts(estimator, counts, fits, plain, found.by_method)
            return found
        if settings.overlap > 1:  # the pairs overlap, and are worth no fewer than these
            fewer = counts.scaled(1 / settings.overlap)
            by_ml = estimator.variant().fit(fewer, ML, explain=False, likelihood_limits=False)
            _doubt_the_starts(estimator, fewer, fits, by_ml, found.by_method)
            return found
        if layout.definition.is_chain:
            test, order = _goodness_of_fit(estimator, counts, plain), layout.definition.order
            wider = wider_counts(counts, survey, order + 2)
            found = found._replace(
                goodness_of_fit=test,
                misfit=test is not None and test.p_value is not None and test.p_value < _LEVEL,
                has_memory=has_longer_memory(wider, order),
                wider=wider,
            )
        may_have_memory = found.has_memory or not layout.definition.is_chain
        variation = variation_in(estimator, plain, survey, stretches, has_memory=may_have_memory)
        found = found._replace(variation=variation)
        found.notes.extend(variation.notes(settings.se, settings.block_count))
        if not layout.definition.is_chain:
            return found

        found.notes.extend(_on_the_model(estimator, counts, found))
        doubted = found.notes or settings.se == "robust"
        if doubted and not tally.sample and _long_runs(counts, layout.memory):
            found.notes.append(Note("counts-hide-variation"))
        _doubt_the_starts(estimator, counts, fits, plain, found.by_method)
        for method, fit in fits.items():
            explained = found.by_method[method] or settings.adds_terms
            if not explained and _differs_from_ml(counts, method, fit, plain):
                found.by_method[method].append(Note("methods-disagree"))
    return found


def _on_the_model(estimator: Estimator, counts: CountStack, found: Diagnosis) -> list[Note]:
    """A misfit and a longer memory, where the errors assume that there is none."""
    layout, variation, notes = estimator.layout, found.variation, []
    advise: str | None = "cluster" if counts.has_many_short_runs(layout.memory) else "robust"
    if advise == "robust" and estimator.settings.takes_turns:
        advise = "block"
    if variation.finding:  # robust errors are then no cure, and must not be advised
        advise = None
    needed = variation.memory_needed
    memory = needed if needed and needed > layout.memory + 1 and advise == "robust" else None
    if estimator.errors.assumes_model and found.misfit:
        notes.append(Note("misfit", advise=advise, memory=memory))
        advise = None
    still_short = estimator.settings.se == "robust" and needed is not None
    if found.has_memory and (estimator.errors.assumes_model or still_short):
        order, mixed = layout.definition.order, variation.records_differ or variation.with_time
        notes.append(Note("longer-memory", order=order, advise=advise, memory=memory, mixed=mixed))
    return notes


def width_for_diagnosis(needed: Callable[[int], int], order: int, size: int) -> int:
    """For data that may keep no sample, in which to look for a longer memory."""
    return max(needed(size), order + 2 if size ** (order + 2) <= MEMORY_CELLS else 0)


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
