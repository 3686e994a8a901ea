"""How far each group of the data, a record or a stretch, pulls the estimates of one fit.

To first order an estimate's error is the sum over groups of cᵗJ⁻¹s_g, for its gradient c and each
group's score s_g. The group's leverage h_g is its share of the information on that quantity.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, flat, ratio
from mlplql.counts.stack import CountStack
from mlplql.inference.problem import Problem, data_objective
from mlplql.inference.uncertainty.model import model_sandwich, observed_sandwich
from mlplql.inference.uncertainty.sandwich import delta_variance

if TYPE_CHECKING:
    from mlplql.models.function import Linearised

_AT_ONCE = 2**20  # numbers in the objectives of the groups that are taken together


class ChainInfluence:
    """A `results.Influence`. `gradient` (Q, q) has each c, along the directions of `local`.

    That is P just inside the boundary, where it is known throughout.
    """

    def __init__(
        self, problem: Problem, local: "Linearised", gradient: Array, regular: Array
    ) -> None:
        self._problem, self.local, self._regular = problem, local, regular
        self._gradient = np.nan_to_num(gradient, posinf=0, neginf=0)

    @cached_property
    def _directions(self) -> Array:
        """(Q, q): cᵗJ⁻¹, with the observed J."""
        bread = observed_sandwich(self._problem, self.local, 0.0).bread()[0]
        result: Array = self._gradient @ bread
        return result

    def _moments(self, which: Array, power: int) -> Array:
        """(K, contexts): for one transition from each context, the mean of (cᵗJ⁻¹u_ab)^power."""
        size = self._problem.counts.size
        matrix, slopes = (chain.compact(part[0], size) for part in self.local[:2])
        pulls = np.tensordot(self._directions[which], ratio(slopes, matrix), 1)
        result: Array = (pulls**power * matrix).sum(2)
        return result

    def of_groups(self, groups: CountStack, which: Array) -> tuple[Array, Array]:
        problem, method = self._problem, self._problem.method
        by_term = self._directions[which] @ problem.data.term_slopes(self.local)[0]
        step = max(1, _AT_ONCE // by_term.shape[1])
        parts = (groups.take(slice(k, k + step)) for k in range(0, groups.height, step))
        weights = (data_objective(part, method, problem.settings).weights() for part in parts)
        pull = np.concatenate([part @ by_term.T for part in weights])
        # For QL and PL too, each context is weighed as in ML's information.
        return pull, _shares(groups, problem.counts, method.memory, self._moments(which, 2))

    def model_variance(self, which: Array) -> Array:
        covariance = model_sandwich(self._problem, self.local, self._regular).covariance()[0]
        return delta_variance(self._gradient[which], covariance)

    def kurtosis(self, which: Array) -> Array:
        visits = self._problem.counts.transitions(self._problem.method.memory)[0].sum(1)
        return ratio(self._moments(which, 4) @ visits, (self._moments(which, 2) @ visits) ** 2)

    def of_equilibrium_terms(self, weights: Array) -> Array:
        """(Q,): the pull of further terms Σ weights_a log p_a in the objective."""
        v = self.local.log_equilibrium_slopes(self.local.equilibrium)[0]
        result: Array = self._directions @ v @ weights
        return result


class RatioInfluence:
    """A `results.Influence` for P_ab = N_ab / N_a, from the counts of one fit.

    `centred(k)` is a derived quantity's gradient in the cells (contexts, S), less its row means.
    """

    def __init__(
        self, counts: CountStack, memory: int, model_se: Array, centred: Callable[[int], Array]
    ) -> None:
        self._counts, self._memory, self._centred = counts, memory, centred
        self._model_se = model_se

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        """N_a and P."""
        steps = self._counts.transitions(self._memory)[0]
        return steps.sum(1), ratio(steps, steps.sum(1, keepdims=True))

    def of_groups(self, groups: CountStack, which: Array) -> tuple[Array, Array]:
        (visits, matrix), steps = self._rows, groups.transitions(self._memory)
        own_visits = steps.sum(2)
        pull, leverage = np.zeros((2, groups.height, len(which)))
        is_parameter = which < matrix.size - len(matrix)
        a, b = np.divmod(which[is_parameter], groups.size - 1)
        leverage[:, is_parameter] = share = ratio(own_visits[:, a], visits[a])
        pull[:, is_parameter] = ratio(steps[:, a, b], visits[a]) - share * matrix[a, b]
        for k in np.flatnonzero(~is_parameter).tolist():
            by_cell = ratio(np.nan_to_num(self._centred(int(which[k]))), visits[:, None])
            pull[:, k] = np.einsum("gt,t->g", flat(steps), by_cell.ravel())
            by_row = (by_cell**2 * matrix).sum(1)
            leverage[:, k] = ratio(own_visits @ by_row, visits @ by_row)
        return pull, leverage

    def model_variance(self, which: Array) -> Array:
        result: Array = self._model_se[which] ** 2
        return result

    def kurtosis(self, which: Array) -> Array:
        visits, matrix = self._rows
        a, b = np.divmod(which, matrix.shape[1] - 1)
        p, q = matrix[a, b], 1 - matrix[a, b]
        return ratio(p**3 + q**3, visits[a] * p * q)


def _shares(groups: CountStack, whole: CountStack, memory: int, by_row: Array) -> Array:
    """(G, K): each group's share of Σ_a N_a by_row[k, a]."""
    own, total = (counts.transitions(memory).sum(2) @ by_row.T for counts in (groups, whole))
    return ratio(own, total)
