"""The NumPy twins of the kernels in large_module.c."""

import re

import numpy as np

from mlplql.arrays import Array, saturated_log_likelihood


def parse_counts(text: memoryview, counts: Array, /) -> bool:
    """Fill `counts`, if the text is just so many whole numbers with commas between them."""
    if not re.fullmatch(rb"(?:(?:0|[1-9][0-9]{0,17}),)*+(?:0|[1-9][0-9]{0,17})", text):
        return False
    if len(found := np.fromstring(bytes(text), np.int64, sep=",")) != len(counts):
        return False
    counts[:] = found
    return True


def step_shares(matrix: Array, shares: Array, out: Array, /) -> None:
    """`out` gets the shares (contexts,) one step later, under the `matrix` (contexts, S)."""
    size = matrix.shape[1]
    out[:] = np.einsum(
        "am,ams->ms", shares.reshape(size, -1), matrix.reshape(size, -1, size)
    ).ravel()


def step_values(matrix: Array, states: int, values: Array, rewards: Array, out: Array, /) -> None:
    """`out` gets the mean of `values` (contexts, S) one step on from each context, plus the row of
    `rewards` (S, S) for its last symbol. All are float32."""
    by_middle = matrix.reshape(states, -1, states).transpose(1, 0, 2)
    onward = (by_middle @ values.reshape(-1, states, states)).transpose(1, 0, 2)
    out[:] = (onward.reshape(-1, states, states) + rewards).reshape(out.shape)


def partition(
    counts: Array,
    places: Array,
    states: int,
    least: int,
    penalty: float,
    best: Array,
    previous: Array,
    /,
) -> None:
    """The best parts up to each of the `places`, from the cumulative `counts` (places, cells).

    A part has `least` places or more, and a transition. It is worth the log-likelihood of its
    saturated chain, less the `penalty`. `best` (places, layers) gets the highest sum, and
    `previous` where the last part begins. One layer is for any number of parts, and else layer k
    is for k of them.
    """
    best[:], previous[:], grows = -np.inf, 0, best.shape[1] > 1
    best[0, 0] = 0
    for j in range(1, len(places)):
        if not (starts := int(np.searchsorted(places[:j], places[j] - least, "right"))):
            continue
        cells = (counts[j] - counts[:starts]).reshape(starts, -1, states)
        own = saturated_log_likelihood(cells)
        own[~cells.any((1, 2))] = -np.inf
        values = best[:starts, : best.shape[1] - grows] + own[:, None] - penalty
        best[j, grows:] = values.max(0)
        previous[j, grows:] = (values >= values.max(0) - 1e-9).argmax(0)
