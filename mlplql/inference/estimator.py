"""The engine: a model on given states, fitted to a stack of counts by any method."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mlplql import limits
from mlplql.counts.stack import CountStack
from mlplql.errors import refuse
from mlplql.inference import remarks
from mlplql.inference.chain_surface import ChainSurface, has_aliases
from mlplql.inference.describe import Describer
from mlplql.inference.methods import Method
from mlplql.inference.objectives import Objective
from mlplql.inference.optimise.geometry import examine
from mlplql.inference.optimise.search import maximise
from mlplql.inference.problem import Problem, data_objective
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import BOUNDARY, IMPOSSIBLE, NOT_CONVERGED, FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.region import Region

if TYPE_CHECKING:
    from mlplql.inference.uncertainty.robust import Clusters

_PLAIN = Settings()


class Estimator:
    def __init__(
        self, definition: Definition, states: tuple[str, ...], settings: Settings = _PLAIN
    ) -> None:
        self.layout = layout = Layout(definition, states)
        self.settings = settings = settings.checked().for_model(definition)
        if definition.joint and definition.is_chain:
            from mlplql.models.joint import defines_chain

            refuse(
                {
                    f"{definition.name} has unequal margins on these states": not defines_chain(
                        definition, len(states)
                    )
                }
            )
        self.free_rows = definition.free_rows and not settings.fixed
        lower, upper = layout.lower, layout.upper
        if not self.free_rows:
            function = self.region.function
            lower, upper = function.held.copy(), function.held.copy()
            lower[function.free], upper[function.free] = self.region.lower, self.region.upper
        self.quantities = Quantities(layout, (lower, upper), settings)
        self.free = layout.count if self.free_rows else self.region.count
        settings.prior_weights(states)
        refuse(
            {
                "--prior-equilibrium needs a chain of order 1": settings.prior
                and layout.memory > 1,
                f"--interval profile takes up to {limits.PROFILED_PARAMETERS} "
                "free parameters": settings.interval == "profile"
                and self.free > limits.PROFILED_PARAMETERS,
            }
        )

    @cached_property
    def region(self) -> Region:
        return Region(self.layout, self.settings.fixed)

    @cached_property
    def _has_aliases(self) -> bool:
        return has_aliases(self.region)

    @cached_property
    def describer(self) -> Describer:
        return Describer(self.region, self.quantities)

    def fit(
        self,
        counts: CountStack,
        method: Method,
        *,
        thorough: bool = True,
        explain: bool = True,
        likelihood_limits: bool = True,
        clusters: "Clusters | None" = None,
        objective: Objective | None = None,
    ) -> FitStack:
        """`thorough` gives every row all the starts, `explain` names states and transitions in
        the notes, and `objective` replaces the method's own."""
        method, settings = method._replace(memory=self.layout.memory), self.settings
        copies, counts = counts.copies, counts.per_copy()
        ratios = self.free_rows and method.kind == "ml" and settings.se in ("model", "bootstrap")
        ratios &= not (
            settings.prior or settings.equilibrium_start or settings.interval == "profile"
        )
        with np.errstate(all="ignore"):
            if ratios:
                result = self._fit_ratios(counts, method, likelihood_limits)
            else:
                region = self.region  # checks the size before the counts are spread out
                data = objective or data_objective(counts, method, settings)
                problem = Problem(region, counts, method, settings, data, clusters)
                result = self._fit_possible(problem, thorough, likelihood_limits)
        result.objective *= copies
        if explain:
            moving = None if self.free_rows else self.region.moving
            remarks.explain(result, counts, method, moving, sealed=not ratios and problem.sealed)
        return result

    def _fit_ratios(self, counts: CountStack, method: Method, likelihood_limits: bool) -> FitStack:
        from mlplql.inference.ratios import fit_ratios

        settings = self.settings
        result = fit_ratios(
            self.quantities, counts.steps(method.memory) + settings.pseudocount, settings.level
        )
        derived = result.reason[:, self.quantities.first :]
        rows = np.flatnonzero((derived == Reason.PINNED).any(1))
        if self.free > limits.PROFILED_PARAMETERS:
            derived[derived == Reason.PINNED] = Reason.NO_ERROR
        elif len(rows) and likelihood_limits:
            # A derived quantity on the boundary has no closed-form limits.
            part = counts.take(rows)
            profiled = self._maximise(
                Problem(self.region, part, method, settings, Objective.of(part, method)),
                False,
                True,
            )
            wanted = np.isnan(result.lower[rows]) & (result.reason[rows] == Reason.PINNED)
            for mine, theirs in ((result.lower, profiled.lower), (result.upper, profiled.upper)):
                mine[rows] = np.where(wanted, theirs, mine[rows])
            result.lower = np.minimum(result.lower, result.estimate)
            result.upper = np.maximum(result.upper, result.estimate)
        return result

    def _fit_possible(self, problem: Problem, thorough: bool, likelihood_limits: bool) -> FitStack:
        """Set aside the data that has probability zero throughout the model."""
        forbidden, stranded = problem.hopeless()
        hopeless = forbidden.any((1, 2)) | stranded.any(1)
        if not hopeless.any():
            return self._maximise(problem, thorough, likelihood_limits)
        result = FitStack(self.quantities, problem.counts.height)
        if len(rows := np.flatnonzero(~hopeless)):
            result.put(rows, self._maximise(problem.take(rows), thorough, likelihood_limits))
        result.status[hopeless] = IMPOSSIBLE
        for row in np.flatnonzero(hopeless).tolist():
            result.remark(row, remarks.impossibility(self.layout, forbidden[row], stranded[row]))
        return result

    def _maximise(self, problem: Problem, thorough: bool, likelihood_limits: bool) -> FitStack:
        region, objective, level = self.region, problem.objective(), self.settings.level
        surface = ChainSurface(region, objective)
        concave = surface.concave
        thorough = thorough or self._has_aliases
        best = maximise(surface, region.candidates, concave=concave, thorough=thorough)
        maximum = best.maximum
        geometry = examine(surface, maximum)
        matrix = surface.fitted_matrix(maximum, geometry)
        result = FitStack(self.quantities, len(maximum.value))
        landed = objective.value(matrix)
        value = np.where(np.isfinite(landed), np.fmax(landed, maximum.value), maximum.value)
        result.objective = np.where(
            np.isfinite(value), (value + problem.offset()).clip(max=0) + 0.0, np.nan
        )
        result.status[geometry.boundary] = BOUNDARY
        if not concave and region.count <= limits.PROFILED_PARAMETERS and geometry.boundary.any():
            from mlplql.inference.optimise.ridges import boundary_ridges

            weak = (geometry.active & (maximum.elasticity < 0.9)).any(1) | ~np.isfinite(landed)
            weak |= geometry.undetermined(np.eye(region.count)[None]).any(1)
            best.ties.append(
                boundary_ridges(
                    surface,
                    maximum,
                    geometry,
                    np.flatnonzero(weak & geometry.boundary),
                    region.centre,
                )
            )
        if problem.clusters is not None:
            from mlplql.inference.uncertainty.intervals import student_level

            level = student_level(level, problem.clusters.number - 1)
        self.describer.describe(result, best, geometry, matrix, problem, level)
        failed = ~maximum.converged
        result.status[failed] = NOT_CONVERGED
        result.reason[failed] = Reason.NONE
        for part in (result.se, result.lower, result.upper, result.covariance):
            part[failed] = np.nan
        at_walls = np.isin(result.reason, (Reason.PINNED, Reason.DIVERGING)) & likelihood_limits
        room = np.minimum(
            result.estimate - self.quantities.lower, self.quantities.upper - result.estimate
        )
        least = 0 if self.settings.interval == "profile" else 0.1 * room
        profiled = (result.se > least) & problem.profiles()[:, None] & likelihood_limits
        if at_walls.any() or profiled.any():
            from mlplql.inference.boundary import add_likelihood_limits

            add_likelihood_limits(
                result, at_walls | profiled, surface, maximum, geometry, problem, level
            )
        return result
