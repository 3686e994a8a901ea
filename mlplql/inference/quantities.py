"""Everything a fit reports: the parameters, then functions of them with their gradients."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Literal

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, ratio
from mlplql.errors import UsageError
from mlplql.models import jets
from mlplql.models.definition import Derived
from mlplql.models.expressions import Expression, Reference
from mlplql.models.jets import Jet
from mlplql.models.layout import Layout, bound_value
from mlplql.models.ranges import Range, expression_range
from mlplql.models.region import Region
from mlplql.text import quoted, unknown


class Point:
    """A stack of parameter points with their matrices.

    Gradients are in the caller's coordinates: `seed(k)` is that of parameter k, and `push` turns
    a gradient in the cells of P into one.
    """

    def __init__(
        self,
        theta: Array,
        matrix: Array,
        seed: Callable[[int], Array],
        push: Callable[[Array], Array],
    ) -> None:
        self.theta, self.matrix, self._seed, self.push = theta, matrix, seed, push
        self._known: dict[_Formula, Jet] = {}

    @classmethod
    def of(cls, region: Region, theta: Array, matrix: Array | None = None) -> "Point":
        """With gradients in the free parameters."""
        local, function = region.linearise(theta), region.function
        return cls(
            function.complete(theta),
            local.matrix if matrix is None else matrix,
            lambda k: np.broadcast_to((function.free == k) * 1.0, theta.shape),
            lambda cells: np.einsum("bqac,bac->bq", local.slopes, cells),
        )

    @cached_property
    def stationary(self) -> Array:
        return chain.equilibrium(self.matrix)

    @cached_property
    def _responses(self) -> Array:
        """[b, c]: p_a times this is ∂p_c / ∂P_ab. For a rare state it comes from the reversal."""
        p = self.stationary
        odds = ratio(p[:, None, :], p[:, :, None])
        result = chain.fundamental(odds * self.matrix.mT, p).mT * odds
        rows = np.flatnonzero((p == 0).any(1))
        result[rows] = chain.fundamental(self.matrix[rows], p[rows])
        return result

    def remembered(self, formula: "_Formula") -> Jet:
        """Quantities may build on one another; without this a chain of them would cost 2ⁿ."""
        if formula not in self._known:
            self._known[formula] = formula(self)._replace(bends=())
        return self._known[formula]

    def parameter(self, k: int) -> Jet:
        return Jet(self.theta[:, k], self._seed(k))

    def cell(self, a: int, b: int) -> Jet:
        unit = np.zeros_like(self.matrix)
        unit[:, a, b] = 1
        return Jet(self.matrix[:, a, b], self.push(unit))

    def share(self, c: int) -> Jet:
        cells = self.stationary[:, :, None] * self._responses[:, None, :, c]
        return Jet(self.stationary[:, c], self.push(cells))

    def distance(self) -> Jet:
        value, cells = chain.barry_hartigan(self.matrix)
        return Jet(value, self.push(cells))


_Formula = Callable[[Point], Jet]
Wanted = Literal["all", "distance", "none"]


class Quantities:
    """Quantity k is parameter k for k below `first`, and a derived one from there on."""

    def __init__(
        self,
        layout: Layout,
        bounds: tuple[Array, Array],
        focus: Mapping[str, Expression],
        derived: Wanted = "all",
    ) -> None:
        self.layout = layout
        self.first = layout.count
        self._bounds = bounds
        self.derived: list[str] = []
        self._formulas: list[_Formula] = []
        self._ranges: list[Range] = []
        self.needs: list[set[str]] = []  # of "equilibrium" and "determinant"
        if derived != "none":
            self._add("barry_hartigan", Point.distance, (0, np.inf), {"determinant"})
        own = layout.definition.states.labels(len(layout.states))
        if derived == "all":
            for c, state in enumerate(layout.states):
                self._add(f"pi_{state}", _bound(Point.share, c), (0, 1), {"equilibrium"})
            for entry in layout.definition.derived:
                self._add_expression(entry, [own, layout.states])
        for name, expression in focus.items():
            self._add_expression(
                Derived(name, expression), [layout.states, layout.definition.states.names or ()]
            )
        self.lower, self.upper = (
            np.concatenate([bound, [span[side] for span in self._ranges]])
            for side, bound in enumerate(bounds)
        )

    @cached_property
    def names(self) -> list[str]:
        return self.layout.names + self.derived

    def __len__(self) -> int:
        return self.first + len(self.derived)

    def evaluate(self, k: int, point: Point) -> tuple[Array, Array]:
        """Values (B,) and gradients (B, q)."""
        jet = point.parameter(k) if k < self.first else self._formulas[k - self.first](point)
        value = np.broadcast_to(jet.value, len(point.theta))
        if jet.gradient is None:
            return value, point.push(np.zeros_like(point.matrix))
        return value, np.broadcast_to(jet.gradient, (len(value), jet.gradient.shape[-1]))

    def _add(self, name: str, formula: _Formula, span: Range, needs: set[str]) -> None:
        self.derived.append(name)
        self._formulas.append(formula)
        self._ranges.append(span)
        self.needs.append(needs)

    def _add_expression(self, entry: Derived, labels: list[tuple[str, ...]]) -> None:
        expression, size = entry.expression, len(self.layout.states)
        if len(self.derived) > size + limits.DERIVED:
            expression.fail(f"there may be {limits.DERIVED} derived quantities at most")
        if entry.name in self.derived or entry.name in self.layout.names:
            expression.fail(f"the name {quoted(entry.name)} is taken; choose another")
        # One set of labels serves a whole expression, lest 1 mean a place here and a symbol there.
        used = {state.lower() for r in expression.references for state in r.subscripts}
        states = next((names for names in labels if used <= set(map(str.lower, names))), labels[0])
        leaves = {r: self._leaf(r, expression, states) for r in expression.references}
        low, high = expression_range(expression, lambda reference: leaves[reference][1])
        self._add(
            entry.name,
            lambda point: jets.evaluate(expression, lambda r: leaves[r][0](point)),
            (bound_value(entry.lower, size, low), bound_value(entry.upper, size, high)),
            set().union(*(needs for _, _, needs in leaves.values())),
        )

    def _leaf(
        self, reference: Reference, expression: Expression, states: tuple[str, ...]
    ) -> tuple[_Formula, Range, set[str]]:
        name, subscripts = reference
        if subscripts:
            if (name, len(subscripts)) not in (("P", 2), ("pi", 1)):
                expression.fail(f"{quoted(str(reference))} is neither P[from,to] nor pi[state]")
            places = [_place(state, states, expression) for state in subscripts]
            if name == "P":
                return _bound(Point.cell, *places), (0, 1), set()
            return _bound(Point.share, *places), (0, 1), {"equilibrium"}
        if name == "S":
            size = float(len(self.layout.states))
            return lambda _: Jet(np.asarray(size)), (size, size), set()
        if name in self.derived:
            k = self.derived.index(name)
            return lambda point: point.remembered(self._formulas[k]), self._ranges[k], self.needs[k]
        if name not in self.layout.names:
            expression.fail(unknown("name", name, self.layout.names + self.derived))
        k = self.layout.names.index(name)
        return _bound(Point.parameter, k), (self._bounds[0][k], self._bounds[1][k]), set()


def _bound(method: Callable[..., Jet], *arguments: int) -> _Formula:
    return lambda point: method(point, *arguments)


def _place(state: str, states: tuple[str, ...], expression: Expression) -> int:
    for fold in (str, str.lower):
        if fold(state) in (folded := [fold(name) for name in states]):
            return folded.index(fold(state))
    expression.fail(unknown("state", state, states))


def parse_focus(focus: Mapping[str, str]) -> dict[str, Expression]:
    for name in focus:
        if not name.isidentifier():
            raise UsageError(f"--focus: {quoted(name)} is not a name; write NAME=EXPRESSION")
    return {name: Expression(text, f"--focus {name}") for name, text in focus.items()}
