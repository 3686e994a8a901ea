"""The engine: a model on given states, fitted to a stack of counts by any method."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, flat, length
from mlplql.counts.stack import CountStack
from mlplql.inference.arms import level_arms
from mlplql.inference.geometry import Geometry, examine
from mlplql.inference.intervals import check_level
from mlplql.inference.methods import Method
from mlplql.inference.objectives import ChainSurface, Objective
from mlplql.inference.profile import PROFILED_PARAMETERS
from mlplql.inference.quantities import Point, Quantities, Wanted
from mlplql.inference.ratios import fit_ratios
from mlplql.inference.results import BOUNDARY, IMPOSSIBLE, NOT_CONVERGED, OK, FitStack, Reason
from mlplql.inference.search import Best, maximise
from mlplql.inference.variance import sandwich
from mlplql.models.definition import Definition
from mlplql.models.expressions import Expression
from mlplql.models.layout import Layout
from mlplql.models.region import Region
from mlplql.text import counted, listing, printable


class Estimator:
    def __init__(
        self,
        definition: Definition,
        states: tuple[str, ...],
        *,
        fixed: Mapping[str, float] | None = None,
        focus: Mapping[str, Expression] | None = None,
        level: float = 0.95,
        derived: Wanted = "all",
    ) -> None:
        self.layout = layout = Layout(definition, states)
        self.fixed = dict(fixed or {})
        self.level = check_level(level)
        self._ratios = definition.free_rows and not self.fixed
        lower, upper = layout.lower.copy(), layout.upper.copy()
        if not self._ratios:
            region = self.region
            free = region.function.free
            lower, upper = region.function.held.copy(), region.function.held.copy()
            lower[free], upper[free] = region.lower, region.upper
        self.quantities = Quantities(layout, (lower, upper), focus or {}, derived)

    @cached_property
    def region(self) -> Region:
        return Region(self.layout, self.fixed)

    def fit(
        self, counts: CountStack, method: Method, *, thorough: bool = True, explain: bool = True
    ) -> FitStack:
        copies, counts = counts.copies, counts.per_copy()
        with np.errstate(all="ignore"):
            if self._ratios and method.kind == "ml":
                result = self._fit_ratios(counts, method)
            else:
                result = self._fit_possible(counts, method, thorough)
        result.objective *= copies
        if explain:
            self._explain(result, counts, method)
        return result

    def _fit_ratios(self, counts: CountStack, method: Method) -> FitStack:
        result = fit_ratios(self.quantities, _pairs(counts), self.level)
        derived = result.reason[:, self.quantities.first :]
        rows = np.flatnonzero((derived == Reason.PINNED).any(1))
        if self.layout.count > PROFILED_PARAMETERS:
            derived[derived == Reason.PINNED] = Reason.NO_ERROR
        elif len(rows):
            # A derived quantity on the boundary has no closed-form limits.
            profiled = self._maximise(counts.take(rows), method, thorough=False)
            wanted = np.isnan(result.lower[rows]) & (result.reason[rows] == Reason.PINNED)
            for mine, theirs in ((result.lower, profiled.lower), (result.upper, profiled.upper)):
                mine[rows] = np.where(wanted, theirs, mine[rows])
            result.lower = np.minimum(result.lower, result.estimate)
            result.upper = np.maximum(result.upper, result.estimate)
        return result

    def _fit_possible(self, counts: CountStack, method: Method, thorough: bool) -> FitStack:
        """Set aside the data that has probability zero throughout the model."""
        pairs, states = _pairs(counts), self.layout.states
        forbidden = (pairs > 0) & ~self.region.support
        stranded = np.zeros(pairs.shape[:2], bool)
        if method.kind == "ql":
            usual = chain.equilibrium(self.region.matrix(self.region.centre[None]))
            stranded = (pairs.sum(2) > 0) & ~(usual > 0)
        hopeless = forbidden.any((1, 2)) | stranded.any(1)
        if not hopeless.any():
            return self._maximise(counts, method, thorough)
        result = FitStack(self.quantities, counts.height)
        if len(rows := np.flatnonzero(~hopeless)):
            result.put(rows, self._maximise(counts.take(rows), method, thorough))
        result.status[hopeless] = IMPOSSIBLE
        for row in np.flatnonzero(hopeless).tolist():
            seen = [
                f"{states[a]} -> {states[b]} ({counted(int(np.ceil(pairs[row, a, b])), 'time')})"
                for a, b in np.argwhere(forbidden[row])
            ]
            result.remark(
                row,
                f"the model forbids transitions that the data has: {listing(seen, 6)}"
                if seen
                else "QL needs an equilibrium that visits every state seen, and this model has "
                f"none for {listing(np.array(states)[stranded[row]])}; use ml or pl",
            )
        return result

    def _maximise(self, counts: CountStack, method: Method, thorough: bool) -> FitStack:
        region = self.region
        objective = Objective.of(counts, method)
        if method.kind == "pl" and self._ratios:
            objective = objective.sealed(_pairs(counts).sum(2))
        surface = ChainSurface(region, objective)
        concave = method.kind == "ml" and region.function.affine
        best = maximise(surface, region.candidates, concave=concave, thorough=thorough)
        summit = best.summit
        geometry = examine(region, summit, surface.weight)
        result = FitStack(self.quantities, counts.height)
        landed = surface.objective.value(geometry.matrix)
        result.objective = (
            np.where(np.isfinite(landed), np.fmax(landed, summit.value), summit.value).clip(max=0)
            + 0.0
        )
        result.objective[~np.isfinite(result.objective)] = np.nan
        result.status[geometry.boundary] = BOUNDARY
        if not concave and region.count <= PROFILED_PARAMETERS:
            weak = (geometry.touching & (summit.elasticity < 0.9)).any(1) | ~np.isfinite(landed)
            weak |= geometry.undetermined(np.eye(region.count)[None]).any(1)
            rows = np.flatnonzero(weak & geometry.boundary)
            best.rivals.append(level_arms(surface, summit, geometry, rows))
        self._describe(result, best, geometry, counts, method)
        failed = ~summit.converged
        result.status[failed] = NOT_CONVERGED
        result.reason[failed] = Reason.NONE
        for part in (result.se, result.lower, result.upper, result.covariance):
            part[failed] = np.nan
        if np.isin(result.reason, (Reason.PINNED, Reason.ESCAPING)).any():
            from mlplql.inference.boundary import add_boundary_limits

            add_boundary_limits(result, surface, summit, geometry, counts, method, self.level)
        return result

    def _evaluate(self, theta: Array, matrix: Array | None = None) -> tuple[Array, Array, Point]:
        """Every quantity (B, Q), and its gradient (B, Q, p)."""
        point = Point.of(self.region, theta, matrix)
        parts = [self.quantities.evaluate(k, point) for k in range(len(self.quantities))]
        return np.stack([v for v, _ in parts], 1), np.stack([g for _, g in parts], 1), point

    @cached_property
    def _constant(self) -> Array:
        """The quantities that the model settles without data, such as a uniform equilibrium."""
        value, gradient, _ = self._evaluate(self.region.candidates[:16])
        result: Array = ~(length(gradient) > 1e-10 * (1 + np.abs(value))).any(
            0, where=np.isfinite(value)
        )
        return result & np.isfinite(value).any(0)

    def _describe(
        self, result: FitStack, best: Best, geometry: Geometry, counts: CountStack, method: Method
    ) -> None:
        """Estimates and delta-method errors, and which of them the data cannot give."""
        region, free, summit = self.region, self.region.function.free, best.summit
        result.estimate, gradient, point = self._evaluate(geometry.theta, geometry.matrix)
        gradient[:, self._constant] = 0
        undetermined = geometry.undetermined(gradient)
        unknown_cells = geometry.undetermined(flat(region.linearise(geometry.theta).slopes).mT)
        for rows, points in best.rivals:
            tolerance = (3e-3 + 20 * geometry.blur[rows, None]).clip(max=0.1)
            apart = np.abs(points - summit.theta[rows]) > tolerance * (1 + np.abs(points))
            apart = (apart & (geometry.escaping[rows] == 0)).any(1)
            if apart.any():
                rows, tolerance = rows[apart], tolerance[apart]
                here, _, first = self._evaluate(summit.theta[rows])
                there, _, second = self._evaluate(points[apart])
                differs = ~(np.abs(here - there) <= tolerance * (1 + np.abs(here)))
                np.logical_or.at(undetermined, rows, differs)
                differs = flat(np.abs(first.matrix - second.matrix)) > tolerance
                np.logical_or.at(unknown_cells, rows, differs)
        result.matrix = np.where(
            unknown_cells.reshape(geometry.matrix.shape), np.nan, geometry.matrix
        )

        regular = ~geometry.boundary & ~undetermined.any(1)
        local = region.linearise(summit.theta).along(geometry.basis)
        covariance = sandwich(local, counts, method, regular).covariance()
        turned = gradient @ geometry.basis
        result.se = np.sqrt(np.einsum("bqi,bqi->bq", turned @ covariance, turned))
        if result.covariance.size:
            result.covariance[:] = 0
            result.covariance[:, free[:, None], free] = (
                geometry.basis @ covariance @ geometry.basis.mT
            )

        stuck = (
            geometry.pinned(gradient)
            | ~(result.se > 0)
            | (length(gradient) < 1e-10 * np.abs(result.estimate))
        )
        result.reason[:, : self.quantities.first] = Reason.FIXED
        result.reason[:, free] = np.where(geometry.escaping != 0, Reason.ESCAPING, Reason.NONE)
        # On the boundary the fitted chain may never reach the states that carry the information.
        stuck |= geometry.boundary[:, None] & (result.se > 100 * length(turned))
        stuck &= ~self._constant
        result.se[stuck & ~geometry.boundary[:, None]] = np.nan
        result.settle(
            undetermined, stuck & geometry.boundary[:, None], point.stationary, self.level
        )

    def _explain(self, result: FitStack, counts: CountStack, method: Method) -> None:
        """Name the states and transitions behind a status."""
        states = self.layout.states
        for row in np.flatnonzero((result.status != OK) & (result.status != IMPOSSIBLE)).tolist():
            if result.status[row] == NOT_CONVERGED:
                result.remark(row, "the maximiser did not converge; these are its last values")
                continue
            if not counts.tables[method.width - 1][row].any():
                result.remark(
                    row, f"{method.name} needs {method.width} symbols in a row; there are none"
                )
                continue
            left = counts.tables[1][row].reshape(len(states), -1).any(1)
            if len(idle := np.flatnonzero(~left & np.isnan(result.matrix[row]).any(1))):
                for text, seen in (("never seen", False), ("never left", True)):
                    if names := [states[a] for a in idle if bool(counts.tables[0][row, a]) == seen]:
                        result.remark(
                            row, f"row not estimable, as the state is {text}: {listing(names)}"
                        )
            if method.kind == "pl" and self._ratios and not left.all():
                names = [state for state, is_left in zip(states, left, strict=True) if not is_left]
                result.remark(
                    row,
                    "PL cannot weigh steps into a state never left, so they were set to 0: "
                    + listing(names),
                )
            zeros = result.matrix[row] == 0
            if len(cells := np.argwhere(zeros if self._ratios else zeros & self.region.moving)):
                names = [printable(f"{states[a]} -> {states[b]}") for a, b in cells]
                result.remark(
                    row,
                    f"fitted probability 0, which the other errors take as known: {listing(names)}",
                )


def _pairs(counts: CountStack) -> Array:
    return counts.tables[1].reshape(counts.height, counts.size, counts.size)
