"""Fitting a rate matrix to a panel, through the estimator that `regress` uses."""

from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.continuous.boundary import add_boundary_limits
from mlplql.continuous.diagnostics import doubts_on
from mlplql.continuous.errors import RateErrors
from mlplql.continuous.known_rates import KnownRates, RateEstimates
from mlplql.continuous.likelihood import RateLikelihood
from mlplql.continuous.links import FASTEST, Direct
from mlplql.continuous.maximum import is_fast, maximum_of
from mlplql.continuous.models import RateModel
from mlplql.continuous.quantities import Implied, check_forecasts, rates_at
from mlplql.continuous.visits import Visits
from mlplql.errors import UsageError
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import Quantity, SmoothQuantities, finish_smooth_fit
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.parallel import Advance, no_progress

_NO_COVARIATES = np.zeros(0)
_WEAK = 0.4  # a fast rate with a larger relative error has a lopsided likelihood
_PROFILED_PAIRS = 20_000


class RateFit(NamedTuple):
    """`determined` is the number of parameters that the data determines."""

    estimates: RateEstimates
    notes: list[Note]
    determined: int
    design_effect: float


def fit_rates(
    model: RateModel,
    visits: Visits,
    settings: Settings,
    threads: int = 1,
    advance: Advance = no_progress,
) -> RateFit:
    check_forecasts(len(model.states), settings)
    check_profile(settings, len(model.free))
    with np.errstate(all="ignore"):
        link = Direct(model, visits)
        quantities = _quantities(link, settings)
        likelihood = RateLikelihood(link, visits, threads)
        found = maximum_of(likelihood)
        errors = RateErrors(likelihood, found, settings.se)
        fits = finish_smooth_fit(
            found,
            quantities,
            errors.smooth(),
            settings.level,
            limits_at_infinity=False,
            boundary_limits=False,
        )
        notes = []
        if found.converged:
            add_boundary_limits(fits, quantities, errors, settings.level)
            if settings.se == "bootstrap":
                errors.resample(fits, quantities, settings, threads, advance)
            notes = _profile(fits, link, errors, settings)
            notes += doubts_on(errors, fits, quantities, settings)
        estimates = RateEstimates.of(fits, _known(fits, model))
        determined = len(found.theta) - found.flat.shape[1]
        return RateFit(estimates, notes, determined, errors.design_effect)


def check_profile(settings: Settings, free: int) -> None:
    if settings.interval == "profile" and free > limits.PROFILED_PARAMETERS:
        raise UsageError(
            f"{opt.interval('profile')} takes up to {limits.PROFILED_PARAMETERS} free parameters"
        )


def _parameters(link: Direct, theta: Array) -> dict[str, Quantity]:
    model, ((values,), (slopes,), _) = link.model, link.parameters(theta, np.ones((1, 1)))
    ranges = zip(model.names, model.held, model.lower, model.upper, strict=True)
    result = {name: Quantity(value, None, low, high) for name, value, low, high in ranges}
    for k, value, gradient in zip(model.free.tolist(), values, np.diag(slopes), strict=True):
        result[model.names[k]] = Quantity(value, gradient, model.lower[k], model.upper[k])
    return result


def _quantities(link: Direct, settings: Settings) -> SmoothQuantities:
    model = link.model

    def known(theta: Array) -> dict[str, Quantity]:
        implied = Implied(model.states, model.moves, *rates_at(link, theta, _NO_COVARIATES))
        parts = [*_parameters(link, theta).items(), *implied.cells(), *implied.derived(settings)]
        if len(result := dict(parts)) < len(parts):
            raise UsageError(f"two quantities would have one name; rename states with {opt.group}")
        return result

    own = {entry.name: entry.expression.text for entry in model.definition.derived}
    if taken := own.keys() & settings.focus.keys():
        raise UsageError(f"{opt.focus}: the name {min(taken)} is taken; choose another")
    return SmoothQuantities(known, len(model.names), own | dict(settings.focus), link.start)


def _known(fits: FitStack, model: RateModel) -> KnownRates:
    """The rates' covariance comes from the parameters', and so is of the kind asked for."""
    first, size, (source, target, _) = len(model.names), len(model.states), model.moves
    places = first + source * size + target
    values, se = fits.estimate[0, places], fits.se[0, places]
    parameters = fits.estimate[0, model.free]
    stand_in = np.where(np.isnan(parameters), model.some_points(1), parameters)
    slopes = np.nan_to_num(model.rates(stand_in).slopes[0])
    covariance = (
        slopes @ np.nan_to_num(fits.covariance[0][np.ix_(model.free, model.free)]) @ slopes.T
    )
    covariance[np.isnan(se[:, None] + se)] = np.nan
    df = None if fits.df is None else float(np.min(fits.df[places], where=se > 0, initial=1e9))
    return KnownRates(model.states, model.moves, values, covariance, df)


def _profile(fits: FitStack, link: Direct, errors: RateErrors, settings: Settings) -> list[Note]:
    """Give profile intervals to the parameters, if asked to. Visits say little of a state that is
    left sooner than they come, so its rates get them anyway; they may have no upper end."""
    model, found, visits = link.model, errors.found, errors.likelihood.visits
    first, one = len(model.names), np.ones((1, 1))
    pairs, _ = visits.moves_and_time(len(model.states))
    only_ends = ((pairs.sum(0) > 0) & (pairs.sum(1) == 0))[model.moves.source]
    fast = is_fast(errors.likelihood, found.theta) & model.moves.unseen & ~only_ends
    slopes = model.rates(link.parameters(found.theta, one)[0]).slopes[0]
    involved = np.isin(range(first), model.free[link.endless & slopes[fast].any(0)])
    estimate, se, lower, upper = (
        part[0, :first] for part in (fits.estimate, fits.se, fits.lower, fits.upper)
    )
    small = len(model.free) <= limits.PROFILED_PARAMETERS and len(visits.gap) <= _PROFILED_PAIRS
    unasked = small and settings.interval == "auto" and settings.se != "bootstrap"
    weak = involved & (se > _WEAK * np.abs(estimate))
    if (wanted := se > 0 if settings.interval == "profile" else weak & unasked).any():
        profiled = finish_smooth_fit(
            found,
            SmoothQuantities(lambda theta: _parameters(link, theta), first, {}, link.start),
            errors.smooth(),
            settings.level,
            limits_at_infinity=False,
            profile=wanted,
            boundary_limits=False,
        )
        lower[wanted], upper[wanted] = profiled.lower[0, wanted], profiled.upper[0, wanted]
    far = link.parameters(np.minimum(np.arcsinh(FASTEST / 100), link.upper), one)[0][0]
    too_far = model.free[link.endless & (upper[model.free] > far)]
    upper[too_far] = np.nan
    unsure = involved & np.isnan(upper)
    unsure[too_far] = True
    if not small:
        unsure |= weak
    names = Names.of(model.names[k] for k in np.flatnonzero(unsure))
    return [Note("faster-than-visits", names=names)] * bool(names.total)
