"""Fitting by maximisation, which every fit needs that is no ratio of counts."""

from functools import cached_property

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.inference import remarks
from mlplql.inference.chain_likelihood import ChainLikelihood
from mlplql.inference.chain_surface import ChainSurface, has_aliases
from mlplql.inference.conclusion import Profiling, conclude
from mlplql.inference.delta_method import DeltaMethod
from mlplql.inference.optimise.geometry import Geometry, examine
from mlplql.inference.optimise.search import Search, maximise
from mlplql.inference.problem import Problem
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.intervals import critical_value
from mlplql.inference.uncertainty.model import ModelErrors
from mlplql.inference.uncertainty.propositions import LONG_CHAIN
from mlplql.inference.uncertainty.quadratic import Ridge, not_quadratic
from mlplql.models.region import Region
from mlplql.status import Status

_BINDS_FIRMLY = 0.9  # the elasticity of a constraint that the gradient presses on


class Maximiser:
    """An `Estimator`'s, with its `free` parameters."""

    def __init__(
        self, region: Region, quantities: Quantities, errors: ModelErrors, free: int
    ) -> None:
        self.region, self.quantities, self.errors, self.free = region, quantities, errors, free
        self.layout, self.settings = quantities.layout, errors.settings

    @cached_property
    def delta_method(self) -> DeltaMethod:
        return DeltaMethod(self.region, self.quantities)

    @cached_property
    def has_aliases(self) -> bool:
        return has_aliases(self.region)

    def fit_possible(self, problem: Problem, thorough: bool, likelihood_limits: bool) -> FitStack:
        """Set aside the data that has probability zero throughout the model."""
        forbidden, transient = problem.impossibilities()
        impossible = forbidden.any((1, 2)) | transient.any(1)
        if not impossible.any():
            return self.fit(problem, thorough, likelihood_limits)
        fits = self.quantities.blank_fits(problem.counts.height)
        if len(rows := np.flatnonzero(~impossible)):
            fits.put(rows, self.fit(problem.take(rows), thorough, likelihood_limits))
        fits.status[impossible] = Status.IMPOSSIBLE
        for row in np.flatnonzero(impossible).tolist():
            fits.remark(row, remarks.impossibility(self.layout, forbidden[row], transient[row]))
        return fits

    def fit(
        self, problem: Problem, thorough: bool, likelihood_limits: bool, only: Array | bool = True
    ) -> FitStack:
        """`only` (B, Q) marks the quantities that get limits on the boundary."""
        surface = ChainSurface(problem.region, problem.objective())
        thorough = thorough or self.has_aliases
        search = maximise(
            surface, self.region.candidates, concave=surface.concave, thorough=thorough
        )
        maximum = search.maximum
        geometry = examine(surface, maximum)
        matrix = surface.fitted_matrix(maximum, geometry)

        # On the boundary itself PL and QL can be 0/0; then the value just inside stands.
        exact = surface.objective.value(matrix, surface.backend)
        value = np.where(np.isfinite(exact), np.fmax(exact, maximum.value), maximum.value)
        fits = self.quantities.blank_fits(len(value))
        fits.objective = np.where(
            np.isfinite(value), (value + problem.offset()).clip(max=0) + 0.0, np.nan
        )
        self._add_ridges(surface, search, geometry, indeterminate=~np.isfinite(exact))
        findings, find_ridge = self.delta_method.apply(
            fits, problem, self.errors, search, geometry, matrix
        )
        profiling = None
        if likelihood_limits:
            likelihood = ChainLikelihood(problem, surface, maximum, geometry, self.quantities)
            profiling = Profiling(likelihood, only)
            if self._may_profile(surface):
                ridge = find_ridge()
                wanted = self._to_profile(likelihood, fits, ridge)
                profiling = profiling._replace(inflation=np.where(wanted, ridge.inflation, np.nan))
        conclude(fits, findings, self.settings.level, profiling)
        return fits

    def _add_ridges(
        self, surface: ChainSurface, search: Search, geometry: Geometry, indeterminate: Array
    ) -> None:
        """Look for equal maxima along the boundary, where the one found holds to it only weakly."""
        if surface.concave or self.free > limits.PROFILED_PARAMETERS or not geometry.boundary.any():
            return
        from mlplql.inference.optimise.ridges import boundary_ridges

        weak = (geometry.active & (search.maximum.elasticity < _BINDS_FIRMLY)).any(1)
        weak |= indeterminate | geometry.undetermined(np.eye(self.free)[None]).any(1)
        rows = np.flatnonzero(weak & geometry.boundary)
        search.ties.append(
            boundary_ridges(surface, search.maximum, geometry, rows, self.region.centre)
        )

    def _may_profile(self, surface: ChainSurface) -> bool:
        """A concave objective is that of plain counts, for which the score interval is made."""
        if self.settings.interval != "auto":
            return self.settings.interval == "profile"
        return not (
            surface.concave or self.free > limits.PROFILED_PARAMETERS or self.errors.refits()
        )

    def _to_profile(
        self, likelihood: ChainLikelihood, fits: FitStack, ridge: Ridge
    ) -> Array | bool:
        """(B, Q): the quantities inside the model that get profile intervals."""
        settings, surface = self.settings, likelihood.surface
        if settings.interval == "profile":
            return True
        failed = np.zeros(fits.se.shape, bool)
        if fits.df is None:  # else a wide interval is the errors' own roughness
            z = critical_value(settings.level)
            failed = not_quadratic(surface, likelihood.maximum, fits, ridge, z)
        result: Array = failed | self._weak_on_short_runs(likelihood.problem, fits)
        return result

    def _weak_on_short_runs(self, problem: Problem, fits: FitStack) -> Array | bool:
        """There PL rests on few windows and follows a bent ridge, which no straight line tests."""
        counts, memory = problem.counts, problem.method.memory
        if problem.method.kind != "pl" or self.settings.se == "robust":
            return False
        runs = counts.runs[:, memory + 1 :].sum(1)
        short = (runs >= 20) & (counts.total(memory + 1) < LONG_CHAIN * runs)
        room = np.minimum(
            fits.estimate - self.quantities.lower, self.quantities.upper - fits.estimate
        )
        result: Array = short[:, None] & (fits.se > 0.1 * room)
        return result
