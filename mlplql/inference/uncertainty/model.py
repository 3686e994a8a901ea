"""`--se model`, and the base of every other kind of error for chains."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.problem import Problem
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty import propositions
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.notes import Note
from mlplql.parallel import Advance

if TYPE_CHECKING:
    from mlplql.models.function import Linearised


class PooledFit(NamedTuple):
    """One fit with its data, and the means to fit a stack of other counts in the same way."""

    fits: FitStack
    counts: CountStack
    method: Method
    refit: Callable[[CountStack], Array]  # the estimates (B, Q); NaN where there is none
    threads: int
    advance: Advance
    endings: Array | None = None  # as in `Design`


class ModelErrors:
    """The paper's variances at the estimate. Another kind overrides what it does differently."""

    assumes_model = True
    serves_ratios = True  # where ML is a ratio of counts, `sandwich` is not needed
    grouped_by: Literal["record", "stretch"] | None = None  # what `use_groups` must be given

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.groups: CountStack | None = None

    def width(self, methods: Iterable[Method], size: int) -> int:
        """The widest window that these methods and their errors need, on `size` states."""
        return max(method.width for method in methods)

    def workspace(self, size: int, width: int) -> int:
        """The numbers that one fit's errors hold, if they are many."""
        return 0

    def memory(self, method: Method, counts: CountStack) -> int | None:
        """The memory that the errors allow the data, if they go by one."""
        return None

    def use_groups(self, groups: CountStack, methods: Iterable[Method], where: str) -> None:
        """Before the fit: take each group's counts, or refuse data that has too few groups."""

    def sandwich(self, problem: Problem, local: "Linearised", regular: Array) -> Sandwich:
        """J and K along the directions of `local`. `regular` marks the fits with status ok."""
        return model_sandwich(problem, local, regular)

    def add_spread(self, fits: FitStack) -> None:
        """Add to the sandwich's variances what the groups show, and set `fits.df`."""

    def refits(self) -> int:
        """How many data sets `resample` fits."""
        return 0

    def resample(self, pooled: PooledFit) -> None:
        """Replace the errors of a finished fit by ones from fitting other data."""

    def notes(self, fits: Mapping[Method, FitStack], counts: CountStack) -> list[Note]:
        return []


def model_sandwich(problem: Problem, local: "Linearised", regular: Array) -> Sandwich:
    added = prior_information(problem, local)
    if problem.method.kind == "ml" and problem.data.states is not None:
        starts = problem.data.states.sum(1)[:, None, None]
        added = added + starts * propositions.equilibrium_information(local)
    return propositions.sandwich(local, problem.counts, problem.method, regular).plus(added)


def prior_information(problem: Problem, local: "Linearised") -> Array | float:
    """A prior counts as so many more observations, in J and in K alike."""
    result: Array | float = 0.0
    if pseudocount := problem.settings.pseudocount:
        visits = np.tile(pseudocount * problem.region.support.sum(1), (len(local.matrix), 1))
        result = propositions.information(local, visits)
    if (prior := problem.prior) is not None:
        result = result + prior.sum() * propositions.equilibrium_information(local)
    return result


def observed_sandwich(
    problem: Problem, local: "Linearised", score_variance: Array | float
) -> Sandwich:
    """For errors that do not assume the model: J is the observed Hessian, and K is given."""
    cells, _, hessian = problem.objective().derivatives(local)
    if local.curvature:
        hessian += local.curvature(cells)
    return Sandwich(
        -hessian, np.zeros_like(hessian) + score_variance + prior_information(problem, local)
    )
