"""A stack of counts under one model and method, and the objective that they make."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.objectives import Objective
from mlplql.inference.settings import Settings

if TYPE_CHECKING:
    from mlplql.models.region import Region


def data_objective(counts: CountStack, method: Method, settings: Settings) -> Objective:
    """What the data adds, without any prior."""
    objective = Objective.of(counts, method)
    if settings.equilibrium_start and method.kind == "ml":
        return objective._replace(states=counts.starts(method.memory) * 1.0)
    return objective


class Problem(NamedTuple):
    """`data` is the counts' part of the objective; `objective()` adds the priors."""

    region: "Region"
    counts: CountStack
    method: Method
    settings: Settings
    data: Objective

    def take(self, rows: Array) -> "Problem":
        return self._replace(counts=self.counts.take(rows), data=self.data.take(rows))

    @property
    def prior(self) -> Array | None:
        return self.settings.prior_weights(self.region.layout.states)

    @property
    def penalises_drain(self) -> bool:
        """See `Objective.without_drain`."""
        free_rows = self.region.layout.definition.free_rows and not self.settings.fixed
        return self.method.kind == "pl" and free_rows and not self.settings.pseudocount

    def dead_ends(self) -> Array:
        """(B, contexts): for PL, those with a row of their own that always end a run.

        PL weighs a state between two others, so it never sees that such a one could have come.
        """
        own_rows = np.full(self.region.layout.rows, self.penalises_drain)
        own_rows[self.region.layout.held_rows[0]] = self.method.kind == "pl"
        if not own_rows.any():
            return np.zeros((self.counts.height, len(own_rows)), bool)
        steps = chain.lift(self.counts.transitions(self.method.memory))
        result: Array = (steps.sum(1) > 0) & (steps.sum(2) == 0) & own_rows
        return result

    def objective(self) -> Objective:
        result = self.data
        if self.settings.pseudocount:
            added = self.settings.pseudocount * self.region.support
            result = result._replace(pairs=result.pairs + added)
        if (prior := self.prior) is not None:
            own = np.zeros(result.pairs.shape[:2]) if result.states is None else result.states
            result = result._replace(states=own + prior)
        if self.penalises_drain and not self.region.layout.absorbing:
            return result.without_drain(self.counts.transitions(self.method.memory).sum(2))
        return result

    def offset(self) -> float:
        """The constant that makes the prior's term −ρ KL(p⁰, p)."""
        if (prior := self.prior) is None or not prior.any():
            return 0.0
        prior = prior[prior > 0]
        return -float(prior @ np.log(prior / prior.sum()))

    def impossibilities(self) -> tuple[Array, Array]:
        """What has probability 0 throughout the model.

        That is the counts (B, contexts, S) of transitions that it forbids, and the contexts
        (B, contexts) that the objective weighs by an equilibrium which never visits them.
        """
        region = self.region
        seen = chain.lift(self.counts.transitions(self.method.memory))
        forbidden = np.where(region.support, 0, np.where(seen > 0, seen, self.data.pairs))
        transient = np.zeros(seen.shape[:2], bool)
        if (states := self.objective().states) is not None:
            transient = (states > 0) & ~(chain.equilibrium(region.matrix(region.centre[None])) > 0)
        return chain.compact(forbidden, self.counts.size), transient
