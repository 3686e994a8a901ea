"""The engine: a model on given states, fitted to a stack of counts by any method."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mlplql import limits
from mlplql.algebra import Backend, backend_for
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.errors import UsageError
from mlplql.inference import remarks
from mlplql.inference.methods import Method
from mlplql.inference.objectives import Objective
from mlplql.inference.problem import Problem, data_objective
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import chain_errors
from mlplql.inference.uncertainty.model import PooledFit
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.options.mentions import opt
from mlplql.parallel import Advance, no_progress
from mlplql.status import Status

if TYPE_CHECKING:
    from mlplql.inference.maximiser import Maximiser
    from mlplql.models.region import Region

_PLAIN = Settings()
_PROFILED_AT_ONCE = 64  # fits


class Estimator:
    """One model with its settings, ready for any counts on these states.

    layout      The parameters' names and places.
    quantities  Everything that a fit reports.
    errors      The kind of standard error.
    free        The number of free parameters.
    free_rows   Is every row of P a free distribution? Then ML is a ratio of counts.
    """

    def __init__(
        self, definition: Definition, states: tuple[str, ...], settings: Settings = _PLAIN
    ) -> None:
        self.layout = layout = Layout(definition, states, settings.absorbing)
        self.settings = settings = settings.checked().for_model(definition)
        self.errors = chain_errors(settings)
        if definition.joint and definition.is_chain:
            from mlplql.models.joint import defines_chain

            if not defines_chain(definition, len(states)):
                raise UsageError(f"{definition.name} has unequal margins on these states")
        self.free_rows = definition.free_rows and not settings.fixed
        lower, upper = layout.lower, layout.upper
        if not self.free_rows:
            function = self.region.function
            lower, upper = function.held.copy(), function.held.copy()
            lower[function.free], upper[function.free] = self.region.lower, self.region.upper
        self.quantities = Quantities(layout, (lower, upper), settings)
        in_free_rows = layout.count - len(layout.held_rows[0]) * (len(states) - 1)
        self.free = in_free_rows if self.free_rows else self.region.count
        if settings.prior_weights(states) is not None and layout.memory > 1:
            raise UsageError(f"{opt.prior_equilibrium} needs a chain of order 1")
        if settings.interval == "profile" and self.free > limits.PROFILED_PARAMETERS:
            raise UsageError(
                f"{opt.interval('profile')} takes up to {limits.PROFILED_PARAMETERS} free "
                "parameters"
            )

    # A fit by ratios needs neither of these, and starts sooner without their imports.
    @cached_property
    def region(self) -> "Region":
        from mlplql.models.region import Region

        return Region(self.layout, self.settings.fixed)

    @cached_property
    def maximiser(self) -> "Maximiser":
        from mlplql.inference.maximiser import Maximiser

        return Maximiser(self.region, self.quantities, self.errors, self.free)

    def variant(self, **changes: Any) -> "Estimator":
        """The same model with these settings alone, and no derived quantities."""
        fixed, absorbing = self.settings.fixed, self.settings.absorbing
        settings = Settings(fixed, derived="none", absorbing=absorbing, interval="score")._replace(
            **changes
        )
        other = Estimator(self.layout.definition, self.layout.states, settings)
        if "region" in vars(self):
            other.region = self.region
        return other

    def fit_pooled(
        self,
        counts: CountStack,
        method: Method,
        threads: int = 1,
        advance: Advance = no_progress,
        endings: Array | None = None,
    ) -> FitStack:
        """One row of counts, with the errors that take further fits. See `PooledFit`."""
        fits = self.fit(counts, method, threads=threads)

        def refit(others: CountStack) -> Array:
            found = self.fit(others, method, thorough=False, explain=False, likelihood_limits=False)
            return np.where((found.status == Status.NOT_CONVERGED)[:, None], np.nan, found.estimate)

        self.errors.resample(PooledFit(fits, counts, method, refit, threads, advance, endings))
        if self.errors.refits():
            self.widen_intervals(fits)
        return fits

    def widen_intervals(self, fits: FitStack) -> None:
        """Those of the derived quantities that are not smooth functions of P."""
        settings = self.settings
        if settings.derived == "all" and (settings.describe or settings.lag or settings.absorbing):
            from mlplql.inference.uncertainty.irregular import widen_intervals

            moving = None if self.free_rows else self.region.moving
            with np.errstate(all="ignore"):
                widen_intervals(fits, self.quantities.derived_places, self.layout, settings, moving)

    def fit(
        self,
        counts: CountStack,
        method: Method,
        *,
        thorough: bool = True,
        explain: bool = True,
        likelihood_limits: bool = True,
        objective: Objective | None = None,
        backend: Backend | None = None,
        threads: int = 1,
    ) -> FitStack:
        """One fit for each row of `counts`.

        thorough           Give every row all the starts, not only the doubtful ones.
        explain            Name the states and transitions behind a status, in the notes.
        likelihood_limits  Find the intervals that need the profile, which are the slow ones.
        objective          Maximise this in place of the method's own.
        backend            That of a larger stack which these rows come from, if they do.
        """
        method, settings = method._replace(memory=self.layout.memory), self.settings
        copies, counts = counts.copies, counts.per_copy()
        dead_ends = np.zeros((counts.height, 1), bool)
        backend = backend or backend_for(counts.height)
        with np.errstate(all="ignore"):
            if objective is None and self.is_ratio(counts, method):
                from mlplql.inference.ratios import fit_ratios

                fits = fit_ratios(self.quantities, counts, self.errors, backend, threads)
                self._limit_derived_ratios(fits, counts, method, likelihood_limits, backend)
            else:
                region = self.region.on(backend)  # checks the size, before the counts are spread
                data = objective or data_objective(counts, method, settings)
                problem = Problem(region, counts, method, settings, data)
                fits = self.maximiser.fit_possible(problem, thorough, likelihood_limits)
                dead_ends = problem.dead_ends()
        fits.objective *= copies
        if likelihood_limits:
            self.widen_intervals(fits)
        if explain:
            moving = None if self.free_rows else self.region.moving
            remarks.explain(fits, self.layout, counts, method, moving, dead_ends)
        return fits

    def is_ratio(self, counts: CountStack, method: Method) -> bool:
        """Is the estimate N_ab / N_a, so that no maximiser is needed?"""
        held, values = self.layout.held_rows
        if (counts.transitions(method.memory)[:, held] * (1 - values)).any():
            return False  # an absorbing state is left, which the general way reports
        return self.takes_ratios(method)

    def takes_ratios(self, method: Method) -> bool:
        """The same, for any counts that the model allows."""
        settings = self.settings
        if settings.prior or settings.equilibrium_start or settings.interval == "profile":
            return False
        return self.free_rows and method.kind == "ml" and self.errors.serves_ratios

    def _limit_derived_ratios(
        self, fits: FitStack, counts: CountStack, method: Method, wanted: bool, backend: Backend
    ) -> None:
        """A derived quantity on the boundary has no closed-form limits."""
        settings, derived = self.settings, fits.reason[:, self.quantities.first :]
        if self.free > limits.PROFILED_PARAMETERS:
            derived[derived == Reason.PINNED] = Reason.NO_ERROR
        if not wanted or not (derived == Reason.PINNED).any():
            return
        if self.layout.memory == 1 and not self.layout.absorbing and settings.derived == "all":
            from mlplql.inference.uncertainty.share_limits import add_share_limits

            first = self.quantities.derived_places[f"pi_{self.layout.states[0]}"]
            drop = -np.log1p(-settings.level) * settings.overlap
            add_share_limits(fits, first, counts.transitions(1), drop)
        lacking = np.isnan(fits.lower) & (fits.reason == Reason.PINNED)
        every = np.flatnonzero(lacking.any(1))
        for start in range(0, len(every), _PROFILED_AT_ONCE):
            rows = every[start : start + _PROFILED_AT_ONCE]
            part = counts.take(rows)
            problem = Problem(
                self.region.on(backend), part, method, settings, Objective.of(part, method)
            )
            profiled = self.maximiser.fit(
                problem, thorough=False, likelihood_limits=True, only=lacking[rows]
            )
            for mine, theirs in ((fits.lower, profiled.lower), (fits.upper, profiled.upper)):
                mine[rows] = np.where(lacking[rows], theirs, mine[rows])
        fits.lower = np.minimum(fits.lower, fits.estimate)
        fits.upper = np.maximum(fits.upper, fits.estimate)
