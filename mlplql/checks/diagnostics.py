"""What every pooled fit checks about itself, unasked."""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import chi_square_tail, divergence, goodness
from mlplql.inference.methods import ML, Method
from mlplql.inference.results import Fits
from mlplql.inference.settings import Settings
from mlplql.notes import Note


class GoodnessOfFit(NamedTuple):
    """G against the saturated chain. There is no p-value where the counts are thin."""

    statistic: float
    df: int
    p_value: float | None


def goodness_of_fit(
    estimator: Estimator, counts: CountStack, fits: dict[Method, Fits]
) -> GoodnessOfFit | None:
    """Always from the plain ML fit, whichever methods were asked for."""
    layout, settings = estimator.layout, estimator.settings
    if estimator.free_rows or counts.copies > 1 or not layout.definition.is_chain:
        return None
    fit = fits.get(ML._replace(memory=layout.memory))
    if fit is None or settings.adds_terms:
        plain = Estimator(
            layout.definition, layout.states, Settings(settings.fixed, derived="none")
        )
        plain.region = estimator.region
        fit = plain.fit(counts, ML, explain=False, likelihood_limits=False)
    if fit.status_of(0).failed:
        return None
    found = goodness(estimator, counts, fit)
    if found.df <= 0:
        return None
    p_value = None if found.thin else chi_square_tail(found.statistic, found.df)
    return GoodnessOfFit(found.statistic, found.df, p_value)


def misfit_notes(estimator: Estimator, test: GoodnessOfFit | None) -> list[Note]:
    failed = test is not None and test.p_value is not None and test.p_value < 0.01
    return [Note("misfit")] if failed and estimator.errors.assumes_model else []


def start_notes(counts: CountStack, method: Method, fits: Fits, settings: Settings) -> list[Note]:
    """Do many short runs start as this fit assumes?"""
    if not (settings.assumes_equilibrium(method) and counts.has_many_short_runs(method.memory)):
        return []
    if not np.isfinite(fits.matrix).all():
        return []
    starts = counts.per_copy().starts(method.memory)
    expected = starts.sum() * chain.equilibrium(chain.lift(fits.matrix))
    if not (expected > 0).all():
        return []
    p_value = chi_square_tail(float(divergence(starts, expected)[0]), starts.size - 1)
    return [Note("off-equilibrium")] if p_value < 1e-3 else []
