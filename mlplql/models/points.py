"""A model's matrix at points that the user names."""

from collections.abc import Mapping

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.errors import UsageError, require_values
from mlplql.models.function import MatrixFunction
from mlplql.models.joint import as_chain
from mlplql.models.layout import Layout
from mlplql.models.region import check_size, held_values
from mlplql.models.starts import Start, start_shares
from mlplql.options.mentions import opt
from mlplql.text import printable


def matrix_at(layout: Layout, at: Mapping[str, float]) -> Array:
    """P, with a row for each context; an error outside the model.

    For a joint model that is no chain, the cells are the windows' probabilities.
    """
    theta = held_values(layout, at, opt.at)
    require_values(opt.at, layout.names, at)
    check_size(layout, 0)
    matrix: Array = chain.compact(
        MatrixFunction(layout, theta).matrix(np.zeros((1, 0)))[0], len(layout.states)
    )
    if len(bad := np.argwhere(~((matrix >= -1e-12) & np.isfinite(matrix)))):
        a, b = bad[0]
        raise UsageError(
            f"{opt.at}: the probability of {printable(layout.step(a, b))} would be "
            f"{matrix[a, b]:.6g}"
        )
    if layout.definition.is_chain and len(rows := np.flatnonzero(np.abs(matrix.sum(1) - 1) > 1e-9)):
        raise UsageError(f"{opt.at}: row {rows[0] + 1} of the matrix would not sum to 1")
    return np.where(matrix < 1e-15, 0.0, matrix)


class NoEquilibriumError(UsageError):
    """The chain cannot be started in equilibrium."""


def chain_at(
    layout: Layout, at: Mapping[str, float], length: int, start: "Start | None" = None
) -> tuple[Array, Array]:
    """The matrix (S^R, S) and the first context's distribution (S^R,), for records this long."""
    matrix = matrix_at(layout, at)
    if not layout.definition.is_chain:
        matrix, margin = as_chain(matrix, length)
        if start is None:
            return matrix, margin
    if start is not None:
        return matrix, start_shares(start, layout.states, layout.memory)
    return matrix, equilibrium_to_start_from(matrix)


def equilibrium_to_start_from(matrix: Array) -> Array:
    """The equilibrium (rows,) over the contexts of P (rows, S), if a chain can start from it."""
    stationary: Array = chain.equilibrium(chain.lift(matrix[None]))[0]
    if np.isnan(stationary).any():
        raise NoEquilibriumError("this chain has no single equilibrium to start from")
    if np.count_nonzero(stationary) == 1:
        raise NoEquilibriumError("this chain's equilibrium is one absorbing state")
    return stationary
