"""How coefficients and covariates give each step's matrix."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from mlplql import limits
from mlplql.arrays import Array, apply, length, ratio, scattered
from mlplql.errors import ModelError, UsageError, require_known
from mlplql.models.definition import Definition, Parameter
from mlplql.models.function import MatrixFunction
from mlplql.models.layout import Layout
from mlplql.models.region import ROUNDING, Region, held_values
from mlplql.options.mentions import opt
from mlplql.text import listing

_CONSTRAINED_ROWS = 200


class Link(Protocol):
    """The coefficients `names` are `offset + to_reported @ θ`, for the maximiser's θ."""

    layout: Layout
    names: list[str]
    offset: Array
    to_reported: Array
    lower: Array
    upper: Array

    def starts(self) -> Array: ...
    def linear_constraints(self, x: Array) -> Array | None:
        """(K, 1 + p): each cell c + n · θ of these steps' matrices that is linear in θ."""

    def matrices(self, theta: Array, x: Array) -> Array:
        """(n, S, S); NaN where a step is outside the model."""

    def log_slopes(self, theta: Array, x: Array) -> tuple[Array, Array]:
        """The matrices, and the derivatives (n, S, S, q) of their logarithms."""


def make_link(
    definition: Definition,
    states: tuple[str, ...],
    columns: Sequence[str],
    x: Array,
    fixed: Mapping[str, float],
    option: str = opt.fix,
    absorbing: Sequence[str] = (),
) -> Link:
    """From covariates to P: as the model file declares, or else by logits of its parameters."""
    if not definition.is_chain:
        raise UsageError(f"covariates need a chain, which {definition.name} is not")
    if definition.covariates:
        return Declared(definition, states, fixed, option, absorbing)
    return Logit(Layout(definition, states, absorbing), columns, x, fixed, option)


class LinearPredictors:
    """An intercept and a slope on each column, for each of `parameters`.

    The maximiser's θ is the free coefficients, on standardised covariates.
    """

    def __init__(
        self,
        parameters: Sequence[str],
        columns: Sequence[str],
        x: Array,
        fixed: Mapping[str, float],
        option: str,
    ) -> None:
        self.names = [
            f"{name}_{column}" for name in parameters for column in ("intercept", *columns)
        ]
        if len(set(self.names)) < len(self.names) or len(self.names) > limits.FREE_PARAMETERS:
            raise UsageError(
                f"there may be {limits.FREE_PARAMETERS} coefficients at most, with distinct "
                f"names; there are {len(self.names):,}"
            )
        require_known(option, fixed, self.names)
        self._mean, spread = x.mean(0), x.std(0)
        self._spread = np.where(spread > 1e-12 * abs(self._mean), spread, abs(self._mean).clip(1))
        forth, each = np.diag([1, *self._spread]), np.eye(len(parameters))
        forth[0, 1:] = self._mean
        standardise = np.kron(each, forth)
        free = np.array([name not in fixed for name in self.names], bool)
        self.offset = np.array([fixed.get(name, 0.0) for name in self.names])
        self.to_reported = (np.kron(each, np.linalg.inv(forth)) * free[:, None])[:, free]
        self._offset, self.to_standard = standardise @ self.offset, standardise @ self.to_reported
        self.upper = np.full(free.sum(), np.inf)
        self.lower = -self.upper

    def design(self, x: Array) -> Array:
        """(n, 1 + columns): a 1, and the standardised covariates."""
        return np.column_stack([np.ones(len(x)), (x - self._mean) / self._spread])

    def coefficients(self, theta: Array) -> Array:
        """(parameters, 1 + columns): those of the `design`."""
        result: Array = (self._offset + self.to_standard @ theta).reshape(-1, len(self._mean) + 1)
        return result


