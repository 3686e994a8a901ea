"""The errors of a regression's estimates: by the model, or from the spread of the steps' scores."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import SmoothErrors, SmoothMaximum, informed_sandwich
from mlplql.inference.uncertainty.jackknife import jackknife
from mlplql.inference.uncertainty.robust import over_lags
from mlplql.options.mentions import opt
from mlplql.regression.design import Transitions
from mlplql.regression.objectives import StepObjective

# A probability that is 0 but for rounding has so much information that the rest is lost beside it.
_SWAMPING = 1e12
_ENOUGH_SUBJECTS = 20  # for a sandwich between them


class RegressionErrors(NamedTuple):
    """`kind` is model, cluster, block or robust; the last looks over so many `lags`."""

    kind: str
    steps: Transitions
    blocks: int
    lags: int | None

    @classmethod
    def chosen(
        cls, settings: Settings, lags: int | None, steps: Transitions, method: str
    ) -> "RegressionErrors":
        """QL and PL always get a sandwich: with covariates the paper's K has no closed form."""
        kind = settings.se
        if lags is not None:
            kind = "robust"
        elif kind == "robust" or (kind == "model" and method != "ml"):
            kind = "cluster" if steps.subjects >= _ENOUGH_SUBJECTS else "robust"
        return cls(kind, steps, settings.block_count, lags)

    def groups(self) -> tuple[Array, Array | None]:
        """The first step of each subject or block; and how often each occurs, if it has a say."""
        steps = self.steps
        if self.kind == "block":
            if len(steps.start) < 2 * self.blocks:
                raise DataError(f"too few transitions for {opt.se('block')}; use {opt.se('model')}")
            return np.arange(self.blocks) * len(steps.start) // self.blocks, None
        if steps.subjects < 2:
            raise DataError(
                f"{opt.se('cluster')} needs several subjects; give {opt.id}, or use "
                + opt.se("robust")
            )
        return steps.firsts, None if steps.copies is None else steps.copies[steps.firsts]

    def score_variance(self, scores: Array) -> tuple[Array, float]:
        """K and its degrees of freedom, from one copy of each step's score (n, q)."""
        steps = self.steps
        if self.kind == "robust":
            lags = round(2 * len(scores) ** (1 / 3)) if self.lags is None else self.lags
            scores = scores if steps.copies is None else scores * np.sqrt(steps.copies)[:, None]
            return over_lags(scores, steps.subject, min(lags, len(scores)))
        firsts, times = self.groups()
        sizes = np.diff(firsts, append=len(scores))[:, None]
        deviations, df = jackknife(np.add.reduceat(scores, firsts), sizes, times)
        return deviations.T @ deviations, float(df[0])

    def at(
        self, found: SmoothMaximum, objective: StepObjective, likelihood: StepObjective
    ) -> SmoothErrors:
        """At the maximum of `objective`. `likelihood` is ML's."""
        if self.kind == "model":
            information = objective.slopes(found.theta)[1]
            if found.on_bound and np.abs(information).max() > _SWAMPING:
                information = objective.slopes(found.just_inside)[1]
        else:
            information = objective.curvature(found.theta)
        # As for a chain, a parameter on the boundary is taken as known.
        information = found.face @ information @ found.face
        bread = informed_sandwich(information, information).bread()[0]

        def near_bound(theta: Array) -> list[Array]:
            expected = objective.slopes(theta)[1]
            result = [informed_sandwich(expected, expected).bread()[0]]
            if self.kind != "model":
                scores = objective.scores(theta)
                spread, _ = self.score_variance(scores - scores.mean(0))
                result.append(informed_sandwich(expected, spread).covariance()[0])
            if objective.kind != "ml":
                # The scores of a transition never seen hardly vary, but no method beats ML.
                best = likelihood.slopes(theta)[1]
                result.append(informed_sandwich(best, best).bread()[0])
            return result

        def between_groups(gradient: Array) -> tuple[Array, Array]:
            """Each quantity has its own leverages: a covariate may rest on a few subjects."""
            firsts, times = self.groups()
            pull, leverage, _ = objective.pulls(
                found.theta, np.nan_to_num(gradient) @ bread, firsts
            )
            return jackknife(pull, leverage, times)

        if self.kind == "model":
            return SmoothErrors(bread, None, near_bound, naive=bread)
        if self.kind != "robust":
            return SmoothErrors(bread, None, near_bound, between_groups, bread)
        variance, df = self.score_variance(objective.scores(found.theta))
        return SmoothErrors(bread @ variance @ bread, df, near_bound, naive=bread)
