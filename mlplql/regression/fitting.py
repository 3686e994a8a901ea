"""Fitting a link's coefficients to a table's steps, by each method."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, length
from mlplql.errors import UsageError
from mlplql.inference.methods import Method
from mlplql.inference.optimise.smooth import SmoothSurface
from mlplql.inference.remarks import forbidden_note
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import (
    Quantity,
    SmoothErrors,
    SmoothMaximum,
    SmoothQuantities,
    finish_smooth_fit,
    informed_sandwich,
)
from mlplql.inference.uncertainty.cluster import between_subjects, subject_notes
from mlplql.inference.uncertainty.intervals import critical_value
from mlplql.inference.uncertainty.robust import over_lags
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.regression.design import Transitions
from mlplql.regression.links import Link, Logit
from mlplql.regression.objectives import LogitLikelihood, StepObjective
from mlplql.status import Status

# A probability that is 0 but for rounding has so much information that the rest is lost beside it.
_SWAMPING = 1e12
_ENOUGH_SUBJECTS = 20  # for a sandwich between them
_STARTS = 3
_ALONG = 1e-4  # from this a coefficient changes along a direction of unit length
_BIAS_MATTERS, _BIAS_LEVEL = 0.3, 0.01  # in standard errors; for all the coefficients together
_FEW_STEPS = 2000  # below this, PL can have several maxima


class RegressionFit(NamedTuple):
    """`fits.matrix` is that of the first prediction, and empty without one."""

    method: Method
    fits: FitStack
    se_kind: str
    theta: Array | None = None  # in the link's own terms; None if the data is impossible


class Regression:
    """`predictions` are rows of covariates, at each of which the matrix is reported."""

    def __init__(
        self,
        link: Link,
        steps: Transitions,
        states: tuple[str, ...],
        settings: Settings,
        lags: int | None,
        predictions: Sequence[Array],
    ) -> None:
        self.link, self.steps, self.states = link, steps, states
        self.settings, self.lags, self.predictions = settings, lags, predictions
        self._constraints = link.linear_constraints(steps.x)
        self._likelihood = (
            LogitLikelihood(link, steps, len(states))
            if isinstance(link, Logit)
            else StepObjective(link, steps, len(states), "ml")
        )

    def fit(self, methods: Sequence[Method]) -> list[RegressionFit]:
        """One fit for each method. ML is always fitted, as the others start from it."""
        with np.errstate(all="ignore"):
            return list(self._fit_each(methods))

    def _fit_each(self, methods: Sequence[Method]) -> Iterator[RegressionFit]:
        starts = self.link.starts()
        values = np.array([self._likelihood.value(start) for start in starts])
        values[np.isnan(values)] = -np.inf
        possible = int(np.isfinite(values).sum())
        starts = starts[np.argsort(-values)[: max(1, min(_STARTS, possible))]]
        first, ordinary = len(self.link.names), starts[0]
        quantities = SmoothQuantities(self._quantities, first, self.settings.focus, ordinary)
        if not possible:
            for method in methods:
                yield RegressionFit(
                    method, self._impossible(quantities, ordinary), self.settings.se
                )
            return
        by_ml = SmoothMaximum(self._surface(self._likelihood), starts, ordinary)
        for method in methods:
            objective, found = self._likelihood, by_ml
            if method.kind != "ml":
                objective = StepObjective(self.link, self.steps, len(self.states), method.kind)
                own_starts = starts
                if by_ml.regular:
                    few = len(self.steps.start) < _FEW_STEPS
                    own_starts = np.vstack([by_ml.theta, *(starts if few else ())])
                found = SmoothMaximum(self._surface(objective), own_starts, ordinary)
            fit = self._finish(method, objective, found, quantities)
            if method.kind == "ql" and self._biased_by_starts(fit, objective, found, by_ml):
                fit.fits.remark(0, Note("off-equilibrium"))
            yield fit

    def _surface(self, objective: StepObjective) -> SmoothSurface:
        link, total = self.link, 2.0 * len(self.steps.start)
        return SmoothSurface(
            objective.value, objective.slopes, link.lower, link.upper, total, self._constraints
        )

    def _quantities(self, theta: Array) -> dict[str, Quantity]:
        """The coefficients, then each prediction's cells."""
        link = self.link
        low, high = np.full((2, len(link.names)), [[-np.inf], [np.inf]])
        if not isinstance(link, Logit):
            free = link.to_reported.any(1)
            low[free], high[free] = link.lower, link.upper
        values, result = link.offset + link.to_reported @ theta, {}
        for k, (name, slope) in enumerate(zip(link.names, link.to_reported, strict=True)):
            result[name] = Quantity(values[k], slope if slope.any() else None, low[k], high[k])
        for number, x in enumerate(self.predictions, 1):
            (matrix,), (u,) = link.log_slopes(theta, x[None])
            # 1 − P_ab and its gradient come from the rest of the row, which keeps their digits.
            gradients, others = matrix[:, :, None] * u, 1 - np.eye(len(matrix))
            rest, rest_gradients = matrix @ others, others @ gradients
            for (a, b), p in np.ndenumerate(matrix):
                gradient = gradients[a, b] if p < 0.5 else -rest_gradients[a, b]
                name = f"P{number if number > 1 else ''}[{self.states[a]},{self.states[b]}]"
                result[name] = Quantity(float(p), gradient, 0, 1, headroom=rest[a, b])
        return result

    def _kind_of_error(self, method: Method) -> str:
        """QL and PL always get a sandwich: with covariates the paper's K has no closed form."""
        asked = self.settings.se
        if self.lags is not None:
            return "robust"
        if asked == "cluster" or (asked == "model" and method.kind == "ml"):
            return asked
        return "cluster" if len(np.unique(self.steps.subject)) >= _ENOUGH_SUBJECTS else "robust"

    def _score_variance(self, kind: str, scores: Array) -> tuple[Array, float]:
        if kind == "cluster":
            return between_subjects(scores, self.steps.subject)
        lags = round(2 * len(scores) ** (1 / 3)) if self.lags is None else self.lags
        return over_lags(scores, self.steps.subject, min(lags, len(scores)))

    def _errors(self, kind: str, objective: StepObjective, found: SmoothMaximum) -> SmoothErrors:
        df = None
        if kind == "model":
            information = objective.slopes(found.theta)[1]
            if found.on_bound and np.abs(information).max() > _SWAMPING:
                information = objective.slopes(found.just_inside)[1]
            score_variance = information
        else:
            information = objective.curvature(found.theta)
            score_variance, df = self._score_variance(kind, objective.scores(found.theta))
        # As for a chain, a parameter on the boundary is taken as known.
        along = (found.face @ part @ found.face for part in (information, score_variance))
        covariance = informed_sandwich(*along).covariance()[0]

        def near_bound(theta: Array) -> list[Array]:
            expected = objective.slopes(theta)[1]
            result = [informed_sandwich(expected, expected).bread()[0]]
            if kind != "model":
                scores = objective.scores(theta)
                spread, _ = self._score_variance(kind, scores - scores.mean(0))
                result.append(informed_sandwich(expected, spread).covariance()[0])
            if objective.kind != "ml":
                # The scores of a transition never seen hardly vary, but no method beats ML.
                best = self._likelihood.slopes(theta)[1]
                result.append(informed_sandwich(best, best).bread()[0])
            return result

        return SmoothErrors(covariance, df, near_bound)

    def _finish(
        self,
        method: Method,
        objective: StepObjective,
        found: SmoothMaximum,
        quantities: SmoothQuantities,
    ) -> RegressionFit:
        if any(np.isnan(self.link.matrices(found.theta, x[None])).any() for x in self.predictions):
            raise UsageError(f"{opt.predict}: the fitted model gives no transition matrix there")
        kind, size = self._kind_of_error(method), len(self.states)
        # At infinity the scores have vanished, so no sandwich can scale the drop there.
        is_likelihood = kind == "model"
        errors = self._errors(kind, objective, found)
        fits = finish_smooth_fit(
            found, quantities, errors, self.settings.level, limits_at_infinity=is_likelihood
        )
        if found.converged and found.diverging.size:
            fits.remark(0, Note("separation", limits_given=is_likelihood))
        if kind == "cluster":
            for note in subject_notes(len(np.unique(self.steps.subject)), fits):
                fits.remark(0, note)
        if self.predictions:
            cells = fits.estimate[:, quantities.first :][:, : size * size]
            fits.matrix = cells.reshape(1, size, size)
        return RegressionFit(method, fits, kind, found.theta)

    def _biased_by_starts(
        self, fit: RegressionFit, by_ql: StepObjective, found: SmoothMaximum, by_ml: SmoothMaximum
    ) -> bool:
        """Hausman's test against ML, which takes each run's first state as it comes.

        The variance of the difference is a sandwich of the difference in each step's pull.
        """
        if not (found.converged and by_ml.converged):
            return False
        pulls = []
        for objective, maximum in ((by_ql, found), (self._likelihood, by_ml)):
            information = maximum.face @ objective.slopes(maximum.theta)[1] @ maximum.face
            bread = informed_sandwich(information, information).bread()[0]
            pulls.append(objective.scores(maximum.theta) @ bread @ self.link.to_reported.T)
        variance, df = self._score_variance(fit.se_kind, pulls[0] - pulls[1])
        difference = np.abs(self.link.to_reported @ (found.theta - by_ml.theta))
        se = fit.fits.se[0, : len(difference)]
        t = critical_value(1 - _BIAS_LEVEL / max(1, int((se > 0).sum())), df)
        runs_off = length(self.link.to_reported @ by_ml.diverging) > _ALONG
        plain = (difference > t * np.sqrt(np.diag(variance))) & ~runs_off
        return bool((plain & (difference > _BIAS_MATTERS * se)).any())

    def _impossible(self, quantities: SmoothQuantities, theta: Array) -> FitStack:
        steps, size = self.steps, len(self.states)
        matrices = self.link.matrices(theta, steps.x)
        zero = matrices[np.arange(len(steps.start)), steps.start, steps.end] == 0
        if not zero.any():
            raise UsageError(
                "no starting values make every step's matrix a transition matrix; bound the "
                "parameters, or rescale the covariates"
            )
        forbidden = np.zeros((size, size))
        np.add.at(forbidden, (steps.start[zero], steps.end[zero]), 1)
        names = Names.of(f"{self.states[a]} -> {self.states[b]}" for a, b in np.argwhere(forbidden))
        fits = quantities.blank_fits()
        fixed = fits.reason[0] > 0
        fits.estimate[0, fixed] = quantities.evaluate(theta)[0][fixed]
        fits.status[0] = Status.IMPOSSIBLE
        fits.remark(0, forbidden_note(names, forbidden))
        return fits
