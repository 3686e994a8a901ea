"""A stack of counts under one model and method: its objective, and the variance that goes with
it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.objectives import Objective
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.model import (
    LONG_CHAIN,
    Sandwich,
    equilibrium_information,
    information,
    sandwich,
)
from mlplql.models.function import Linearised
from mlplql.models.region import Region

if TYPE_CHECKING:
    from mlplql.inference.uncertainty.robust import Clusters


def data_objective(counts: CountStack, method: Method, settings: Settings) -> Objective:
    """What the data adds, without any prior."""
    objective = Objective.of(counts, method)
    if settings.equilibrium_start and method.kind == "ml":
        return objective._replace(states=counts.starts(method.memory) * 1.0)
    return objective


class Problem(NamedTuple):
    region: Region
    counts: CountStack
    method: Method
    settings: Settings
    data: Objective
    clusters: "Clusters | None" = None

    def take(self, rows: Array) -> "Problem":
        return self._replace(counts=self.counts.take(rows), data=self.data.take(rows))

    @property
    def _prior(self) -> Array | None:
        return self.settings.prior_weights(self.region.layout.states)

    @property
    def sealed(self) -> bool:
        free_rows = self.region.layout.definition.free_rows and not self.settings.fixed
        return self.method.kind == "pl" and free_rows and not self.settings.pseudocount

    def objective(self) -> Objective:
        result = self.data
        if self.settings.pseudocount:
            result = result._replace(
                pairs=result.pairs + self.settings.pseudocount * self.region.support
            )
        if (prior := self._prior) is not None:
            own = np.zeros(result.pairs.shape[:2]) if result.states is None else result.states
            result = result._replace(states=own + prior)
        return (
            result.without_drain(self.counts.steps(self.method.memory).sum(2))
            if self.sealed
            else result
        )

    def offset(self) -> float:
        """The constant that makes the prior's term −ρ KL(p⁰, p)."""
        if (prior := self._prior) is None or not prior.any():
            return 0.0
        prior = prior[prior > 0]
        return -float(prior @ np.log(prior / prior.sum()))

    def sandwich(self, local: Linearised, regular: Array, *, kind: str | None = None) -> Sandwich:
        """A prior counts as so many more observations, in the bread and in the filling alike."""
        kind, settings, method = kind or self.settings.se, self.settings, self.method
        visits = np.tile(settings.pseudocount * self.region.support.sum(1), (len(regular), 1))
        extra = information(local, visits) if settings.pseudocount else 0.0
        if (prior := self._prior) is not None:
            extra = extra + prior.sum() * equilibrium_information(local)
        if kind in ("model", "bootstrap"):
            parts = sandwich(local, self.counts, method, regular)
            if method.kind == "ml" and self.data.states is not None:
                extra = extra + self.data.states.sum(1)[:, None, None] * equilibrium_information(
                    local
                )
            return Sandwich(parts.sensitivity + extra, parts.score_variance + extra)

        from mlplql.inference.uncertainty.robust import long_run_variance

        cells, _, hessian = self.objective().derivatives(local)
        if local.curvature:
            hessian += local.curvature(cells)
        if self.clusters is not None:
            return Sandwich(-hessian, self.clusters.variance(local, self.data) + extra)
        return Sandwich(
            -hessian,
            long_run_variance(
                local, self.counts, method, settings.usable_memory(method, self.counts)
            )
            + extra,
        )

    def profiles(self) -> Array:
        """The rows that may get profile intervals.

        On many short runs PL rests on few windows, and where it is weak its estimates are skewed.
        """
        settings, counts, memory = self.settings, self.counts, self.method.memory
        if settings.interval == "auto" and self.method.kind == "pl" and settings.se == "model":
            runs = counts.runs[:, memory + 1 :].sum(1)
            small = self.region.count <= limits.PROFILED_PARAMETERS
            return np.asarray((runs >= 20) & (counts.total(memory + 1) < LONG_CHAIN * runs) & small)
        return np.full(counts.height, settings.interval == "profile")

    def hopeless(self) -> tuple[Array, Array]:
        """The transitions seen that the model forbids, and the states that have no equilibrium."""
        region = self.region
        seen = chain.lift(self.counts.steps(self.method.memory))
        forbidden = np.where(region.support, 0, np.where(seen > 0, seen, self.data.pairs))
        stranded = np.zeros(seen.shape[:2], bool)
        if (states := self.objective().states) is not None:
            stranded = (states > 0) & ~(chain.equilibrium(region.matrix(region.centre[None])) > 0)
        return chain.compact(forbidden, self.counts.size), stranded
