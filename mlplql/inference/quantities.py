"""Everything a fit reports: the parameters, then functions of them with their gradients."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.inference.point import Point
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.settings import Settings
from mlplql.models import jets
from mlplql.models.definition import Derived
from mlplql.models.expressions import Expression, Reference
from mlplql.models.jets import Jet
from mlplql.models.layout import Layout, bound_value
from mlplql.models.ranges import Range, expression_range
from mlplql.options.mentions import opt
from mlplql.text import quoted, unknown

_Formula = Callable[[Point], Jet]


class Quantities:
    """A chain's `results.Reported`: quantity k is parameter k below `first`, then a derived one.

    `bounds` are the parameters' ranges. For each derived quantity, `needs` says whether it is
    built on the "equilibrium", the "determinant" or the chain's "path", which tells why it may not
    exist.
    """

    def __init__(self, layout: Layout, bounds: tuple[Array, Array], settings: Settings) -> None:
        derived, focus = settings.derived, parse_focus(settings.focus)
        self.layout = layout
        self.first = layout.count
        self._bounds, self._expressions = bounds, 0
        self.derived: list[str] = []
        self._taken: set[str] = set()
        self._formulas: list[_Formula] = []
        self._ranges: list[Range] = []
        self.needs: list[set[str]] = []
        is_chain = layout.definition.is_chain
        if derived != "none":
            self._add(
                "barry_hartigan",
                Point.distance if is_chain else _nothing,
                (0, np.inf),
                {"determinant"},
            )
        own = layout.definition.states.labels(len(layout.states))
        if derived == "all":
            for c, state in enumerate(layout.states):
                self._add(f"pi_{state}", *self._share(c))
            for entry in layout.definition.derived:
                self._add_expression(entry, [own, layout.states])
        if derived == "phase":
            for state in layout.states:
                self._add(f"pi_{state}", _for_now, (0, 1), set())
            for entry in layout.definition.derived:
                if not self._needs_equilibrium(entry.expression):
                    self._add_expression(entry, [own, layout.states])
            if any(map(self._needs_equilibrium, focus.values())):
                raise UsageError(f"with {opt.phases}, {opt.focus} cannot use the equilibrium")
        unasked = len(self)
        if settings.passage_times:
            if layout.memory > 1 or layout.rows > limits.PASSAGE_STATES:
                raise UsageError(
                    f"{opt.passage_times} needs order 1 and {limits.PASSAGE_STATES} states at most"
                )
            for (a, start), (b, end) in product(enumerate(layout.states), repeat=2):
                self._add(
                    f"passage_{start}_{end}", _bound(Point.passage, a, b), (1, np.inf), {"path"}
                )
        if settings.steps or layout.absorbing or settings.describe or settings.lag:
            from mlplql.inference.forecasts import forecasts

            for forecast in forecasts(layout, settings) if derived == "all" else ():
                self._add(*forecast)
        for name, expression in focus.items():
            self._add_expression(
                Derived(name, expression), [layout.states, layout.definition.states.names or ()]
            )
        self.requested = range(unasked, len(self))  # those that an option added
        self.lower, self.upper = (
            np.concatenate([bound, [span[side] for span in self._ranges]])
            for side, bound in enumerate(bounds)
        )

    @cached_property
    def names(self) -> Sequence[str]:
        return self.layout.names_before(self.derived)

    @cached_property
    def derived_places(self) -> dict[str, int]:
        """Each derived quantity's k, by its name."""
        return {name: k for k, name in enumerate(self.derived, self.first)}

    @cached_property
    def long_run(self) -> Array:
        """(Q,): those that are built on the equilibrium or on where the chain goes."""
        derived = [bool(needs & {"equilibrium", "path"}) for needs in self.needs]
        return np.concatenate([np.zeros(self.first, bool), np.array(derived, bool)])

    def __len__(self) -> int:
        return self.first + len(self.derived)

    def evaluate(self, k: int, point: Point) -> tuple[Array, Array]:
        """Values (B,) and gradients (B, q)."""
        jet = point.parameter(k) if k < self.first else self._formulas[k - self.first](point)
        value = np.broadcast_to(jet.value, len(point.theta))
        if jet.gradient is None:
            return value, point.push(np.zeros_like(point.matrix))
        return value, np.broadcast_to(jet.gradient, (len(value), jet.gradient.shape[-1]))

    def blank_fits(self, height: int, *, covariance: bool = True) -> FitStack:
        """So many fits, with NaN for every number."""
        return FitStack(
            self, height, (self.layout.rows, len(self.layout.states)), covariance=covariance
        )

    def causes(self, fits: FitStack, point: Point) -> Array:
        """(B, Q): the `Reason` to give where an estimate is not finite."""
        cause = np.full(fits.estimate.shape, Reason.UNDEFINED, np.int8)
        no_determinant: Array | Reason = Reason.LONG_MEMORY
        if self.layout.memory == 1 and self.layout.definition.is_chain:
            # With part of P unknown, the fault may lie with the values that stand in for it.
            partly_unknown = np.isnan(fits.matrix).any((1, 2))
            no_determinant = np.where(partly_unknown, Reason.UNDETERMINED, Reason.NO_DETERMINANT)
        no_equilibrium = Reason.UNSETTLED if point.iterated else Reason.NO_EQUILIBRIUM
        for k, needs in enumerate(self.needs, self.first):
            if "determinant" in needs:
                no_distance = ~np.isfinite(fits.estimate[:, self.first])
                cause[:, k] = np.where(no_distance, no_determinant, cause[:, k])
            if "equilibrium" in needs:
                cause[point.falls_apart, k] = no_equilibrium
        return cause

    def _needs_equilibrium(self, expression: Expression) -> bool:
        """Through pi, or through a quantity of the model that was left out for that reason."""
        names = {entry.name for entry in self.layout.definition.derived} - self._taken
        names |= {"pi", *(f"pi_{state}" for state in self.layout.states)}
        return any(reference.name in names for reference in expression.references)

    def _share(self, c: int) -> tuple[_Formula, Range, set[str]]:
        if self.layout.definition.is_chain:
            return _bound(Point.share, c), (0, 1), {"equilibrium"}
        return _bound(Point.margin, c), (0, 1), set()

    def _add(self, name: str, formula: _Formula, span: Range, needs: set[str]) -> None:
        if name in self._taken:
            raise UsageError(
                f"two quantities would be called {quoted(name)}; rename the states with {opt.group}"
            )
        self._taken.add(name)
        self.derived.append(name)
        self._formulas.append(formula)
        self._ranges.append(span)
        self.needs.append(needs)

    def _add_expression(self, entry: Derived, labels: list[tuple[str, ...]]) -> None:
        expression, size = entry.expression, len(self.layout.states)
        self._expressions += 1
        if self._expressions > limits.DERIVED:
            expression.fail(f"there may be {limits.DERIVED} derived quantities at most")
        if entry.name in self.layout.names_before(self.derived):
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
            if (name, len(subscripts)) not in (("P", self.layout.memory + 1), ("pi", 1)):
                expression.fail(
                    f"{quoted(str(reference))} is neither P[{'from,' * self.layout.memory}to] nor "
                    "pi[state]"
                )
            places = [_place(state, states, expression) for state in subscripts]
            if name == "P":
                row = sum(place * len(states) ** k for k, place in enumerate(reversed(places[:-1])))
                return _bound(Point.cell, row, places[-1]), (0, 1), set()
            return self._share(places[0])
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


def _nothing(point: Point) -> Jet:
    return Jet(np.asarray(np.nan))


def _for_now(point: Point) -> Jet:
    return Jet(np.asarray(0.5))


def _bound(method: Callable[..., Jet], *arguments: int) -> _Formula:
    return lambda point: method(point, *arguments)


def _place(state: str, states: tuple[str, ...], expression: Expression) -> int:
    for fold in (str, str.lower):
        if fold(state) in (folded := [fold(name) for name in states]):
            return folded.index(fold(state))
    expression.fail(unknown("state", state, states))


def parse_focus(focus: Mapping[str, str]) -> dict[str, Expression]:
    """From each quantity's name and text to its name and parsed expression."""
    for name in focus:
        if not name.isidentifier():
            raise UsageError(f"{opt.focus}: {quoted(name)} is not a name; write NAME=EXPRESSION")
    return {name: Expression(text, f"{opt.focus} {name}") for name, text in focus.items()}