class Logit(LinearPredictors):
    """The paper's link: each parameter over its row's remaining cell is exp(a linear predictor).

    That makes every row a softmax of `logs + pattern · η`.
    """

    def __init__(
        self,
        layout: Layout,
        columns: Sequence[str],
        x: Array,
        fixed: Mapping[str, float],
        option: str,
    ) -> None:
        self.layout, region = layout, Region(layout, {})
        self.pattern, self.logs = _row_structure(region)
        parameters = [layout.names[k] for k in region.function.free]
        super().__init__(parameters, columns, x, fixed, option)

    def starts(self) -> Array:
        return np.zeros((1, len(self.lower)))

    def linear_constraints(self, x: Array) -> None:
        return None

    def matrices(self, theta: Array, x: Array) -> Array:
        logs = self.logs + np.tensordot(
            self.design(x), self.pattern @ self.coefficients(theta), (1, 2)
        )
        weights = np.exp(logs - logs.max(2, keepdims=True))
        result: Array = weights / weights.sum(2, keepdims=True)
        return result

    def row_slopes(self, theta: Array, x: Array, rows: Array) -> tuple[Array, Array]:
        """As `log_slopes`, for one row of each step's matrix: (n, S) and (n, S, q)."""
        design, pattern = self.design(x), self.pattern[rows]
        logs = self.logs[rows] + apply(pattern, design @ self.coefficients(theta).T)
        p = np.exp(logs - logs.max(1, keepdims=True))
        p /= p.sum(1, keepdims=True)
        by_column = self.to_standard.reshape(self.pattern.shape[2], x.shape[1] + 1, len(theta))
        return p, (pattern - p[:, None] @ pattern) @ np.tensordot(design, by_column, (1, 1))

    def log_slopes(self, theta: Array, x: Array) -> tuple[Array, Array]:
        matrices, size = self.matrices(theta, x), len(self.logs)
        local = self.pattern - np.einsum("nab,abk->nak", matrices, self.pattern)[:, :, None]
        by_column = self.to_standard.reshape(self.pattern.shape[2], x.shape[1] + 1, len(theta))
        through = np.tensordot(self.design(x), by_column, (1, 1))
        return matrices, (local.reshape(len(x), size * size, -1) @ through).reshape(
            len(x), size, size, len(theta)
        )


def _row_structure(region: Region) -> tuple[Array, Array]:
    """Which parameter each cell is a multiple of, and the logarithm of that multiple."""
    layout, free = region.layout, region.function.free
    origin = region.linearise(np.zeros((1, region.count)))
    base, slopes = origin.matrix[0], np.moveaxis(origin.slopes[0], 0, -1)
    pattern, totals = slopes > 0, slopes.clip(0).sum(1)
    own = (pattern.sum(2) == 1) & (slopes >= 0).all(2) & (base == 0)
    rest = (slopes <= 0).all(2) & (base == 1)
    unused = ~slopes.any(2) & ((base == 0) | ~slopes.any((1, 2))[:, None])
    # Rows that share a parameter must share all, or it would have two denominators.
    alike = (totals[:, None] == totals).all(2) | (totals @ totals.T == 0)
    bounded = (layout.lower[free] > 0).any() or (
        layout.upper[free] * totals.max(0) < 1 - 1e-9
    ).any()
    if not region.function.affine or not (own | rest | unused).all() or not alike.all() or bounded:
        raise UsageError(
            f"{layout.definition.name} has no logit link: its parameters are not transition "
            "probabilities that share out their rows; write a model file with `covariates:`"
        )
    with np.errstate(divide="ignore"):
        return pattern * 1.0, np.log(np.where(own, slopes.sum(2), base))


