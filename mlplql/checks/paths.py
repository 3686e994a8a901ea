"""Where the data itself goes in n steps, from every place at which a forecast could start.

A path that ends sooner cannot simply be left out, since runs often end because of where they have
got to. To test a chain, each such path is completed by the chain's own forecast, which under that
chain adds no bias. To show the data alone, a life table allows for those that end absorbed.
"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.counts.symbols import Symbols
from mlplql.readers.sorting import ranges

_TABLE_CELLS = 2**22


class ObservedSteps(NamedTuple):
    """matrix  (contexts, S): the shares after so many steps; NaN where no path shows them.
    paths   (contexts,): how many were followed that far, or until they were absorbed.
    """

    steps: int
    matrix: Array
    paths: Array


class Paths(NamedTuple):
    """contexts  (symbols,): the context that ends at each place, where there is a whole one.
    places    (N,): those from which a path begins.
    left      (N,): the steps that each has, from 1 up, until its run ends or is absorbed.
    absorbing (S,): the states in which a path stops.
    """

    contexts: Array
    places: Array
    left: Array
    absorbing: Array
    memory: int
    lag: int

    @classmethod
    def of(cls, symbols: Symbols, memory: int, absorbing: Array, lag: int = 1) -> "Paths":
        codes, (begins, ends) = symbols.codes, symbols.runs()
        if absorbing.any():
            stops = np.flatnonzero(np.append(absorbing, False).take(codes, mode="clip"))
            stops = np.append(stops, len(codes))
            ends = np.minimum(ends, stops[np.searchsorted(stops, begins)] + lag)
        contexts = codes.astype(np.int32)
        for back in range(1, memory):
            contexts[back * lag :] += codes[: -back * lag] * np.int32(symbols.size**back)
        firsts = begins + (memory - 1) * lag
        counts = (ends - firsts - lag).clip(0)
        places = ranges(firsts, counts)
        return cls(
            contexts, places, (ends.repeat(counts) - 1 - places) // lag, absorbing, memory, lag
        )

    @property
    def rows(self) -> int:
        """The number of contexts."""
        return int(len(self.absorbing) ** self.memory)

    def every(self, stride: int) -> "Paths":
        return self._replace(places=self.places[::stride], left=self.left[::stride])

    def after(self, most: int) -> tuple[Array, Array, Array]:
        """For each path: its first context, the steps it takes of `most`, and its last context."""
        taken = np.minimum(self.left, most)
        return self.contexts[self.places], taken, self.contexts[self.places + taken * self.lag]

    def horizon(self, steps: float) -> int:
        """How far to follow the paths for a forecast of so many steps."""
        affordable = max(1, _TABLE_CELLS // (self.rows * len(self.absorbing)))
        return int(min(steps, self.left.max(initial=1), affordable, 10_000))

    def observed(self, steps: int) -> ObservedSteps | None:
        """None if no path shows where any start leads."""
        size, rows = len(self.absorbing), self.rows
        first, taken, last = self.after(steps)
        last %= size
        stopped = self.absorbing[last]
        whole = (taken == steps) & ~stopped
        going = np.bincount(first[whole] * size + last[whole], minlength=rows * size)
        going = going.reshape(rows, size)
        matrix, surviving = np.zeros((rows, size)), np.ones(rows)
        if stopped.any():
            if rows * (longest := int(taken.max())) > _TABLE_CELLS:
                return None
            cells = first.astype(np.int64) * longest + taken - 1
            ended = np.bincount(cells, minlength=rows * longest).reshape(rows, longest)
            at_risk = ended[:, ::-1].cumsum(1)[:, ::-1]
            hazards = [
                ratio(
                    np.bincount(cells[last == b], minlength=ended.size).reshape(ended.shape),
                    at_risk,
                )
                for b in np.flatnonzero(self.absorbing)
            ]
            alive = np.column_stack([surviving, np.cumprod(1 - np.sum(hazards, 0), 1)])
            matrix[:, self.absorbing] = (alive[:, :-1] * np.array(hazards)).sum(2).T
            surviving = alive[:, -1]
        matrix += surviving[:, None] * ratio(going, going.sum(1, keepdims=True))
        matrix[~going.any(1) & (surviving > 1e-12)] = np.nan
        if np.isnan(matrix).all():
            return None
        held = np.flatnonzero(self.absorbing[np.arange(rows) % size])
        matrix[held] = np.eye(size)[held % size]
        return ObservedSteps(steps, matrix, np.bincount(first[whole | stopped], minlength=rows))


def n_step_forecasts(square: Array, size: int, steps: int, horizon: int) -> Array:
    """(horizon + 1, contexts, S): the forecast for step n, made in each context after m steps."""
    result = np.empty((horizon + 1, len(square), size))
    ending = np.eye(size)[np.arange(len(square)) % size]
    result[horizon] = np.linalg.matrix_power(square, steps - horizon) @ ending
    for m in range(horizon, 0, -1):
        result[m - 1] = square @ result[m]
    return result


def stays_if_unknown(matrix: Array) -> Array:
    """P (contexts, S), with each row that the data says nothing of held in its own state."""
    contexts, size = matrix.shape
    unknown = ~(np.abs(matrix.sum(1, keepdims=True) - 1) < 1e-6)
    return np.where(unknown, np.eye(size)[np.arange(contexts) % size], matrix)
