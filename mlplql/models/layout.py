"""A model's parameters on given states: their names, bounds and places in θ."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import ModelError, UsageError
from mlplql.limits import check_cells
from mlplql.models import jets
from mlplql.models.cell_names import MANY, CellNames
from mlplql.models.definition import Definition, Parameter
from mlplql.models.expressions import Expression
from mlplql.options.mentions import opt
from mlplql.text import quoted, unknown


def bound_value(expression: Expression | None, size: int, default: float) -> float:
    """A parameter's bound on `size` states, or `default` where the model gives none."""
    if expression is None:
        return default
    value = float(jets.evaluate(expression, lambda _: jets.Jet(np.asarray(float(size)))).value)
    if np.isnan(value):
        expression.fail("this bound is not a number")
    return value


def place_of(state: str, states: Sequence[str], option: str) -> int:
    """As spelled or, failing that, in any case."""
    for fold in (str, str.lower):
        if fold(state) in (folded := [fold(name) for name in states]):
            return folded.index(fold(state))
    raise UsageError(f"{option}: {unknown('state', state, states)}")


class Layout:
    """A distribution takes one place for each state but the last, row by row.

    `absorbing` states are never left, whatever the model says: their rows are held.
    """

    def __init__(
        self, definition: Definition, states: tuple[str, ...], absorbing: Sequence[str] = ()
    ) -> None:
        self.definition = definition
        self.states = states
        if definition.covariates:
            raise UsageError(
                f"{definition.name} has covariates; use `regress`, or `simulate {opt.design}`"
            )
        size = len(states)
        self.memory = definition.memory
        check_cells(size, self.memory + 1)
        self.rows: int = size**self.memory
        self.absorbing = sorted({place_of(state, states, opt.absorbing) for state in absorbing})
        if len(self.absorbing) == size > 0:
            raise UsageError(f"{opt.absorbing}: some state must remain that is not absorbing")
        self._joint = _joint_for(states)
        self.spans: dict[str, slice] = {}
        counts: list[int] = []
        lower, upper = [], []
        for parameter in definition.parameters:
            count = math.prod(self.shape(parameter))
            self.spans[parameter.name] = slice(sum(counts), sum(counts) + count)
            counts.append(count)
            low, high = (0.0, 1.0) if parameter.subscripts else (-np.inf, np.inf)
            lower.append(bound_value(parameter.lower, size, low))
            upper.append(bound_value(parameter.upper, size, high))
            if not lower[-1] < upper[-1]:
                raise ModelError(f"{parameter.place}: min of {parameter.name} must be below max")
        self.count: int = sum(counts)
        self.lower: Array = np.repeat(lower, counts)
        self.upper: Array = np.repeat(upper, counts)

    def shape(self, parameter: Parameter) -> tuple[int, int]:
        """How many distributions it is, and how many free shares each has."""
        size = len(self.states)
        if parameter.unordered:
            return 1, size * (size + 1) // 2 - 1
        rows = size if self.definition.joint else self.rows
        return (rows if parameter.subscripts == 2 else 1), (size - 1 if parameter.subscripts else 1)

    @cached_property
    def contexts(self) -> list[str]:
        """The rows' names: the last states, oldest first."""
        return context_names(self.states, self.memory)

    @cached_property
    def held_rows(self) -> tuple[Array, Array]:
        """The contexts that hold an absorbing state, and their rows (held, S): they stay in it."""
        size, contexts = len(self.states), np.arange(self.rows if self.absorbing else 0)
        target = np.full(len(contexts), -1)
        for back in range(self.memory if self.absorbing else 0):
            symbol = contexts // size**back % size
            target = np.where(np.isin(symbol, self.absorbing), symbol, target)
        rows = np.flatnonzero(target >= 0)
        return rows, 1.0 * (target[rows, None] == np.arange(size))

    def held_parameters(self) -> Array:
        """θ with NaN for a free parameter. With free rows, the held ones are parameters too."""
        held = np.full(self.count, np.nan)
        if self.absorbing and self.definition.free_rows:
            rows, values = self.held_rows
            held.reshape(self.rows, -1)[rows] = values[:, :-1]
        return held

    def context(self, row: int) -> str:
        size = len(self.states)
        if self.memory == 1:
            return self.states[row]
        return self._joint.join(
            self.states[row // size**k % size] for k in reversed(range(self.memory))
        )

    def step(self, row: int, column: int) -> str:
        return f"{self.context(row)} -> {self.states[column]}"

    @cached_property
    def names(self) -> list[str]:
        names = [name for p in self.definition.parameters for name in self._names(p)]
        if (len(self.spans) > 1 or "_" in "".join(self.states)) and len(set(names)) < len(names):
            twice = next(name for k, name in enumerate(names) if name in names[:k])
            raise ModelError(
                f"{self.definition.name}: two parameters would be called {quoted(twice)}; rename "
                f"the states with {opt.group}"
            )
        return names

    def names_before(self, later: Sequence[str]) -> Sequence[str]:
        """`names` and then these. Millions take seconds to spell, so they are spelled on demand."""
        if self.count < MANY or not self.definition.free_rows or self.definition.order < 1:
            return [*self.names, *later]
        if "_" in "".join(self.states):  # two may then be alike, which `names` finds out
            return [*self.names, *later]
        return CellNames(next(iter(self.spans)), self.states, self.memory, self._joint, later)

    def _names(self, parameter: Parameter) -> list[str]:
        if not parameter.subscripts:
            return [parameter.name]
        if parameter.unordered:
            pairs = combinations_with_replacement(self.states, 2)
            return [f"{parameter.name}_{a}_{b}" for a, b in pairs][:-1]
        contexts = self.states if self.definition.joint else self.contexts
        rows = [f"_{context}" for context in contexts] if parameter.subscripts == 2 else [""]
        return [f"{parameter.name}{row}_{state}" for row in rows for state in self.states[:-1]]

    @cached_property
    def simplices(self) -> list[Array]:
        """The places of each distribution: they may sum to one at most."""
        return [
            places
            for p in self.definition.parameters
            if p.subscripts
            for places in np.arange(self.count)[self.spans[p.name]].reshape(self.shape(p))
        ]


def context_names(states: Sequence[str], memory: int) -> list[str]:
    """Those of the rows of P: the last `memory` states, oldest first."""
    return list(map(_joint_for(states).join, product(states, repeat=memory)))


def _joint_for(states: Sequence[str]) -> str:
    return "" if all(len(state) == 1 for state in states) else "_"
