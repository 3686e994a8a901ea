"""The range of an expression, so that its confidence interval can stay inside it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mlplql.models import jets
from mlplql.models.expressions import COMPARISONS, Expression, Operation, Reference

Range = tuple[float, float]
EVERYTHING = (-math.inf, math.inf)


def expression_range(expression: Expression, bounds: Callable[[Reference], Range]) -> Range:
    """Bounds that hold for every value of the references, though not always the tightest."""

    def leaf(step: Reference | float) -> Range:
        return bounds(step) if isinstance(step, Reference) else (step, step)

    with np.errstate(all="ignore"):
        low, high = expression.evaluate(leaf, _operate)
    shared_low, shared_high = _sum_of_shares(expression)
    return max(low, shared_low), min(high, shared_high)


def _sum_of_shares(expression: Expression) -> Range:
    """pi[A] + pi[G] is at most 1, not 2: bound an affine function of one distribution."""
    references = expression.references
    groups = {(r.name, r.subscripts[:-1]) if r.subscripts else None for r in references}
    smooth = all(
        step.name in ("+", "-", "*", "/", "negate")
        for step in expression.postfix
        if isinstance(step, Operation)
    )
    if len(groups) != 1 or None in groups or not smooth:
        return EVERYTHING
    unit = np.eye(len(references))
    jet = jets.evaluate(expression, lambda r: jets.Jet(np.asarray(0.0), unit[references.index(r)]))
    if jet.bends or jet.gradient is None:
        return EVERYTHING
    return _hull([jet.value, *(jet.value + jet.gradient)])


def _hull(values: Sequence[object]) -> Range:
    array = np.array(values, dtype=float)
    return EVERYTHING if np.isnan(array).any() else (float(array.min()), float(array.max()))


def _product(x: Range, y: Range) -> Range:
    return _hull([a * b if a and b else 0.0 for a in x for b in y])


def _reciprocal(x: Range) -> Range:
    if x[0] >= 0 and x[1] > 0:
        return 1 / x[1], 1 / x[0] if x[0] else math.inf
    if x[0] < 0 and x[1] <= 0:
        return 1 / x[1] if x[1] else -math.inf, 1 / x[0]
    return EVERYTHING


def _operate(name: str, arguments: list[Range]) -> Range:
    x, y = arguments[0], arguments[-1]
    match name:
        case "+":
            return _hull([x[0] + y[0], x[1] + y[1]])
        case "-":
            return _hull([x[0] - y[1], x[1] - y[0]])
        case "*":
            return _product(x, y)
        case "/":
            return _product(x, _reciprocal(y))
        case "negate":
            return -x[1], -x[0]
        case "abs":
            return max(x[0], -x[1], 0.0), max(-x[0], x[1])
        case "min":
            return min(x[0], y[0]), min(x[1], y[1])
        case "max":
            return max(x[0], y[0]), max(x[1], y[1])
        case "if":
            return _hull([*arguments[1], *y])
        case "^":
            base = _operate("abs", [x]) if y[0] == y[1] and y[0] % 2 == 0 else x
            return (
                _operate("exp", [_product(y, _hull(list(np.log(base))))])
                if base[0] >= 0
                else EVERYTHING
            )
        case "log" | "sqrt":
            return _hull(list(getattr(np, name)(np.maximum(x, 0))))
        case "logistic":
            return _hull(list(1 / (1 + np.exp(np.negative(x)))))
        case _ if name in COMPARISONS:
            return 0.0, 1.0
    return _hull(list(getattr(np, name)(x)))
