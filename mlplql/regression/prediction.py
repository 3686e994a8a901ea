"""The fitted transition matrix at any rows of covariates, without errors."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.readers.columns import Column, Numbers
from mlplql.readers.words import NOT_AVAILABLE
from mlplql.regression.design import Covariate
from mlplql.regression.links import Link

_AT_ONCE = 1000  # rows, each with a slope for every cell and coefficient


class Predictor(NamedTuple):
    """`at` gives the matrices (rows, contexts, S) at rows of the design, with NaN where the model
    gives none or the data does not determine a cell."""

    at: Callable[[Array], Array]
    covariates: Sequence[Covariate]

    @classmethod
    def of(cls, at: Callable[[Array], Array], covariates: Sequence[Covariate]) -> "Predictor":
        return cls(at, [own._replace(values=own.values[:0].copy()) for own in covariates])

    def matrices(self, columns: Sequence[Column], height: int) -> Array:
        """From a column for each covariate. They are NaN where one is missing."""
        parts = map(_encoded, self.covariates, columns)
        x = np.hstack([np.zeros((height, 0)), *parts])
        complete = np.isfinite(x).all(1)
        x[~complete] = 0
        with np.errstate(all="ignore"):
            result = self.at(x)
        result[~complete] = np.nan
        return result


def matrices_by_link(link: Link, theta: Array, undetermined: Array, x: Array) -> Array:
    """A `Predictor.at`. `undetermined` marks some of the link's coefficients."""
    result, unknown = link.matrices(theta, x), link.to_reported[undetermined].any(0)
    for k in range(0, len(x) * bool(unknown.any()), _AT_ONCE):
        slopes = link.log_slopes(theta, x[k : k + _AT_ONCE])[1]
        result[k : k + _AT_ONCE][slopes[..., unknown].any(-1)] = np.nan
    return chain.compact(result, len(link.layout.states))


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
