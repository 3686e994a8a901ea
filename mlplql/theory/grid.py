"""Parameter points from --at and --vary."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array
from mlplql.errors import UsageError, require_values
from mlplql.models import jets
from mlplql.models.expressions import Expression
from mlplql.models.function import MatrixFunction
from mlplql.models.layout import Layout
from mlplql.models.points import matrix_at
from mlplql.models.region import check_size
from mlplql.options.mentions import opt
from mlplql.text import quoted, unknown


class ParameterGrid(NamedTuple):
    """`values` has every parameter and varied name at every point, the last axis changing
    fastest."""

    axes: dict[str, Array]
    values: dict[str, Array]
    theta: Array
    matrices: Array
    inside: Array

    def at(self, point: int) -> dict[str, float | None]:
        values = {name: float(column[point]) for name, column in self.values.items()}
        return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _axis(name: str, text: str) -> Array:
    try:
        low, high, steps = text.split(":")
        if (
            math.isfinite(float(low) + float(high))
            and 2 <= int(steps) <= limits.GRID_POINTS
            and float(low) != float(high)
        ):
            steps_taken = np.linspace(float(low), float(high), int(steps))
            tiny = 1e-14 * abs(float(high) - float(low))  # so that 0.1 and 0 print as such
            return np.array([float(f"{x:.12g}") if abs(x) > tiny else 0.0 for x in steps_taken])
    except ValueError:
        pass
    raise UsageError(f"{opt.vary}: {quoted(text)} is not LOW:HIGH:STEPS; write {name}=0.1:0.9:9")


def make_grid(
    layout: Layout, at: Mapping[str, str], vary: Mapping[str, str], fixed: Mapping[str, float]
) -> ParameterGrid:
    """The points over which one or two names `vary`; `at` gives the rest as expressions in them."""
    axes = {name: _axis(name, text) for name, text in vary.items()}
    count = math.prod(map(len, axes.values()))
    if (
        len(axes) > 2
        or count > limits.GRID_POINTS
        or count * layout.rows**2 > 8 * limits.DERIVATIVE_CELLS
    ):
        raise UsageError(
            f"{opt.vary} takes one or two names, and {limits.GRID_POINTS:,} points at most"
        )
    meshes = np.meshgrid(*axes.values(), indexing="ij")
    varied = {name: mesh.ravel() for name, mesh in zip(axes, meshes, strict=True)}
    values, used = (
        varied | {name: np.full(count, value) for name, value in fixed.items()},
        set(layout.names),
    )
    for name, text in at.items():
        if name not in layout.names:
            raise UsageError(f"{opt.at}: {unknown('parameter', name, layout.names)}")
        if name in values:
            raise UsageError(f"{opt.at}: {name} is also given in {opt.vary} or {opt.fix}")
        expression = Expression(text, f"{opt.at} {name}")
        for reference in expression.references:
            if str(reference) not in varied:
                expression.fail(f"{quoted(str(reference))} is not a name given in {opt.vary}")
            used.add(reference.name)
        value = jets.evaluate(expression, lambda reference: jets.Jet(varied[reference.name])).value
        values[name] = np.broadcast_to(value, count)
    for name in axes:
        if name in fixed:
            raise UsageError(f"{opt.vary}: {name} is also given in {opt.fix}")
        if name not in used:
            raise UsageError(
                f"{opt.vary}: {opt.at} does not use it, and it is an "
                f"{unknown('parameter', name, layout.names)}"
            )
    require_values(opt.at, layout.names, values)
    check_size(layout, layout.count)
    theta = np.array([values[name] for name in layout.names]).reshape(-1, count).T
    with np.errstate(all="ignore"):
        matrices = MatrixFunction(layout, np.full(layout.count, np.nan)).matrix(theta)
    inside = ((theta >= layout.lower) & (theta <= layout.upper) & np.isfinite(theta)).all(1)
    inside &= (matrices >= -1e-12).all((1, 2)) & (np.abs(matrices.sum(2) - 1) < 1e-9).all(1)
    if not inside.any():
        matrix_at(
            layout, dict(zip(layout.names, theta[0].tolist(), strict=True))
        )  # says what is wrong
    matrices = chain.compact(
        np.where(inside[:, None, None] & (matrices > 1e-15), matrices, 0), len(layout.states)
    )
    return ParameterGrid(axes, values, theta, matrices, inside)
