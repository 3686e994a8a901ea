"""What the maximiser asks of a function, and what it gives back.

A surface is a stack of problems: maximise f(θ) subject to c_k(θ) > 0 for k = 1 … K. Points come as
`theta` (B, p), with `rows` (B,) to say which problem each belongs to.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from mlplql.algebra import Backend
from mlplql.arrays import Array

Expansion: TypeAlias = tuple[Array, Array]  # a gradient (B, p) and a Hessian (B, p, p)


class Derivatives(NamedTuple):
    """A surface's derivatives at a stack of points.

    constraint_slopes  (B, p, K): ∂c_k/∂θ.
    expand             expand(basis, multipliers) gives the gradient of f and the Hessian of the
                       Lagrangian f + Σ multiplier_k c_k, along the columns of `basis` (B, p, p).
                       A basis of None is θ itself.
    """

    constraint_slopes: Array
    expand: Callable[[Array | None, Array], Expansion]


class Surface(Protocol):
    @property
    def backend(self) -> Backend: ...

    @property
    def weight(self) -> Array:
        """Each problem's total count, which sets the size of the rounding error in f."""

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        """f (B,), and the constraints' values (B, K)."""

    def derivatives(self, theta: Array, rows: Array) -> Derivatives: ...


class ModelSurface(Surface, Protocol):
    """A surface whose constraints are those of a model, and so the same for every problem."""

    @property
    def lower(self) -> Array:
        """(p,): bounds on θ, which the constraints imply."""

    @property
    def upper(self) -> Array: ...

    @property
    def linear(self) -> bool:
        """Are all the constraints linear in θ?"""

    def constraints(self, theta: Array) -> Array:
        """(B, K), positive inside the model."""

    def constraint_slopes(self, theta: Array) -> Array:
        """(B, p, K)."""


class Maximum(NamedTuple):
    """Where each ascent ended, which is strictly inside the constraints.

    theta            (B, p)
    value            (B,): f there.
    converged        (B,)
    basis            (B, p, p): the directions of `scaled_basis`, as columns.
    hessian          (B, p, p): of f, in that basis.
    elasticity       (B, K): d log c_k / d log μ, for the barrier μ. It is near 0 for a constraint
                     that is slack, 1 for one that binds, and a fraction for one that is met with a
                     zero gradient.
    least_curvature  (B,): the information in the weakest direction, in counts.
    """

    theta: Array
    value: Array
    converged: Array
    basis: Array
    hessian: Array
    elasticity: Array
    least_curvature: Array

    def take(self, rows: Array) -> "Maximum":
        return Maximum(*(part[rows] for part in self))

    def put(self, rows: Array, other: "Maximum") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[rows] = theirs
