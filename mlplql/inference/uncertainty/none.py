"""Estimates alone, for amounts that do not say how much was seen."""

import numpy as np

from mlplql.inference.results import Reason
from mlplql.inference.uncertainty.model import ModelErrors, PooledFit


class NoErrors(ModelErrors):
    assumes_model = False

    def resample(self, pooled: PooledFit) -> None:
        fits = pooled.fits
        for part in (fits.se, fits.lower, fits.upper, fits.covariance):
            part[:] = np.nan
        fits.last_upper = None
        fits.reason[np.isin(fits.reason, (Reason.PINNED, Reason.NO_ERROR))] = Reason.NONE
