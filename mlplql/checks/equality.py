"""Do several groups share one chain?

W is twice what the objective gains when each group has its own parameters. For ML under the model
it follows the chi-square law. Otherwise it is a sum Σ λ χ²₁, with the λ from each group's J and K
at the common estimate, and is referred to the law with the same two moments (Rao and Scott 1984).
Where K comes from blocks or records that law is an F.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from mlplql import limits
from mlplql.arrays import Array, ratio
from mlplql.checks.homogeneity import homogeneity_statistic
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import is_thin
from mlplql.inference.methods import Method
from mlplql.inference.problem import Problem, data_objective
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.influence import ChainInfluence
from mlplql.inference.uncertainty.jackknife import jackknife
from mlplql.inference.uncertainty.model import observed_sandwich
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.models.function import Linearised
from mlplql.notes import Note
from mlplql.status import Status

_CELLS = 5


class DifferingCell(NamedTuple):
    """`shares` has each group's observed share of this transition, if it had the chance."""

    start: str
    end: str
    chi_square: float
    shares: dict[str, float | None]


class Equality(NamedTuple):
    """`statistic` is W over the mean λ, so that it has the mean `df`."""

    statistic: float | None
    df: int | None
    p_value: float | None
    cells: list[DifferingCell]


def equality_test(
    estimator: Estimator, method: Method, groups: Mapping[str, tuple[CountStack, CountStack | None]]
) -> tuple[Equality, list[Note]]:
    """Each group has its counts, and those of its records or blocks if the errors rest on them."""
    settings, width = estimator.settings, min(own.width for own, _ in groups.values())
    counts = CountStack.joined([own.narrowed(width) for own, _ in groups.values()]).per_copy()
    steps = counts.transitions(method.memory)
    cells, thin = _differing_cells(estimator, list(groups), steps)
    if settings.se == "none":
        return Equality(None, None, None, []), []
    kind = "model" if settings.se == "bootstrap" else settings.se
    plain = estimator.variant(
        se="robust" if kind == "robust" else "model",
        memory=settings.memory,
        equilibrium_start=settings.equilibrium_start,
    )
    is_likelihood = method.kind == "ml" and kind == "model"
    if is_likelihood and estimator.free_rows and not settings.equilibrium_start:
        statistic, df, _ = homogeneity_statistic([steps])
        found = Equality(statistic, df, float(chdtrc(df, statistic)) if df else None, cells)
        return found, [Note("thin-groups")] if thin else []
    untested = Equality(None, None, None, cells), [Note("no-equality-test")]
    if estimator.free > limits.FREE_PARAMETERS:
        return untested

    def fit(stack: CountStack) -> FitStack:
        objective = data_objective(stack, method, plain.settings)
        return plain.fit(stack, method, explain=False, likelihood_limits=False, objective=objective)

    apart, common = fit(counts), fit(counts.summed())
    if any(Status(status).failed for status in {*apart.status.tolist(), int(common.status[0])}):
        return untested
    assert isinstance(common.influence, ChainInfluence)
    with np.errstate(all="ignore"):
        sandwiches = [
            _sandwich(plain, method, counts.take(slice(k, k + 1)), parts, common.influence.local)
            for k, (_, parts) in enumerate(groups.values())
        ]
        gain = max(0.0, 2 * float(apart.objective.sum() - common.objective[0]))
        statistic, df, p_value = _adjusted(gain, sandwiches)
    if df and not np.isfinite(statistic):
        return untested
    if not df:
        return Equality(0.0, 0, None, cells), [Note("no-freedom")]
    return Equality(statistic, df, p_value, cells), [Note("thin-groups")] if thin else []


def _sandwich(
    estimator: Estimator,
    method: Method,
    counts: CountStack,
    parts: CountStack | None,
    local: Linearised,
) -> tuple[Sandwich, float]:
    """One group's J and K at the common estimate, and K's degrees of freedom."""
    settings = estimator.settings
    problem = Problem(
        estimator.region, counts, method, settings, data_objective(counts, method, settings)
    )
    if parts is None:
        return estimator.errors.sandwich(problem, local, np.zeros(1, bool)), np.inf
    scores = (
        data_objective(parts, method, settings).weights() @ problem.data.term_slopes(local)[0].T
    )
    deviations, df = jackknife(scores, parts.total(method.width)[:, None], parts.times)
    return observed_sandwich(problem, local, deviations.T @ deviations), float(df[0])


def _adjusted(gain: float, groups: list[tuple[Sandwich, float]]) -> tuple[float, int, float]:
    """Σ λ and Σ λ² are the traces of A and A², for A = (diag(J_g⁻¹) − 1 J⁻¹ 1ᵗ) diag(K_g)."""

    def trace(matrices: Array) -> Array:
        result: Array = np.trace(matrices, axis1=1, axis2=2)
        return result

    own = Sandwich(*map(np.concatenate, zip(*(sandwich for sandwich, _ in groups), strict=True)))
    whole = Sandwich(*(part.sum(0, keepdims=True) for part in own))
    bread, common_bread = own.bread(), whole.bread()
    df = round(
        float(trace(bread @ own.sensitivity).sum() - trace(common_bread @ whole.sensitivity)[0])
    )
    separate, joint = bread @ own.score_variance, common_bread @ own.score_variance
    by_group, all_joint = trace(separate - joint), joint.sum(0, keepdims=True)
    first = float(by_group.sum())
    second = float(trace(separate @ (separate - 2 * joint)).sum() + trace(all_joint @ all_joint)[0])
    if df <= 0 or not first > 0:
        return np.nan, max(df, 0), np.nan
    # An estimated K makes the λ seem more uneven than they are.
    roughness = float((by_group**2 / np.array([own_df for _, own_df in groups])).sum()) / first**2
    second = (second - first**2 * roughness) / (1 + roughness)
    effective = min(df, first**2 / second) if second > 0 else df
    if roughness:
        p_value = fdtrc(effective, effective / roughness, gain / first)
    else:
        p_value = chdtrc(effective, gain / first * effective)
    return gain / first * df, df, float(p_value)


def _differing_cells(
    estimator: Estimator, names: list[str], steps: Array
) -> tuple[list[DifferingCell], bool]:
    """By Pearson's statistic for each transition against the rest of its row; and if it is thin."""
    layout, visits = estimator.layout, steps.sum(2, keepdims=True)
    common = ratio(steps.sum(0), visits.sum(0))
    expected = visits * common
    chi_square = ratio((steps - expected) ** 2, expected * (1 - common)).sum(0)
    if steps.shape[2] == 2:  # the other cell of the row says the same
        chi_square[np.arange(layout.rows), np.arange(layout.rows) % 2] = 0
    cells = []
    for place in np.argsort(-chi_square, axis=None, kind="stable")[:_CELLS].tolist():
        a, b = divmod(place, steps.shape[2])
        if chi_square[a, b] > 0:
            shares = [
                float(n / total) if total else None
                for n, total in zip(steps[:, a, b], visits[:, a, 0], strict=True)
            ]
            cells.append(
                DifferingCell(
                    layout.context(a),
                    layout.states[b],
                    float(chi_square[a, b]),
                    dict(zip(names, shares, strict=True)),
                )
            )
    return cells, estimator.free_rows and is_thin(expected[expected > 0])
