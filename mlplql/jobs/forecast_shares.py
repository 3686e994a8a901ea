"""Each state's share over time, for the plot of `forecast`."""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.inference.settings import Settings
from mlplql.jobs.fit_result import ChainDetails, RateDetails
from mlplql.jobs.forecast import Forecast
from mlplql.models.starts import start_shares


class Shares(NamedTuple):
    """Each state's share after each of `steps`. `band` is (3, steps, S): estimate, lower, upper."""

    start: str | None
    steps: Array
    band: Array


def shares_over_time(forecast: Forecast, starts: int, points: int) -> list[Shares]:
    """From the start that was asked for, or else from each of the first so many states."""
    result, settings = forecast.result, forecast.result.settings
    if isinstance(result.details, RateDetails):
        return _in_continuous_time(result.details, settings, starts, points)
    assert isinstance(result.details, ChainDetails)
    layout, size = result.details.layout, len(result.states)
    horizon = max(settings.steps, default=0)
    horizon = horizon if horizon > 1 else _time_to_settle(result.fits.matrix[0])
    even, early = np.linspace(1, horizon, points), np.geomspace(1, horizon, points // 3)
    steps = np.union1d(even.round(), early.round()).astype(int)
    moving = [c for k, c in enumerate(layout.contexts) if k not in layout.held_rows[0]]
    found = []
    for start in moving[:starts] if settings.start is None else [settings.start]:
        asked = Settings(settings.fixed, level=settings.level, absorbing=settings.absorbing)
        asked = asked._replace(pseudocount=settings.pseudocount, start=start, step_matrices=False)
        fits = forecast.again(asked._replace(steps=tuple(steps.tolist())))
        first = fits.quantities.names.index(f"share1_{result.states[0]}")
        band = np.stack([fits.estimate, fits.lower, fits.upper])[:, 0, first:][
            :, : len(steps) * size
        ]
        at_first = start_shares(start, result.states, layout.memory).reshape(-1, size).sum(0)
        band = np.insert(band.reshape(3, -1, size), 0, at_first, 1)
        found.append(
            Shares(str(start) if settings.start is None else None, np.append(0, steps), band)
        )
    return found


def _in_continuous_time(
    details: RateDetails, settings: Settings, starts: int, points: int
) -> list[Shares]:
    estimates, known = details.estimates, details.estimates.known
    horizon = max(settings.steps) if set(settings.steps) - {1} else known.time_to_settle()
    if settings.start is not None:
        return [Shares(None, *estimates.shares(settings, horizon, points))]
    moving = [known.states[a] for a in sorted(set(known.moves.source.tolist()))[:starts]]
    return [
        Shares(state, *estimates.shares(settings._replace(start={state: 1}), horizon, points))
        for state in moving
    ]


def _time_to_settle(matrix: Array) -> int:
    """The steps in which the slowest process that dies away falls to 5%."""
    moduli = np.abs(np.linalg.eigvals(np.nan_to_num(chain.lift(matrix))))
    slowest = moduli[moduli < 1 - 1e-9].max(initial=1e-3)
    return int(np.clip(np.ceil(-3 / np.log(slowest)), 8, 10**6))
