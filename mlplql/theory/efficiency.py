"""Limit standard deviations under the model, from the paper's three propositions."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, length, ratio
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.optimise.interior_point import scaled_basis
from mlplql.inference.uncertainty.model import limit_sandwich
from mlplql.report.machine import Record, or_none
from mlplql.text import listing, unknown
from mlplql.theory.grid import Grid

_UNITS = 1e3  # the basis is stretched, so that one transition's information is not taken for none


def limit_deviations(estimator: Estimator, theta: Array, method: Method) -> tuple[Array, Array]:
    """Each quantity's value and √n times its standard deviation, at points inside the model."""
    region = estimator.region
    value, gradient, _ = estimator.describer.evaluate(theta)
    gradient[:, estimator.describer.constant] = 0
    local = region.linearise(theta)
    basis = _UNITS * scaled_basis(
        region.constraint_slopes(local) / region.constraints(theta, local.matrix)[:, None], theta
    )
    parts = limit_sandwich(local.along(basis), method)
    bread, turned = parts.bread(), gradient @ basis
    variance = np.einsum("bqi,bqi->bq", turned @ parts.covariance(bread), turned)
    informed = length(turned - turned @ bread @ parts.sensitivity) <= 1e-4 * length(turned)
    return value, np.where(informed & np.isfinite(value), np.sqrt(variance), np.nan)


def efficiency_records(
    estimator: Estimator, grid: Grid, methods: list[Method], targets: Mapping[str, float]
) -> Iterator[Record]:
    """`targets` gives the standard error wanted for a name, or under "" for every parameter."""
    region, quantities = estimator.region, estimator.quantities
    names, first = quantities.names, quantities.first
    for name in targets:
        if name and name not in names:
            raise UsageError(f"--target-se: {unknown('quantity', name, names)}")
    if any(method.steps > limits.PL_STEPS for method in methods):
        raise UsageError(
            f"--method: PL goes up to order {limits.PL_STEPS - methods[0].memory} here"
        )
    theta, ml = grid.theta[:, region.function.free], Method("ml", 0, methods[0].memory)
    step = max(
        1, 2**20 // ((region.count + 1) * region.function.size**2 * max(m.steps for m in methods))
    )
    for start in range(0, len(theta), step):
        points = np.arange(start, min(start + step, len(theta)))
        with np.errstate(all="ignore"):
            matrices = region.matrix(theta[points])
            interior = grid.inside[points] & (
                region.constraints(theta[points], matrices) > 1e-12
            ).all(1)
            usable = interior & ~np.isnan(chain.equilibrium(matrices)[:, 0])
            results = {m: np.full((2, len(points), len(names)), np.nan) for m in (ml, *methods)}
            for method, result in results.items() if usable.any() else ():
                result[:, usable] = limit_deviations(estimator, theta[points[usable]], method)
        for row, point in enumerate(points.tolist()):
            for method in methods:
                value, sd = results[method][:, row]
                efficiency = np.where(sd > 0, ratio(results[ml][1, row], sd) ** 2, np.nan)
                entries = [
                    {"value": v, "sd": s, "efficiency": e}
                    for v, s, e in zip(*map(or_none, (value, sd, efficiency)), strict=True)
                ]
                for k, entry in enumerate(entries if targets else ()):
                    target = targets.get(names[k], targets.get("") if k < first else None)
                    entry["length"] = (
                        math.ceil((entry["sd"] / target) ** 2 - 1e-6) + method.memory
                        if target and entry["sd"]
                        else None
                    )
                lacking = [
                    name for name, entry in zip(names, entries, strict=True) if entry["sd"] is None
                ]
                notes = [
                    f"undefined here, or this method holds no information on it: {listing(lacking)}"
                ] * bool(lacking)
                if not usable[row]:
                    notes = [why_unusable(bool(grid.inside[point]), bool(interior[row]))]
                yield {
                    "model": estimator.layout.definition.name,
                    "method": method.name,
                    "states": list(estimator.layout.states),
                    "at": grid.at(point),
                    "parameters": {names[k]: entries[k] for k in region.function.free.tolist()},
                    "derived": dict(zip(names[first:], entries[first:], strict=True)),
                    "notes": notes,
                }


def why_unusable(inside: bool, interior: bool) -> str:
    if not inside:
        return "the point is outside the model"
    return (
        "the chain has no single equilibrium"
        if interior
        else "the point is on the boundary, where the limit theory does not hold"
    )
