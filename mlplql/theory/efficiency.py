"""Limit standard deviations under the model, from the paper's three propositions."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, length, or_none, ratio
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML, Method
from mlplql.inference.optimise.interior_point import scaled_basis
from mlplql.inference.uncertainty.propositions import limit_sandwich
from mlplql.inference.uncertainty.sandwich import delta_variance
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.text import unknown
from mlplql.theory.grid import ParameterGrid

_UNITS = 1e3  # the basis is stretched, so that one transition's information is not taken for none
_UNINFORMED = 1e-4  # the share of a gradient that may lie along directions without information
_ON_BOUNDARY = 1e-12


class Precision(NamedTuple):
    """Of one quantity.

    sd          √n times its standard deviation, in the limit.
    efficiency  var(ML) / var(this method).
    length      The symbols that the standard error asked for takes.
    """

    value: float | None
    sd: float | None
    efficiency: float | None
    length: int | None


class Efficiency(NamedTuple):
    """One method at one point."""

    model: str
    method: str
    states: tuple[str, ...]
    at: dict[str, float | None]
    parameters: dict[str, Precision]
    derived: dict[str, Precision]
    notes: list[Note]


def limit_deviations(estimator: Estimator, theta: Array, method: Method) -> tuple[Array, Array]:
    """Each quantity's value and √n times its standard deviation, at points inside the model."""
    region = estimator.region
    value, gradient, _ = estimator.maximiser.delta_method.evaluate(theta)
    gradient[:, estimator.maximiser.delta_method.constant] = 0
    local = region.linearise(theta)
    relative = region.constraint_slopes(local) / region.constraints(theta, local.matrix)[:, None]
    basis = _UNITS * scaled_basis(relative, theta)
    sandwich = limit_sandwich(local.along(basis), method)
    bread, turned = sandwich.bread(), gradient @ basis
    variance = delta_variance(turned, sandwich.covariance(bread))
    informed = length(turned - turned @ bread @ sandwich.sensitivity) <= _UNINFORMED * length(
        turned
    )
    return value, np.where(informed & np.isfinite(value), np.sqrt(variance), np.nan)


def efficiencies(
    estimator: Estimator, grid: ParameterGrid, methods: list[Method], targets: Mapping[str, float]
) -> Iterator[Efficiency]:
    """`targets` gives the standard error wanted for a name, or under "" for every parameter."""
    layout, names, first = estimator.layout, estimator.quantities.names, estimator.quantities.first
    for name in targets:
        if name and name not in names:
            raise UsageError(f"{opt.target_se}: {unknown('quantity', name, names)}")
    if any(method.span > limits.PL_STEPS for method in methods):
        raise UsageError(
            f"{opt.method}: PL goes up to order {limits.PL_STEPS - layout.memory} here"
        )
    wanted = [
        targets.get(name, targets.get("") if k < first else None) for k, name in enumerate(names)
    ]
    free = estimator.region.function.free.tolist()
    for point, why_not, by_method in _deviations_at_each(estimator, grid, methods):
        _, sd_of_ml = by_method[ML._replace(memory=layout.memory)]
        for method in methods:
            value, sd = by_method[method]
            efficiency = np.where(sd > 0, ratio(sd_of_ml, sd) ** 2, np.nan)
            columns = zip(*map(or_none, (value, sd, efficiency)), wanted, strict=True)
            entries = [Precision(v, s, e, _length(s, t, layout.memory)) for v, s, e, t in columns]
            notes = []
            if why_not:
                notes.append(why_not)
            elif lacking := [names[k] for k, entry in enumerate(entries) if entry.sd is None]:
                notes.append(Note("no-information", names=Names.of(lacking)))
            yield Efficiency(
                model=layout.definition.name,
                method=method.name,
                states=layout.states,
                at=grid.at(point),
                parameters={names[k]: entries[k] for k in free},
                derived=dict(zip(names[first:], entries[first:], strict=True)),
                notes=notes,
            )


def _length(sd: float | None, target: float | None, memory: int) -> int | None:
    if not sd or not target:
        return None
    return math.ceil(round((sd / target) ** 2, 6)) + memory


def _deviations_at_each(
    estimator: Estimator, grid: ParameterGrid, methods: list[Method]
) -> Iterator[tuple[int, Note | None, dict[Method, Array]]]:
    """Each point; why it has no limit theory, if so; and each method's (value, sd), ML's too."""
    region, count = estimator.region, len(estimator.quantities)
    theta = grid.theta[:, region.function.free]
    cells = (region.count + 1) * region.function.size**2 * max(m.span for m in methods)
    step = max(1, 2**20 // cells)
    for start in range(0, len(theta), step):
        part, inside = theta[start : start + step], grid.inside[start : start + step]
        results = {}
        with np.errstate(all="ignore"):
            matrices = region.matrix(part)
            interior = inside & (region.constraints(part, matrices) > _ON_BOUNDARY).all(1)
            usable = interior & ~np.isnan(chain.equilibrium(matrices)[:, 0])
            for method in {ML._replace(memory=estimator.layout.memory), *methods}:
                results[method] = np.full((2, len(part), count), np.nan)
                if usable.any():
                    results[method][:, usable] = limit_deviations(estimator, part[usable], method)
        for row in range(len(part)):
            why_not = None if usable[row] else why_unusable(inside[row], interior[row])
            yield start + row, why_not, {m: result[:, row] for m, result in results.items()}


def why_unusable(inside: bool, interior: bool) -> Note:
    if not inside:
        return Note("outside-model")
    return Note("no-single-equilibrium") if interior else Note("on-boundary")
