"""The job of `regress`: steps in, one record for each method out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError
from mlplql.inference.escapes import escape_limits
from mlplql.inference.methods import Method
from mlplql.inference.settings import Settings
from mlplql.inference.single import (
    Peak,
    Quantity,
    Smooth,
    find_peak,
    peak_record,
    sandwich_covariance,
    with_focus,
)
from mlplql.regression.design import Steps
from mlplql.regression.links import Link, Logit
from mlplql.regression.objectives import LogitLikelihood, StepObjective
from mlplql.report.machine import Record
from mlplql.text import listing

ENOUGH_SUBJECTS = 20


def between_subjects(scores: Array, subject: Array) -> tuple[Array, int]:
    """The score's variance, and its degrees of freedom."""
    totals = np.add.reduceat(scores, np.flatnonzero(np.diff(subject, prepend=-1)))
    if len(totals) < 2:
        raise DataError("--se cluster needs several subjects; give --id, or use --se robust")
    return totals.T @ totals * len(totals) / (len(totals) - 1), len(totals) - 1


def over_lags(scores: Array, subject: Array, lags: int) -> tuple[Array, int]:
    """Bartlett's weights, as the mean square of moving sums within each subject."""
    total = np.zeros((scores.shape[1],) * 2)
    for part in np.split(scores, np.flatnonzero(np.diff(subject)) + 1):
        running = np.cumsum(np.pad(part, ((lags + 1, lags), (0, 0))), 0)
        sums = running[lags + 1 :] - running[: -lags - 1]
        total += sums.T @ sums / (lags + 1)
    return total, max(1, round(1.5 * len(scores) / (lags + 1)))


