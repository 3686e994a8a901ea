"""A model's matrix at points that the user names."""

from collections.abc import Mapping

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.errors import UsageError, require_values
from mlplql.models.function import MatrixFunction
from mlplql.models.layout import Layout
from mlplql.models.region import check_size, held_values
from mlplql.text import printable


def matrix_at(layout: Layout, at: Mapping[str, float]) -> Array:
    """P, with a row for each context; an error outside the model.

    For a joint model that is no chain, the cells are the windows' probabilities.
    """
    theta = held_values(layout, at, "--at")
    require_values("--at", layout.names, at)
    check_size(layout, 0)
    matrix: Array = chain.compact(
        MatrixFunction(layout, theta).matrix(np.zeros((1, 0)))[0], len(layout.states)
    )
    if len(bad := np.argwhere(~((matrix >= -1e-12) & np.isfinite(matrix)))):
        a, b = bad[0]
        raise UsageError(
            f"--at: the probability of {printable(layout.step(a, b))} would be {matrix[a, b]:.6g}"
        )
    if layout.definition.is_chain and len(rows := np.flatnonzero(np.abs(matrix.sum(1) - 1) > 1e-9)):
        raise UsageError(f"--at: row {rows[0] + 1} of the matrix would not sum to 1")
    return np.where(matrix < 1e-15, 0.0, matrix)
