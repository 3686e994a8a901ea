"""Drawing a state for each row of a design."""

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.options.mentions import opt
from mlplql.regression.links import Link


def simulate_states(link: Link, x: Array, subject: Array, seed: int) -> Array:
    """With every coefficient fixed. A subject starts in the equilibrium of its first step."""
    draws = np.random.Generator(np.random.PCG64(seed)).random(len(x))
    with np.errstate(all="ignore"):
        matrices = link.matrices(np.zeros(0), x)
    firsts = np.flatnonzero(np.diff(subject, prepend=-1))
    following = np.minimum(firsts + 1, len(x) - 1)
    first_steps = np.where(subject[following] == subject[firsts], following, firsts)
    matrices[firsts] = chain.equilibrium(matrices[first_steps])[:, None]
    if np.isnan(matrices).any():
        raise UsageError(
            f"{opt.at}: some row has no transition matrix here, or no equilibrium to start from"
        )
    # moves[t][a] is where row t's draw leads from the state a.
    moves = (draws[:, None, None] >= matrices.cumsum(2)[:, :, :-1]).sum(2).tolist()
    state, states = 0, []
    for move in moves:
        state = move[state]
        states.append(state)
    return np.array(states)
