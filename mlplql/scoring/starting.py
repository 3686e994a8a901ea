"""Where a simulation from a known chain starts, and whether it could reach an unknown row."""

import numpy as np

from mlplql.arrays import Array
from mlplql.chain import cycle
from mlplql.errors import DataError
from mlplql.models.points import NoEquilibriumError, equilibrium_to_start_from
from mlplql.models.starts import Start, start_shares
from mlplql.options.mentions import opt
from mlplql.scoring.known import KnownChain
from mlplql.text import quoted

_DENSE_CONTEXTS = 1024
_STEPS, _SETTLED = 20_000, 1e-6


def ready_to_draw(known: KnownChain, start: Start | None) -> tuple[Array, Array]:
    """The matrices (K, S^R, S) of the K phases, and the first context's distribution (S^R,)."""
    matrices, size = np.array(known.matrices), len(known.states)
    unknown, drawn_first = np.isnan(matrices.sum(2)), known.memory % len(matrices)
    first = 1.0 * ~unknown[drawn_first]
    if start is not None:
        first = start_shares(start, known.states, known.memory)
    elif known.tally is not None and known.order:
        first *= known.tally.stack.transitions(known.order)[drawn_first].sum(1)
    _refuse_unknown_rows(
        known, np.outer(np.arange(len(matrices)) == drawn_first, first) > 0, unknown
    )
    # No unknown row is reached, so any stands in; this one leads out of them.
    matrices[unknown] = 1 / size
    if start is not None:
        return matrices, first
    if known.later:
        first = cycle.equilibria(matrices)[drawn_first - 1]
        if np.isnan(first).any():
            raise NoEquilibriumError("these chains have no single equilibrium to start from")
        return matrices, first
    if len(first) > _DENSE_CONTEXTS:
        steps = min(_STEPS, 2**31 // matrices.size)
        if (shares := cycle.settled(first / first.sum(), matrices, _SETTLED, steps)) is None:
            raise NoEquilibriumError("this chain mixes too slowly for its equilibrium to be found")
        return matrices, shares
    return matrices, equilibrium_to_start_from(matrices[0])


def _name(known: KnownChain, context: int) -> str:
    places = np.unravel_index(context, (len(known.states),) * known.memory)
    joint = "" if all(len(state) == 1 for state in known.states) else "_"
    return joint.join(known.states[k] for k in places)


def _refuse_unknown_rows(known: KnownChain, reached: Array, unknown: Array) -> None:
    """Both are (K, S^R), by the phase that a context leads into."""
    while unknown.any():
        if (reached & unknown).any():
            context = quoted(_name(known, int((reached & unknown).any(0).argmax())))
            remedy = (
                f"fit it with {opt.absorbing} or {opt.pseudocount}"
                if known.tally is None
                else f"add {opt.interpolate}"
            )
            raise DataError(
                f"the chain {quoted(known.name)} can reach {context}, whose row is unknown; "
                f"{remedy}"
            )
        each = zip(1.0 * reached, map(np.nan_to_num, known.matrices), strict=True)
        further = reached | np.roll([cycle.onward(*own) > 0 for own in each], 1, 0)
        if (further == reached).all():
            return
        reached = further
