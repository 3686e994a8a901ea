"""Does a panel contradict its fitted rates, by enough to matter?

Under the model each pair's score has the mean 0 whatever came before it, and however the visits
were timed. The tests here rest on that alone, so that death and dropping out do not disturb them.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.checks.dispersion import MATTERS, middle
from mlplql.continuous.errors import ENOUGH_SUBJECTS, RateErrors
from mlplql.continuous.quantities import time_name
from mlplql.continuous.visits import Visits
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import SmoothQuantities
from mlplql.inference.uncertainty.cluster import ENOUGH_RECORDS
from mlplql.inference.uncertainty.intervals import critical_value
from mlplql.inference.uncertainty.jackknife import FEW_DEGREES, resting_on_few
from mlplql.notes import Names, Note

_LEVEL = 0.005  # of each test, over all that it looks at
_BIAS_MATTERS = 0.5  # standard errors
_HORIZONS = 3
_SHORT_STAY, _OFF_BY = 0.5, 0.1  # of the mean stay; and the share by which its count must be off


def doubts_on(
    errors: RateErrors, fits: FitStack, quantities: SmoothQuantities, settings: Settings
) -> list[Note]:
    """`fits` has the `quantities`, and is at the maximum that `errors` are of."""
    visits, model = errors.likelihood.visits, errors.likelihood.link.model
    notes = _on_states_never_left(errors) + _on_few_subjects(errors, fits)
    if not errors.directions.size:
        return notes
    gradients = quantities.evaluate(errors.found.maximum.theta[0])[1]
    regular = np.flatnonzero(fits.se[0, : quantities.first] > 0)
    if errors.kind == "model" and visits.subjects >= ENOUGH_SUBJECTS and len(regular):
        notes += _on_subjects(errors, gradients[regular] @ errors.bread)
    forecasts = f"stay_{model.states[model.moves.source[0]]}" in quantities.names
    forecasts &= bool(settings.steps or model.absorbing)
    if model.moves.exact.all() and len(stays := _stays_not_exponential(errors)):
        notes.append(Note("not-exponential", states=Names.of(stays)))
        notes += [Note("forecast-of-odd-stays")] * forecasts
    elif forecasts:
        notes += _on_forecasts(errors, fits, gradients, settings)
    return notes


def _on_states_never_left(errors: RateErrors) -> list[Note]:
    model = errors.likelihood.link.model
    pairs, _ = errors.likelihood.visits.moves_and_time(len(model.states))
    stays = (pairs.sum(0) > 0) & (pairs.sum(1) == pairs.diagonal())
    stays[model.absorbing] = False
    return [Note("only-stays", states=Names.of(compress(model.states, stays)))] * bool(stays.any())


def _on_few_subjects(errors: RateErrors, fits: FitStack) -> list[Note]:
    subjects = errors.likelihood.visits.subjects
    if errors.kind == "bootstrap" and subjects < ENOUGH_SUBJECTS:
        return [Note("pairs-resampled")]
    if errors.kind != "cluster" or fits.df is None:
        return []
    if (rough := resting_on_few([fits])).total:
        first = fits.quantities.first
        fewest = np.min(fits.df[:first], where=fits.se[0, :first] > 0, initial=FEW_DEGREES)
        return [Note("few-effective", names=rough, number=round(fewest) + 1, groups="subjects")]
    return [Note("few-records", records=subjects)] * (subjects < ENOUGH_RECORDS)


def _on_subjects(errors: RateErrors, directions: Array) -> list[Note]:
    """Do the pulls of one subject's pairs go together? The last column is the pace of all moves."""
    visits, link = errors.likelihood.visits, errors.likelihood.link
    pace = np.zeros((len(link.model.free), len(link.to_standard) // len(link.model.free)))
    values, slopes, _ = link.parameters(errors.found.theta, np.eye(1, pace.shape[1]))
    pace[:, 0] = ratio(values, slopes)[0]
    pulls = errors.scores @ np.vstack([directions, pace.ravel() @ link.to_standard]).T
    alone, copies = np.add.reduceat(pulls**2, visits.firsts), visits.weight[visits.firsts]
    products = np.add.reduceat(pulls, visits.firsts) ** 2 - alone
    t = ratio(copies @ products, np.sqrt(copies @ products**2))
    factors = np.sqrt(1 + ratio(copies @ products, copies @ alone))
    levels = np.append(np.full(len(directions), 1 / len(directions)), 1) * _LEVEL
    least = np.array([critical_value(1 - level) for level in levels])
    if not ((t > least) & (factors > MATTERS)).any():
        return []
    return [Note("rates-differ", factors=(middle(factors), float(factors.max())))]


def _stays_not_exponential(errors: RateErrors) -> list[str]:
    """In a log of every move: the states with too many or too few short stays."""
    likelihood, states = errors.likelihood, errors.likelihood.link.model.states
    visits, moved = likelihood.visits, likelihood.visits.start != likelihood.visits.end
    hazard = likelihood.leaving(errors.found.theta) * visits.gap
    # A stay may span several rows.
    begins = np.append(True, moved[:-1] | (np.diff(visits.subject) != 0))
    total = np.cumsum(hazard) - hazard
    before = total - total[begins][np.cumsum(begins) - 1]
    early = np.clip(_SHORT_STAY - before, 0, hazard)
    parts = moved * (before + hazard < _SHORT_STAY), early, hazard
    seen, expected, whole = (
        np.bincount(visits.start, visits.weight * own, len(states)) for own in parts
    )
    variance = (
        expected * (1 - ratio(expected, whole)) * np.mean(visits.weight**2 / visits.copies**2)
    )
    least = critical_value(1 - _LEVEL / len(states)) * np.sqrt(variance) + 1
    return list(compress(states, np.abs(seen - expected) > np.maximum(least, _OFF_BY * expected)))


def _on_forecasts(
    errors: RateErrors, fits: FitStack, gradients: Array, settings: Settings
) -> list[Note]:
    """A forecast from a state is set against that of the rates fitted only to the stretches that
    follow a visit in that state, as far as its horizon. One Newton step gives those."""
    visits, model = errors.likelihood.visits, errors.likelihood.link.model
    place, size = {name: k for k, name in enumerate(fits.quantities.names)}, len(model.states)
    found: list[tuple[int, float, float]] = []
    for a, horizon, names in _forecasts(model.states, model.absorbing, settings):
        if not (own := [place[name] for name in names if fits.se[0, place[name]] > 0]):
            continue
        pulls = errors.scores @ (gradients[own] @ errors.bread).T
        weights, seen = (
            _visits_before(visits, a, horizon),
            np.bincount(visits.start, visits.weight, size),
        )
        usual = ratio(np.bincount(visits.start, weights * visits.weight, size), seen)[visits.start]
        excess = np.where(usual > 0, ratio(weights, usual) - 1, 0)
        squares, gaps = excess**2 * visits.weight**2 / visits.copies, excess * visits.weight @ pulls
        # A rare move may not have been made where it would weigh most.
        share = ratio(np.bincount(visits.start, squares, size), seen)[visits.start] * visits.weight
        se = np.sqrt(np.maximum(squares @ pulls**2, share @ pulls**2))
        found += zip(own, gaps.tolist(), ratio(np.abs(gaps), se).tolist(), strict=True)
    least = 1.1 * critical_value(1 - _LEVEL / max(1, len(found)))
    off = [(abs(gap) / fits.se[0, k], k, gap) for k, gap, t in found if t > least]
    if not off or max(off)[0] < _BIAS_MATTERS:
        return []
    _, k, gap = max(off)
    forecast, name = float(fits.estimate[0, k]), fits.quantities.names[k]
    return [Note("biased-rates", name=name, forecast=forecast, too_high=gap < 0)]


def _forecasts(
    states: tuple[str, ...], absorbing: list[int], settings: Settings
) -> Iterator[tuple[int, float, list[str]]]:
    """Each start and horizon, with the quantities that look so far."""
    times = sorted(set(settings.steps))
    for a, start in enumerate(states):
        if a in absorbing:
            continue
        for time in times[:: -(len(times) // _HORIZONS + 1)]:
            yield a, time, [f"step{time_name(time)}_{start}_{end}" for end in states]
        if absorbing:
            ends = [f"absorbed_{start}_{states[b]}" for b in absorbing]
            yield a, np.inf, [f"time_to_absorption_{start}", *ends]


def _visits_before(visits: Visits, state: int, horizon: float) -> Array:
    """(n,): how many of the subject's visits so far, within the horizon, were in this state."""
    firsts, span = visits.firsts, float(visits.since.max())
    number = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(visits.gap)))
    earliest = firsts[number]
    if horizon <= span:
        line = number * 2 * span + visits.since
        earliest = np.maximum(earliest, np.searchsorted(line, line - horizon * (1 - 1e-6)))
    total = np.append(0, np.cumsum(visits.start == state))
    result: Array = total[1:] - total[earliest]
    return result
