"""The delete-one-group jackknife, linearised: what `--se cluster` and `--se block` share."""

from collections.abc import Collection, Iterable

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.problem import Problem
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.model import ModelErrors, observed_sandwich
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.models.function import Linearised
from mlplql.notes import Names

FEW_DEGREES = 6  # of freedom: below this an error may well be half or twice what it should be
_ALONE = 1 - 1e-9  # the leverage of a group that holds all the information
_AT_ONCE = 2**21  # groups × quantities


def jackknife(pull: Array, leverage: Array, times: Array | None = None) -> tuple[Array, Array]:
    """Deviations D (G, K), so that DᵗD is the covariance; and the degrees of freedom (K,).

    Leaving out group g moves an estimate by −pull_g / (1 − h_g). The degrees of freedom are
    Satterthwaite's, as in Bell and McCaffrey (2002): G − 1 if all h are equal, and near 1 if one
    group holds most of the information. If it holds all, the deviations are NaN. With `times`
    (G,), a row stands for so many groups that are alike.
    """

    def total(values: Array) -> Array:
        result: Array = values.sum(0) if times is None else times.astype(float) @ values
        return result

    h = ratio(leverage, total(leverage))
    number = np.maximum(total(h != 0), 2)
    rest = np.where(h < _ALONE, 1 - h, np.nan)
    # The pulls sum to 0 only where the data's terms are the whole objective.
    deviations = (pull - h * total(pull)) / rest * np.sqrt((number - 1) / number)
    if times is not None:
        deviations *= np.sqrt(times)[:, None]
    odds = h / rest
    squares = total(odds**2)
    df = ratio(total(odds) ** 2, squares + squares**2 - total(odds**4))
    return deviations, np.where(h.any(0), np.fmax(df, 1), np.inf)


class GroupErrors(ModelErrors):
    """Errors from the spread between `groups`, whose counts the job supplies, one a row."""

    assumes_model = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # A prior's share of the variance is in the sandwich, which the ratios do not have.
        self.serves_ratios = not settings.pseudocount

    def use_groups(self, groups: CountStack, methods: Iterable[Method], where: str) -> None:
        self.groups = groups.per_copy()

    def sandwich(self, problem: Problem, local: Linearised, regular: Array) -> Sandwich:
        return observed_sandwich(problem, local, 0.0)

    def add_spread(self, fits: FitStack) -> None:
        assert self.groups is not None and fits.influence is not None
        count, held = fits.se.shape[1], fits.covariance.shape[1]
        step = max(1, held, _AT_ONCE // self.groups.height)
        fits.df = np.empty(count)
        for first in range(0, count, step):
            which = np.arange(first, min(first + step, count))
            pull, leverage = fits.influence.of_groups(self.groups, which)
            deviations, fits.df[which] = jackknife(pull, leverage, self.groups.times)
            fits.se[0, which] = np.sqrt(fits.se[0, which] ** 2 + (deviations**2).sum(0))
            if not first:
                fits.covariance[0] += deviations[:, :held].T @ deviations[:, :held]


def resting_on_few(fits: Collection[FitStack]) -> Names:
    """The parameters whose error has few degrees of freedom, by any of the methods."""
    quantities = next(iter(fits)).quantities
    few = np.zeros(quantities.first, bool)
    for fit in fits:
        if fit.df is not None:
            few |= ((fit.df < FEW_DEGREES) & fit.inside_model(0))[: len(few)]
    places = np.flatnonzero(few)
    return Names.of((quantities.names[int(k)] for k in places), len(places), most=4)
