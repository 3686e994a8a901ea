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
    SmoothMaximum,
    SmoothQuantities,
    finish_smooth_fit,
    informed_sandwich,
)
from mlplql.inference.uncertainty.cluster import ENOUGH_RECORDS
from mlplql.inference.uncertainty.intervals import critical_value
from mlplql.inference.uncertainty.jackknife import FEW_DEGREES, resting_on_few
from mlplql.inference.uncertainty.sandwich import delta_variance
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.regression.design import Transitions
from mlplql.regression.errors import RegressionErrors
from mlplql.regression.links import Link, Logit
from mlplql.regression.objectives import LogitLikelihood, StepObjective
from mlplql.regression.quantities import RegressionQuantities
from mlplql.regression.spread import SubjectPulls, subject_pulls
from mlplql.status import Status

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
    over_naive: Array | None = None  # each coefficient's error, over that from J⁻¹ alone


class Regression:
    """`predictions` are rows of covariates, at each of which the matrix is reported."""

    def __init__(
        self,
        link: Link,
        steps: Transitions,
        settings: Settings,
        lags: int | None,
        predictions: Sequence[Array],
    ) -> None:
        self.link, self.steps, self._size = link, steps, link.layout.rows
        self._reported = RegressionQuantities(link, settings, predictions)
        self.settings, self.lags, self.predictions = settings, lags, predictions
        self._by_ml: SmoothMaximum | None = None
        self._constraints = link.linear_constraints(steps.x)
        self._likelihood = (
            LogitLikelihood(link, steps, self._size)
            if isinstance(link, Logit)
            else StepObjective(link, steps, self._size, "ml")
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
        quantities = SmoothQuantities(self._reported, first, self.settings.focus, ordinary)
        if not possible:
            for method in methods:
                yield RegressionFit(
                    method, self._impossible(quantities, ordinary), self.settings.se
                )
            return
        by_ml = SmoothMaximum(self._surface(self._likelihood), starts, ordinary)
        self._by_ml = by_ml
        for method in methods:
            objective, found = self._likelihood, by_ml
            if method.kind != "ml":
                objective = StepObjective(self.link, self.steps, self._size, method.kind)
                own_starts = starts
                if by_ml.regular:
                    few = len(self.steps.start) < _FEW_STEPS
                    own_starts = np.vstack([by_ml.theta, *(starts if few else ())])
                found = SmoothMaximum(self._surface(objective), own_starts, ordinary)
            fit = self._finish(method, objective, found, quantities)
            if method.kind == "ql" and self._biased_by_starts(fit, objective, found, by_ml):
                fit.fits.remark(0, Note("off-equilibrium"))
            yield fit

    def spread(self) -> SubjectPulls | None:
        """After `fit`. None unless ML has a maximum, and the steps say how much was seen."""
        found = self._by_ml
        if found is None or not found.converged or self.steps.share is not None:
            return None
        gradient = self.link.to_reported
        lost = np.hstack([found.flat, found.diverging, np.eye(len(found.theta)) - found.face])
        which = np.flatnonzero(length(gradient @ lost) < _ALONG * length(gradient))
        with np.errstate(all="ignore"):
            return subject_pulls(self._likelihood, found.just_inside, which) if len(which) else None

    def _surface(self, objective: StepObjective) -> SmoothSurface:
        link, total = self.link, 2.0 * self.steps.number
        return SmoothSurface(
            objective.value, objective.slopes, link.lower, link.upper, total, self._constraints
        )

    def _finish(
        self,
        method: Method,
        objective: StepObjective,
        found: SmoothMaximum,
        quantities: SmoothQuantities,
    ) -> RegressionFit:
        if any(np.isnan(self.link.matrices(found.theta, x[None])).any() for x in self.predictions):
            raise UsageError(f"{opt.predict}: the fitted model gives no transition matrix there")
        chosen = self._errors(method)
        kind, level = chosen.kind, self.settings.level
        # At infinity the scores have vanished, so no sandwich can scale the drop there.
        is_likelihood = kind == "model"
        errors = chosen.at(found, objective, self._likelihood)
        fits = finish_smooth_fit(
            found,
            quantities,
            errors,
            level,
            limits_at_infinity=is_likelihood,
            profile=self.settings.interval == "profile",
        )
        if found.converged and found.diverging.size:
            fits.remark(0, Note("separation", limits_given=is_likelihood))
        if (rough := resting_on_few([fits])).total and errors.spread and fits.df is not None:
            fewest = np.min(
                fits.df[: quantities.first],
                where=fits.se[0, : quantities.first] > 0,
                initial=FEW_DEGREES,
            )
            groups = "subjects" if kind == "cluster" else "blocks"
            fits.remark(
                0,
                Note("few-effective", names=rough, number=round(float(fewest)) + 1, groups=groups),
            )
        elif kind == "cluster" and self.steps.subjects < ENOUGH_RECORDS:
            fits.remark(0, Note("few-records", records=self.steps.subjects))
        self._reported.finish(fits)
        assert errors.naive is not None
        naive = np.sqrt(delta_variance(self.link.to_reported, errors.naive))
        return RegressionFit(method, fits, kind, found.theta, fits.se[0, : len(naive)] / naive)

    def _errors(self, method: Method) -> RegressionErrors:
        return RegressionErrors.chosen(self.settings, self.lags, self.steps, method.kind)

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
        variance, df = self._errors(fit.method).score_variance(pulls[0] - pulls[1])
        difference = np.abs(self.link.to_reported @ (found.theta - by_ml.theta))
        se = fit.fits.se[0, : len(difference)]
        t = critical_value(1 - _BIAS_LEVEL / max(1, int((se > 0).sum())), df)
        runs_off = length(self.link.to_reported @ by_ml.diverging) > _ALONG
        plain = (difference > t * np.sqrt(np.diag(variance))) & ~runs_off
        return bool((plain & (difference > _BIAS_MATTERS * se)).any())

    def _impossible(self, quantities: SmoothQuantities, theta: Array) -> FitStack:
        steps, size, layout = self.steps, self._size, self.link.layout
        matrices = self.link.matrices(theta, steps.x)
        zero = matrices[np.arange(len(steps.start)), steps.start, steps.end] == 0
        if not zero.any():
            raise UsageError(
                "no starting values make every step's matrix a transition matrix; bound the "
                "parameters, or rescale the covariates"
            )
        forbidden = np.zeros((size, size))
        np.add.at(forbidden, (steps.start[zero], steps.end[zero]), 1)
        names = Names.of(
            layout.step(a, b % len(layout.states)) for a, b in np.argwhere(forbidden).tolist()
        )
        fits = quantities.blank_fits()
        fixed = fits.reason[0] > 0
        fits.estimate[0, fixed] = quantities.evaluate(theta)[0][fixed]
        fits.status[0] = Status.IMPOSSIBLE
        fits.remark(0, forbidden_note(names, forbidden))
        return fits
