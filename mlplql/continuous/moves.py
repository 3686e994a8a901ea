"""The moves that a rate matrix allows, and the likelihood of one pair of visits.

Let Q̃ be Q without the moves into states whose entry is dated exactly, though with its whole
diagonal: such a move cannot have happened unseen. A pair of visits (a, b), t apart, then has

    exp(Q̃t) z,  in the row a,

where z marks b or, if this is a dated entry into b, has the rates into b. With no dated entry that
is P(t)_ab. With every entry dated Q̃ is diagonal, and it is exp(q_aa t) q_ab.
"""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array


class Moves(NamedTuple):
    """Move r goes from source[r] to target[r]; there are m. `exact` (S,) marks dated entries."""

    source: Array
    target: Array
    exact: Array

    @property
    def size(self) -> int:
        return len(self.exact)

    @property
    def unseen(self) -> Array:
        """(m,): the moves that can happen between two visits."""
        result: Array = ~self.exact[self.target]
        return result

    def generators(self, rates: Array) -> Array:
        """Q (..., S, S), from the rates (..., m)."""
        result, states = np.zeros((*rates.shape[:-1], self.size, self.size)), np.arange(self.size)
        result[..., self.source, self.target] = rates
        result[..., states, states] = -result.sum(-1)
        return result

    def leaving(self, rates: Array) -> Array:
        """(..., S): each state's total rate."""
        result: Array = rates @ (self.source[:, None] == np.arange(self.size))
        return result

    def reach(self) -> Array:
        """[a, c]: can the chain get from a to c unseen?"""
        return chain.reachable(self.generators(1.0 * self.unseen))

    def possible(self) -> Array:
        """[a, b]: can a visit in a be followed by one in b?"""
        reach = self.reach()
        result: Array = reach | (reach @ (self.generators(1.0 * ~self.unseen) > 0))
        return result

    def endings(self, rates: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """For G pairs with rates (G, m): z (G, S), and the moves (G, m) whose rates stand in it."""
        dated = self.exact[end] & (start != end)
        entering = dated[:, None] & (self.target == end[:, None])
        plain = ~dated[:, None] & (np.arange(self.size) == end[:, None])
        return self.leaving(rates * entering) + plain, entering


class Terms(NamedTuple):
    """Of G sets of w pairs each, where the pairs of a set differ in their gap alone.

    logs     (G, w): each pair's log-likelihood.
    scores   (G, m, w): its gradient in the rates.
    hessian  (G, m, m): that of each set's weighted sum.
    """

    logs: Array
    scores: Array
    hessian: Array