class Declared:
    """A model file that uses the covariates in its own expressions."""

    def __init__(
        self,
        definition: Definition,
        states: tuple[str, ...],
        fixed: Mapping[str, float],
        option: str,
        absorbing: Sequence[str] = (),
    ) -> None:
        self.layout = own = Layout(definition._replace(covariates=()), states, absorbing)
        if len(own.simplices):
            raise ModelError(
                f"{definition.place}: a model with covariates takes single parameters, not "
                "distributions"
            )
        extra = tuple(Parameter(name, definition.place) for name in definition.covariates)
        layout = Layout(
            definition._replace(parameters=definition.parameters + extra, covariates=()),
            states,
            absorbing,
        )
        held = held_values(own, fixed, option)
        free = np.isnan(held)
        self._function = MatrixFunction(layout, np.concatenate([held, np.full(len(extra), np.nan)]))
        self.names, self.offset = own.names, np.nan_to_num(held)
        self.to_reported, self.lower, self.upper = (
            np.eye(own.count)[:, free],
            own.lower[free],
            own.upper[free],
        )

    def starts(self) -> Array:
        """Mostly near zero, where a coefficient cannot make a probability vanish."""
        u = scattered(60, len(self.lower))
        spread = (2 * u - 1) * np.repeat([1e-3, 0.1, 2.0], 20)[:, None]
        with np.errstate(invalid="ignore"):
            choices = [
                self.lower + u * (self.upper - self.lower),
                self.lower + abs(spread),
                self.upper - abs(spread),
            ]
            ends = [
                np.isfinite(self.upper - self.lower),
                np.isfinite(self.lower),
                np.isfinite(self.upper),
            ]
        result: Array = np.select(ends, choices, spread)
        return result

    def linear_constraints(self, x: Array) -> Array:
        """Of many rows, those furthest out are taken: theirs are the cells that reach 0 first."""
        if len(x) > _CONSTRAINED_ROWS:
            distance = length((x - x.mean(0)) / x.std(0).clip(1e-300))
            furthest = np.argsort(distance)[-_CONSTRAINED_ROWS:]
            x = x[np.concatenate([furthest, x.argmin(0), x.argmax(0)])]
        x, count = np.unique(x, axis=0), len(self.lower)
        tangents = []
        for theta in self.starts()[-3:]:
            with np.errstate(all="ignore"):
                local = self._function.linearise(np.hstack([np.tile(theta, (len(x), 1)), x]))
            slopes = np.moveaxis(local.slopes[:, :count], 1, -1).reshape(local.matrix.size, count)
            tangents.append(np.column_stack([local.matrix.ravel() - slopes @ theta, slopes]))
        first, *others = tangents
        linear = first[:, 1:].any(1)
        for other in others:
            linear &= (other[:, 1:] == first[:, 1:]).all(1)
        # A cell that only repeats a parameter's bound needs no constraint of its own.
        ends = np.where(first[:, 1:] > 0, self.lower, self.upper)
        with np.errstate(invalid="ignore"):
            least = first[:, 0] + np.where(first[:, 1:] == 0, 0, first[:, 1:] * ends).sum(1)
        result: Array = np.unique(first[linear & (least < -ROUNDING)].round(14), axis=0)
        return result

    def _checked(self, matrices: Array) -> Array:
        totals = matrices.sum(2)
        wrong = np.isfinite(totals) & (np.abs(totals - 1) > 1e-9 * np.abs(matrices).sum(2))
        if len(rows := np.nonzero(wrong)[1]):
            layout = self._function.layout
            raise ModelError(
                f"{layout.definition.place}: the row of {listing([layout.context(int(rows[0]))])} "
                "does not always sum to 1"
            )
        inside = (matrices >= -ROUNDING).all((1, 2), keepdims=True)
        return np.where(inside, matrices.clip(0), np.nan)

    def matrices(self, theta: Array, x: Array) -> Array:
        return self._checked(self._function.matrix(np.hstack([np.tile(theta, (len(x), 1)), x])))

    def log_slopes(self, theta: Array, x: Array) -> tuple[Array, Array]:
        local = self._function.linearise(np.hstack([np.tile(theta, (len(x), 1)), x]))
        return self._checked(local.matrix), ratio(
            np.moveaxis(local.slopes[:, : len(theta)], 1, -1), local.matrix[..., None]
        )
