"""Forward-mode arithmetic: values with exact first and second derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.models.expressions import Expression, Reference


class Jet(NamedTuple):
    """A value and its gradient (last axis; None for a constant).

    The Hessian is Σ c (u vᵗ + v uᵗ) over the (c, u, v) in `bends`, which takes far less room
    than a matrix for every cell. An affine expression has none.
    """

    value: Array
    gradient: Array | None = None
    bends: tuple[tuple[Array, Array, Array], ...] = ()


def evaluate(expression: Expression, lookup: Callable[[Reference], Jet]) -> Jet:
    """The expression's jet. Where it is undefined the value is NaN or infinite."""

    def leaf(step: Reference | float) -> Jet:
        return lookup(step) if isinstance(step, Reference) else Jet(np.asarray(step))

    with np.errstate(all="ignore"):
        return expression.evaluate(leaf, _operate)


_COMPARE = {
    "==": np.equal, "!=": np.not_equal, "<": np.less,
    "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
}  # fmt: skip
_MINUS = Jet(np.asarray(-1.0))


def _operate(name: str, arguments: list[Jet]) -> Jet:
    x, y = arguments[0], arguments[-1]
    match name:
        case "+":
            return _add(x, y)
        case "-":
            return _add(x, _multiply(_MINUS, y))
        case "*":
            return _multiply(x, y)
        case "/":
            quotient = _multiply(x, _through(y, 1 / y.value, -(y.value**-2), 2 * y.value**-3))
            return quotient._replace(value=x.value / y.value)
        case "^":
            return _power(x, y)
        case "negate":
            return _multiply(_MINUS, x)
        case "abs":
            return _choose(x.value >= 0, x, _multiply(_MINUS, x))
        case "min" | "max":
            chosen = _choose((x.value <= y.value) == (name == "min"), x, y)
            return _undefined_with(chosen, x, y)
        case "if":
            return _undefined_with(_choose(x.value != 0, arguments[1], y), x)
        case _ if name in _COMPARE:
            return _undefined_with(Jet(_COMPARE[name](x.value, y.value).astype(float)), x, y)
    return _function(name, x)


def _function(name: str, x: Jet) -> Jet:
    v = x.value
    if name == "exp":
        value = np.exp(v)
        return _through(x, value, value, value)
    if name == "log":
        return _through(x, np.log(v), 1 / v, -(v**-2))
    if name == "sqrt":
        value = np.sqrt(v)
        return _through(x, value, 0.5 / value, -0.25 / (v * value))
    if name == "tanh":
        value, slope = np.tanh(v), np.cosh(v) ** -2
        return _through(x, value, slope, -2 * value * slope)
    value, rest = 1 / (1 + np.exp(-v)), 1 / (1 + np.exp(v))
    return _through(x, value, value * rest, value * rest * (rest - value))


def _undefined_with(result: Jet, *arguments: Jet) -> Jet:
    """A comparison with something that does not exist does not exist either."""
    for argument in arguments:
        result = result._replace(value=np.where(np.isnan(argument.value), np.nan, result.value))
    return result


def _scaled(x: Jet, factor: Array, value: Array) -> Jet:
    if x.gradient is None:
        return Jet(value)
    return Jet(
        value, x.gradient * factor[..., None], tuple((c * factor, u, v) for c, u, v in x.bends)
    )


def _add(x: Jet, y: Jet) -> Jet:
    if x.gradient is None or y.gradient is None:
        gradient = y.gradient if x.gradient is None else x.gradient
    else:
        gradient = x.gradient + y.gradient
    return Jet(x.value + y.value, gradient, x.bends + y.bends)


def _multiply(x: Jet, y: Jet) -> Jet:
    product = _add(_scaled(x, y.value, x.value * y.value), _scaled(y, x.value, np.asarray(0.0)))
    if x.gradient is None or y.gradient is None:
        return product
    return product._replace(bends=(*product.bends, (np.asarray(1.0), x.gradient, y.gradient)))


def _through(x: Jet, value: Array, slope: Array, bend: Array) -> Jet:
    """The chain rule for a function with the given first and second derivative."""
    if x.gradient is None:
        return Jet(value)
    result = _scaled(x, slope, value)
    return result._replace(bends=(*result.bends, (bend / 2, x.gradient, x.gradient)))


def _power(x: Jet, y: Jet) -> Jet:
    v, k = x.value, y.value
    if y.gradient is not None:
        return _function("exp", _multiply(y, _function("log", x)))
    # The guards keep 0^0 and 0^1 from multiplying zero by infinity.
    slope = k * v ** np.where(k == 0, 0, k - 1)
    bend = k * (k - 1) * v ** np.where((k == 0) | (k == 1), 0, k - 2)
    return _through(x, v**k, slope, bend)


def _choose(condition: Array, x: Jet, y: Jet) -> Jet:
    def kept(jet: Jet, mask: Array) -> Jet:
        value = np.where(mask, jet.value, 0.0)
        if jet.gradient is None:
            return Jet(value)
        wide = mask[..., None]
        bends = tuple(
            (np.where(mask, c, 0.0), np.where(wide, u, 0.0), np.where(wide, v, 0.0))
            for c, u, v in jet.bends
        )
        return Jet(value, np.where(wide, jet.gradient, 0.0), bends)

    return _add(kept(x, condition), kept(y, ~condition))
