"""Where a simulation from a known chain starts, and whether it could reach an unknown row."""

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.models.points import NoEquilibriumError, equilibrium_to_start_from
from mlplql.models.starts import Start, start_shares
from mlplql.options.mentions import opt
from mlplql.scoring.known import KnownChain
from mlplql.text import quoted

_DENSE_CONTEXTS = 1024
_STEPS, _SETTLED = 20_000, 1e-6


def ready_to_draw(known: KnownChain, start: Start | None) -> tuple[Array, Array]:
    """The matrix (S^R, S) and the first context's distribution (S^R,)."""
    unknown, size = np.isnan(known.matrix.sum(1)), len(known.states)
    first = 1.0 * ~unknown
    if start is not None:
        first = start_shares(start, known.states, known.memory)
    elif known.tally is not None and known.order:
        first *= known.tally.stack.transitions(known.order)[0].sum(1)
    _refuse_unknown_rows(known, first > 0, unknown)
    # No unknown row is reached, so any stands in; this one leads out of them.
    matrix = np.where(unknown[:, None], 1 / size, known.matrix)
    if start is not None:
        return matrix, first
    if len(matrix) > _DENSE_CONTEXTS:
        return matrix, _iterated(matrix, first / first.sum())
    return matrix, equilibrium_to_start_from(matrix)


def _name(known: KnownChain, context: int) -> str:
    places = np.unravel_index(context, (len(known.states),) * known.memory)
    joint = "" if all(len(state) == 1 for state in known.states) else "_"
    return joint.join(known.states[k] for k in places)


def _next(shares: Array, matrix: Array) -> Array:
    """The distribution of the next context."""
    size = matrix.shape[1]
    result: Array = np.einsum(
        "am,ams->ms", shares.reshape(size, -1), matrix.reshape(size, -1, size)
    )
    return result.ravel()


def _refuse_unknown_rows(known: KnownChain, reached: Array, unknown: Array) -> None:
    steps = np.nan_to_num(known.matrix)
    while unknown.any():
        if (reached & unknown).any():
            context = quoted(_name(known, int((reached & unknown).argmax())))
            remedy = (
                f"fit it with {opt.absorbing} or {opt.pseudocount}"
                if known.tally is None
                else f"add {opt.interpolate}"
            )
            raise DataError(
                f"the chain {quoted(known.name)} can reach {context}, whose row is unknown; "
                f"{remedy}"
            )
        further = reached | (_next(reached * 1.0, steps) > 0)
        if (further == reached).all():
            return
        reached = further


def _iterated(matrix: Array, shares: Array) -> Array:
    """Staying put now and then leaves the equilibrium as it is, and settles a periodic chain."""
    for _ in range(min(_STEPS, 2**31 // matrix.size)):
        change = _next(shares, matrix) - shares
        if np.abs(change).sum() < _SETTLED:
            return shares
        shares = shares + 0.9 * change
    raise NoEquilibriumError("this chain mixes too slowly for its equilibrium to be found")
