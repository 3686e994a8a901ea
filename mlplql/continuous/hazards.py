"""Rates that depend on covariates: `regress --continuous`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.continuous.diagnostics import doubts_on
from mlplql.continuous.errors import RateErrors
from mlplql.continuous.fitting import check_profile
from mlplql.continuous.likelihood import RateLikelihood
from mlplql.continuous.links import LogLinear
from mlplql.continuous.maximum import maximum_of
from mlplql.continuous.quantities import Implied, check_forecasts, rates_at
from mlplql.continuous.squaring import exponential
from mlplql.continuous.visits import Visits
from mlplql.inference.goodness import chi_square_tail
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import Quantity, SmoothQuantities, finish_smooth_fit
from mlplql.notes import Note
from mlplql.regression.design import Covariate
from mlplql.regression.significance import CovariateTest, covariate_tests


class HazardFit(NamedTuple):
    """`fits.matrix` is P over one unit at the first prediction, and `rates` (S, S) its Q."""

    fits: FitStack
    theta: Array
    rates: Array | None
    notes: list[Note]
    undetermined: int  # directions of θ
    design_effect: float


def fit_hazards(
    link: LogLinear, visits: Visits, settings: Settings, predictions: Sequence[Array]
) -> HazardFit:
    """`predictions` are rows of covariates. A forecast takes them to stay as they are."""
    model, first, size = link.model, len(link.names), len(link.model.states)
    check_forecasts(size, settings)
    check_profile(settings, len(link.lower))

    def known(theta: Array) -> dict[str, Quantity]:
        own = zip(link.names, link.offset + link.to_reported @ theta, link.to_reported, strict=True)
        result = {
            name: Quantity(value, slope if slope.any() else None) for name, value, slope in own
        }
        for number, x in enumerate(predictions, 1):
            implied = Implied(model.states, model.moves, *rates_at(link, theta, x))
            label, prefix = (str(number), f"P{number}_") if number > 1 else ("", "")
            result |= implied.cells(label)
            result |= {prefix + name: quantity for name, quantity in implied.derived(settings)}
        return result

    with np.errstate(all="ignore"):
        quantities = SmoothQuantities(known, first, settings.focus, link.start)
        likelihood = RateLikelihood(link, visits)
        found = maximum_of(likelihood)
        errors, names = RateErrors(likelihood, found, settings.se), quantities.names
        fits = finish_smooth_fit(
            found,
            quantities,
            errors.smooth(),
            settings.level,
            limits_at_infinity=settings.se == "model" and settings.interval == "profile",
            profile=(np.arange(len(names)) < first) & (settings.interval == "profile"),
            boundary_limits=np.arange(len(names)) < first,
        )
        notes = doubts_on(errors, fits, quantities, settings) if found.converged else []
        if found.converged and found.diverging.size:
            notes.append(Note("rates-diverge"))
        rates = None
        if predictions:
            rates, matrix = fits.estimate[0, first:][: 2 * size**2].reshape(2, size, size)
            fits.matrix = matrix[None]
        fits, flat = _with_hazard_ratios(fits, link), found.flat.shape[1]
        return HazardFit(fits, found.theta, rates, notes, flat, errors.design_effect)


def joint_tests(
    full: HazardFit, link: LogLinear, visits: Visits, covariates: Sequence[Covariate], kind: str
) -> list[CovariateTest]:
    """That a covariate changes no rate. With model errors this is the likelihood ratio, which also
    holds where a coefficient diverges. Otherwise it is Wald's test or, if there is none, that ratio
    over the design effect."""
    columns = [column for covariate in covariates for column in covariate.columns]
    fixed = {n: link.offset[k] for k, n in enumerate(link.names) if not link.to_reported[k].any()}
    by_name, tests = {covariate.name: covariate for covariate in covariates}, []
    for test in covariate_tests(full.fits, covariates):
        if (kind != "model" and test.p_value is not None) or full.fits.status_of(0).failed:
            tests.append(test)
            continue
        own = np.isin(columns, by_name[test.covariate].columns)
        slopes = np.array(link.names).reshape(-1, len(columns) + 1)[:, 1:][:, own].ravel().tolist()
        # Without the columns more pairs are alike, and the fit is faster.
        is_needed = any(fixed.get(name) for name in slopes)
        without = visits if is_needed else visits._replace(x=visits.x * ~own)
        null = LogLinear(link.model, without, columns, dict.fromkeys(slopes, 0.0) | fixed)
        with np.errstate(all="ignore"):
            found = maximum_of(RateLikelihood(null, without))
        df = test.df - full.undetermined + found.flat.shape[1]
        gain = 2 * float(full.fits.objective[0] - found.maximum.value[0])
        if found.converged and df > 0 and gain > -1e-3:
            statistic = max(0.0, gain) / full.design_effect
            tests.append(
                CovariateTest(test.covariate, statistic, df, chi_square_tail(statistic, df))
            )
        else:
            tests.append(test._replace(statistic=None, p_value=None))
    return tests


def _with_hazard_ratios(fits: FitStack, link: LogLinear) -> FitStack:
    """Each slope's exponential follows the parameters, as hr_FROM_TO_COVARIATE. Of the cells of a
    prediction, those that the model settles are left out."""
    names, first = fits.quantities.names, len(link.names)
    slopes = np.flatnonzero(np.arange(first) % (first // len(link.model.free)))
    rest = [
        k
        for k, name in enumerate(names[first:], first)
        if not ("[" in name and (fits.se[0, k] == 0 or name.startswith("pi")))
    ]
    fits = fits.of_quantities(np.concatenate([np.arange(first), slopes, rest]).astype(int))
    own, names, lower = (
        slice(first, first + len(slopes)),
        fits.quantities.names,
        fits.quantities.lower,
    )
    assert isinstance(names, list)
    names[own], lower[own] = ["hr_" + name.removeprefix("q_") for name in names[own]], 0
    for part in (fits.estimate, fits.lower, fits.upper):
        part[:, own] = np.exp(part[:, own])
    fits.se[:, own] *= fits.estimate[:, own]
    fits.reason[:, own] = np.where(fits.reason[:, own] > 0, Reason.SWITCHED_OFF, Reason.NONE)
    return fits


def matrices_at(link: LogLinear, theta: Array, unknown: Array, x: Array) -> Array:
    """(n, S, S): P over one unit of time. It is NaN in the rows that can reach a move whose rate
    rests on the coefficients marked `unknown`."""
    model, moves = link.model, link.model.moves
    rates = model.rates(link.parameters(theta, link.design(x))[0])
    generators = moves.generators(rates.values)
    result = exponential(generators, generators[:, None][:, :0])[0]
    lost = rates.slopes[0][:, unknown.reshape(len(model.free), -1).any(1)].any(1)
    reach = chain.reachable(moves.generators(np.ones(len(lost))))
    result[:, reach[:, moves.source[lost]].any(1)] = np.nan
    return result
