"""A rate matrix whose estimate is given, with its covariance: for forecasts and for plots."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, length
from mlplql.continuous.models import rate_name
from mlplql.continuous.moves import Moves
from mlplql.continuous.quantities import Implied, check_forecasts
from mlplql.inference.conclusion import Findings, conclude
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import Quantity, SmoothQuantities
from mlplql.inference.uncertainty.sandwich import delta_variance


class KnownRates(NamedTuple):
    """values      (m,): the rates of the moves; NaN for one that is not known.
    covariance  (m, m); NaN for a rate with no error, which is then taken as known.
    df          Its degrees of freedom, if it calls for Student's t.
    """

    states: tuple[str, ...]
    moves: Moves
    values: Array
    covariance: Array
    df: float | None = None

    @property
    def generator(self) -> Array:
        return self.moves.generators(self.values)

    def time_to_settle(self) -> float:
        """That in which the slowest process that dies away falls to 5%."""
        decay = -np.linalg.eigvals(self.moves.generators(np.nan_to_num(self.values))).real
        return float(3 / decay[decay > 1e-9 * decay.max()].min()) if decay.max() > 0 else 1.0

    def fits(self, settings: Settings) -> "RateEstimates":
        """With delta-method errors, as if a fit had found these rates."""
        check_forecasts(len(self.states), settings)
        unknown, unit = np.isnan(self.values), np.eye(len(self.values))
        scale = np.nan_to_num(self.values).max() or 1.0

        def known(theta: Array) -> dict[str, Quantity]:
            implied = Implied(self.states, self.moves, theta * scale, unit * scale)
            names = (rate_name(self.states, a, b) for a, b in zip(*self.moves[:2], strict=True))
            own = {n: Quantity(theta[k] * scale, unit[k] * scale, 0) for k, n in enumerate(names)}
            return own | dict(implied.cells()) | dict(implied.derived(settings))

        theta = np.where(unknown, 1, self.values / scale)
        with np.errstate(all="ignore"):
            quantities = SmoothQuantities(known, len(theta), settings.focus, theta)
            fits = quantities.blank_fits()
            fits.estimate[0], _ = quantities.evaluate(theta)
            _, gradient = quantities.evaluate(theta + 1e-12 * (theta == 0))
            size, covariance = length(gradient), np.nan_to_num(self.covariance) / scale**2
            se = np.sqrt(delta_variance(gradient, covariance))
            fits.se[0] = np.where((size > 0) & ~(se > 1e-10 * size), np.nan, se)
            fits.df = None if self.df is None else np.full(len(se), self.df)
            undetermined, none = (
                length(gradient * unknown) > 1e-9 * size,
                np.zeros((1, len(se)), bool),
            )
            findings = Findings(np.ones(1, bool), none[:, 0], undetermined[None], none, none)
            conclude(fits, findings, settings.level, None)
        fits.reason[0, : len(theta)] = Reason.SWITCHED_OFF  # they were the fit's to report
        return RateEstimates.of(fits, self)


class RateEstimates(NamedTuple):
    """One fit, whose `fits.matrix` is P over one unit of time. The rest are (S, S)."""

    fits: FitStack
    known: KnownRates
    rates_se: Array
    rates_upper: Array
    matrix_se: Array

    @classmethod
    def of(cls, fits: FitStack, known: KnownRates) -> "RateEstimates":
        """From quantities in which `Implied.cells` follow the parameters. Those are taken out."""
        names, size, first = fits.quantities.names, len(known.states), fits.quantities.first
        last = first + 2 * size**2
        (_, matrix), (rates_se, matrix_se), (rates_upper, _) = (
            part[0, first:last].reshape(2, size, size)
            for part in (fits.estimate, fits.se, fits.upper)
        )
        shares = np.array([name.startswith(("pi_", "pi[")) for name in names])
        fits.reason[0, shares & (fits.reason[0] == Reason.UNDEFINED)] = Reason.NO_EQUILIBRIUM
        fits = fits.of_quantities(np.r_[:first, last + size : len(names)])
        fits.matrix = matrix[None]
        return cls(fits, known, rates_se, rates_upper, matrix_se)

    def shares(self, settings: Settings, horizon: float, points: int) -> tuple[Array, Array]:
        """Times (T,) from 0, and each state's share from `settings.start`: (3, T, S), as the
        estimate and its limits."""
        from mlplql.models.starts import start_shares

        assert settings.start is not None
        times, states = horizon * np.linspace(0, 1, points) ** 1.5, self.known.states
        asked = Settings(level=settings.level, start=settings.start, step_matrices=False)
        fits = self.known.fits(asked._replace(steps=tuple(times[1:].tolist()))).fits
        band = np.stack([fits.estimate, fits.lower, fits.upper])[:, 0, (1 - points) * len(states) :]
        at_first = start_shares(settings.start, states, 1)
        return times, np.insert(band.reshape(3, -1, len(states)), 0, at_first, 1)
