"""A model's rates as a function of its parameters: each rate its own, or as a model file says."""

from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array, scattered
from mlplql.continuous.moves import Moves
from mlplql.errors import ModelError, UsageError
from mlplql.models.definition import Definition
from mlplql.models.function import MatrixFunction
from mlplql.models.layout import Layout, place_of
from mlplql.options.mentions import opt
from mlplql.text import quoted, unknown


class Rates(NamedTuple):
    """At G points: the rates (G, m), and their slopes (G or 1, m, k) in the k free parameters.

    `curvature` takes weights (G, m) and gives Σ weight ∂²rate (G, k, k); None if that is 0.
    """

    values: Array
    slopes: Array
    curvature: Callable[[Array], Array] | None = None


class RateModel:
    """names         All the parameters, with their ranges `lower` and `upper`.
    held          Their values where they are fixed, and NaN at the places `free`.
    absorbing     The states that no move leaves.
    """

    def __init__(
        self,
        definition: Definition,
        states: tuple[str, ...],
        fixed: Mapping[str, float],
        absorbing: Sequence[str] = (),
        exact: Sequence[str] = (),
    ) -> None:
        self.definition, self.states, size = definition, states, len(states)
        ends = {place_of(state, states, opt.absorbing) for state in absorbing}
        dated = np.full(size, list(exact) == ["all"])
        dated[[place_of(state, states, opt.exact) for state in exact if not dated.all()]] = True
        _check_number((size - len(ends)) * (size - 1) - len(fixed), definition, dated)
        cells = [(a, b) for a, b in permutations(range(size), 2) if a not in ends]
        source, target = np.array(cells, int).reshape(-1, 2).T
        self._function = None
        if definition.rates:
            layout = Layout(definition, states)
            self.names, self.lower, self.upper = layout.names, layout.lower.copy(), layout.upper
            whole_cells = {cell.text for row in definition.matrix for cell in row}
            self.lower[np.isin(self.names, list(whole_cells)) & (self.lower < 0)] = 0
            self.held = self._held(fixed)
            self._function = MatrixFunction(layout, self.held)
            used = self._used_cells()[source, target]
        else:
            self.names = [rate_name(states, a, b) for a, b in cells]
            if len(set(self.names)) < len(cells):
                raise UsageError(f"two rates would have one name; rename states with {opt.group}")
            self.lower, self.upper = np.zeros(len(cells)), np.full(len(cells), np.inf)
            gone = {rate_name(states, a, b) for a in ends for b in range(size)}
            self.held = self._held({k: v for k, v in fixed.items() if v or k not in gone})
            used = self.held != 0
            self._own = np.flatnonzero(used)
        self.free: Array = np.flatnonzero(np.isnan(self.held))
        self.moves = Moves(source[used], target[used], dated)
        self.absorbing = sorted(set(range(size)) - set(self.moves.source.tolist()))
        if not used.any():
            raise UsageError(f"no move is left; see {opt.absorbing} and {opt.fix}")
        _check_number(int(used.sum()), None, dated)

    def _held(self, fixed: Mapping[str, float]) -> Array:
        held = np.full(len(self.names), np.nan)
        for name, value in fixed.items():
            if name not in self.names:
                raise UsageError(f"{opt.fix}: {unknown('parameter', name, self.names)}")
            k = self.names.index(name)
            if not self.lower[k] <= value <= self.upper[k]:
                span = f"[{self.lower[k]:g}, {self.upper[k]:g}]"
                raise UsageError(f"{opt.fix}: {name} = {value:g} is outside {span}")
            held[k] = value
        return held

    def some_points(self, count: int) -> Array:
        """(count, k): values of the free parameters, inside their ranges."""
        low, high = (ends[np.isnan(self.held)] for ends in (self.lower, self.upper))
        u = 0.1 + 0.8 * scattered(count, len(low))
        with np.errstate(invalid="ignore"):
            ends = [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)]
            result: Array = np.select(ends, [low + u * (high - low), low + u, high - u], u)
        return result

    def _used_cells(self) -> Array:
        """(S, S): the cells that are not always 0. A listed diagonal is checked."""
        assert self._function is not None
        with np.errstate(all="ignore"):
            cells = self._function.matrix(self.some_points(8))
        diagonal = cells.diagonal(axis1=1, axis2=2)
        wrong = (diagonal != 0) & (np.abs(cells.sum(2)) > 1e-9 * np.abs(cells).sum(2))
        if self.definition.matrix and wrong.any():
            raise ModelError(
                f"{self.definition.place}: the row of {quoted(self.states[wrong.any(0).argmax()])} "
                "must have 0 on the diagonal, or minus the sum of its rates"
            )
        result: Array = (cells != 0).any(0)
        return result

    def rates(self, values: Array) -> Rates:
        """At the free parameters' values (G, k)."""
        if self._function is None:
            every = np.tile(self.held, (len(values), 1))
            every[:, self.free] = values
            return Rates(every[:, self._own], 1.0 * (self._own[:, None] == self.free)[None])
        local, (source, target, _) = self._function.linearise(values), self.moves

        def curvature(weights: Array) -> Array:
            assert local.curvature is not None
            cells = np.zeros_like(local.matrix)
            cells[:, source, target] = weights
            return local.curvature(cells)

        slopes = local.slopes[:, :, source, target].mT
        return Rates(local.matrix[:, source, target], slopes, local.curvature and curvature)


def rate_name(states: Sequence[str], a: int, b: int) -> str:
    return f"q_{states[a]}_{states[b]}"


def _check_number(rates: int, definition: Definition | None, dated: Array) -> None:
    """A model file may leave most cells empty, which shows only later."""
    most = limits.FREE_PARAMETERS if dated.all() else limits.RATES
    if len(dated) > limits.RATE_STATES or (rates > most and not (definition and definition.rates)):
        raise UsageError(
            f"{opt.continuous} takes up to {limits.RATE_STATES} states and {most} rates, and here "
            f"are {len(dated):,} and {rates:,}; merge states with {opt.group}, or rule moves out"
        )