class Regression(NamedTuple):
    link: Link
    steps: Steps
    states: tuple[str, ...]
    settings: Settings
    lags: int | None
    predictions: Sequence[Array]

    def records(self, methods: Sequence[Method]) -> Iterator[Record]:
        size = len(self.states)
        if isinstance(self.link, Logit):
            ml: StepObjective = LogitLikelihood(self.link, self.steps, size)
        else:
            ml = StepObjective(self.link, self.steps, size, "ml")
        with np.errstate(all="ignore"):
            starts = self.link.starts()
            values = np.nan_to_num(
                [ml.value(start) for start in starts], nan=-np.inf, neginf=-np.inf
            )
            starts = starts[np.argsort(-values)[: min(3, max(1, np.isfinite(values).sum()))]]
            if np.isinf(values).all():
                yield from (self._impossible(method, starts[0]) for method in methods)
                return
            best = self._peak(ml, starts, starts[0])
            for method in methods:
                objective, peak = ml, best
                if method.kind != "ml":
                    objective = StepObjective(self.link, self.steps, size, method.kind)
                    regular = best.converged and not best.diverging.size and not best.pinned.any()
                    # With few steps PL can have several maxima, so it also starts afresh.
                    others = starts[: (len(self.steps.start) < 2000 or not regular) * 3]
                    peak = self._peak(
                        objective, np.vstack([*[best.theta] * regular, *others]), starts[0]
                    )
                yield self._record(method, objective, peak, starts[0])

    def _peak(self, objective: StepObjective, starts: Array, ordinary: Array) -> Peak:
        return find_peak(self._smooth(objective), starts, ordinary)

    def _smooth(self, objective: StepObjective) -> Smooth:
        total = 2.0 * len(self.steps.start)
        return Smooth(objective.value, objective.slopes, self.link.lower, self.link.upper, total)

    def _covariance(self, objective: StepObjective, theta: Array) -> tuple[Array, str, int | None]:
        kind, subject = self.settings.se, self.steps.subject
        if kind == "model" and objective.kind == "ml" and self.lags is None:
            information = objective.slopes(theta)[1]
            return sandwich_covariance(information, information), kind, None
        scores = objective.scores(theta)
        if kind == "cluster" or (self.lags is None and len(np.unique(subject)) >= ENOUGH_SUBJECTS):
            kind, (meat, df) = "cluster", between_subjects(scores, subject)
        else:
            lags = round(2 * len(scores) ** (1 / 3)) if self.lags is None else self.lags
            kind, (meat, df) = "robust", over_lags(scores, subject, min(lags, len(scores)))
        return sandwich_covariance(objective.curvature(theta), meat), kind, df

    def _quantities(self, theta: Array) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
        link = self.link
        low, high = np.full((2, len(link.names)), [[-np.inf], [np.inf]])
        if not isinstance(link, Logit):
            free = link.to_reported.any(1)
            low[free], high[free] = link.lower, link.upper
        parameters = {
            name: Quantity(float(value), slope if slope.any() else None, *bounds)
            for name, value, slope, *bounds in zip(
                link.names,
                link.offset + link.to_reported @ theta,
                link.to_reported,
                low,
                high,
                strict=True,
            )
        }
        derived = {}
        for number, x in enumerate(self.predictions, 1):
            (matrix,), (u,) = link.log_slopes(theta, x[None])
            for (a, b), p in np.ndenumerate(matrix):
                name = f"P{number if number > 1 else ''}[{self.states[a]},{self.states[b]}]"
                derived[name] = Quantity(float(p), p * u[a, b], 0, 1)
        return parameters, derived | with_focus(parameters | derived, self.settings.focus)

    def _record(
        self, method: Method, objective: StepObjective, peak: Peak, ordinary: Array
    ) -> Record:
        covariance, kind, df = self._covariance(objective, peak.theta)
        level = self.settings.level

        def limits(name: str) -> tuple[float, float]:
            def quantity(theta: Array) -> Quantity:
                parameters, derived = self._quantities(theta)
                return (parameters | derived)[name]

            smooth = self._smooth(objective)
            return escape_limits(smooth, quantity, peak, ordinary, -np.log1p(-level))

        parameters, derived = self._quantities(peak.theta)
        if any(np.isnan(derived[name].value) for name in derived.keys() - self.settings.focus):
            raise UsageError("--predict: the fitted model gives no transition matrix there")
        # A sandwich cannot scale the drop here: the scores in that direction have vanished.
        likelihood = kind == "model"
        record = peak_record(
            peak, covariance, parameters, derived, level, df, limits if likelihood else None
        )
        if peak.converged and peak.diverging.shape[1] > peak.flat.shape[1]:
            record["notes"].insert(
                0,
                "separation: for some covariate values a transition never occurs, or always does"
                + "; ML with model errors gives one-sided limits" * (not likelihood),
            )
        cells = len(self.states) ** 2
        shown = record["derived"].parts["estimate"][:, :cells]
        matrix = shown.reshape(1, len(self.states), -1) if self.predictions else None
        return record | {"method": method.name, "se_kind": kind, "matrix": matrix}

    def _impossible(self, method: Method, theta: Array) -> Record:
        steps, count = self.steps, len(theta)
        chances = self.link.matrices(theta, steps.x)[
            np.arange(len(steps.start)), steps.start, steps.end
        ]
        pairs = sorted(
            set(
                zip(
                    steps.start[chances == 0].tolist(),
                    steps.end[chances == 0].tolist(),
                    strict=True,
                )
            )
        )
        if not pairs:
            raise UsageError(
                "no starting values make every step's matrix a transition matrix; bound the "
                "parameters, or rescale the covariates"
            )
        nothing = Peak(theta, np.nan, True, np.zeros(count, bool), np.eye(count), np.eye(count))
        record = peak_record(
            nothing, np.eye(count), *self._quantities(theta), self.settings.level, None
        )
        seen = listing(f"{self.states[a]} -> {self.states[b]}" for a, b in pairs)
        notes = [f"the model forbids transitions that the data has: {seen}"]
        return record | {
            "method": method.name,
            "se_kind": self.settings.se,
            "matrix": None,
            "status": "impossible",
            "notes": notes,
        }


def simulate_states(link: Link, x: Array, subject: Array, seed: int) -> Array:
    """With every coefficient fixed. A subject starts in the equilibrium of its first step."""
    draws = np.random.Generator(np.random.PCG64(seed)).random(len(x))
    with np.errstate(all="ignore"):
        matrices = link.matrices(np.zeros(0), x)
    firsts = np.flatnonzero(np.diff(subject, prepend=-1))
    following = np.minimum(firsts + 1, len(x) - 1)
    matrices[firsts] = chain.equilibrium(
        matrices[np.where(subject[following] == subject[firsts], following, firsts)]
    )[:, None]
    if np.isnan(matrices).any():
        raise UsageError(
            "--at: some row has no transition matrix here, or no equilibrium to start from"
        )
    moves = (draws[:, None, None] >= matrices.cumsum(2)[:, :, :-1]).sum(2).tolist()
    state, states = 0, []
    for move in moves:
        states.append(state := move[state])
    return np.array(states)
