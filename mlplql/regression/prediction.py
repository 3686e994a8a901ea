"""The fitted transition matrix at any rows of covariates, without errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.inference.results import FitStack, Reason
from mlplql.readers.columns import Column, Numbers
from mlplql.readers.words import NOT_AVAILABLE
from mlplql.regression.design import Covariate
from mlplql.regression.links import Link

_AT_ONCE = 1000  # rows, each with a slope for every cell and coefficient


class Predictor(NamedTuple):
    """`unknown` (q,) marks the directions of θ that the data does not determine."""

    link: Link
    theta: Array
    covariates: Sequence[Covariate]
    unknown: Array

    @classmethod
    def of(
        cls, link: Link, theta: Array, covariates: Sequence[Covariate], fits: FitStack
    ) -> "Predictor":
        undetermined = fits.reason[0, : len(link.names)] == Reason.UNDETERMINED
        without_data = [own._replace(values=own.values[:0].copy()) for own in covariates]
        return cls(link, theta, without_data, link.to_reported[undetermined].any(0))

    def matrices(self, columns: Sequence[Column], height: int) -> Array:
        """(rows, contexts, S), from a column for each covariate.

        NaN where a covariate is missing, the model gives no matrix, or a cell rests on `unknown`.
        """
        parts = map(_encoded, self.covariates, columns)
        x = np.hstack([np.zeros((height, 0)), *parts])
        complete = np.isfinite(x).all(1)
        x[~complete] = 0
        with np.errstate(all="ignore"):
            result = self.link.matrices(self.theta, x)
            for k in range(0, height * bool(self.unknown.any()), _AT_ONCE):
                slopes = self.link.log_slopes(self.theta, x[k : k + _AT_ONCE])[1]
                result[k : k + _AT_ONCE][slopes[..., self.unknown].any(-1)] = np.nan
        result[~complete] = np.nan
        return chain.compact(result, len(self.link.layout.states))


def _encoded(covariate: Covariate, column: Column) -> Array:
    """(rows, the covariate's columns of the design)."""
    if isinstance(column, Numbers) and covariate.levels is None:
        missing = False if column.missing is None else column.missing
        return np.where(missing, np.nan, column.values)[:, None]
    labels, nothing = column.labels().compact(), [np.nan] * len(covariate.columns)
    absent = {"", *NOT_AVAILABLE}.difference(covariate.levels or ())
    table = [nothing if text in absent else covariate.encode(text) for text in labels.levels]
    result: Array = np.array([*table, nothing], float)[labels.codes]
    return result
