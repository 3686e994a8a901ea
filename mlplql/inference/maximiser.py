"""Newton's method for a stack of problems, each kept strictly inside its walls.

It follows the maximisers of f + μ Σ log(wall) as μ falls (a primal-dual interior method), so it
also approaches maxima at which f itself is 0/0, as PL's and QL's often are. Steps are worked out
in a basis whose unit is the distance to the nearest walls. There every term has the size of a
count, however close a wall is, and an eigenvalue is the information that the data holds.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from mlplql.arrays import Array, apply

Expansion: TypeAlias = tuple[Array, Array]

ITERATIONS = 200


class Probe(NamedTuple):
    """The walls' slopes (B, p, K) at a point.

    expand(basis, multipliers) gives, in that basis (None is θ itself), the gradient of f and the
    Hessian of f + Σ multiplier × wall.
    """

    wall_slopes: Array
    expand: Callable[[Array | None, Array], Expansion]


class Surface(Protocol):
    """`rows` says which problem each point belongs to. `weight` is each problem's total count."""

    @property
    def weight(self) -> Array: ...
    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        """f, and the distances to the walls."""

    def probe(self, theta: Array, rows: Array) -> Probe: ...


class Summit(NamedTuple):
    """Where each climb ended.

    `elasticity` is d log(wall) / d log μ: near 0 for a wall that stays away, 1 for one that the
    maximum presses on, and a fraction for one that it only touches.
    """

    theta: Array
    value: Array
    converged: Array
    basis: Array
    hessian: Array
    elasticity: Array
    least_curvature: Array

    def take(self, rows: Array) -> "Summit":
        return Summit(*(part[rows] for part in self))

    def put(self, rows: Array, other: "Summit") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[rows] = theirs


def final_barrier(weight: Array) -> Array:
    """Small beside one count, yet large enough that 1 − Σθ keeps some digits at a wall."""
    return np.maximum(1e-9, 1e-13 * weight)


def wall_basis(relative_slopes: Array, theta: Array) -> Array:
    """Directions in which one unit changes the walls by their own size (Dikin's ellipsoid)."""
    loose = np.eye(theta.shape[1]) * (1e-2 / (1 + np.abs(theta)))[:, None, :]
    return np.linalg.inv(np.linalg.qr(np.concatenate([relative_slopes.mT, loose], 1), mode="r"))


def climb(
    surface: Surface,
    start: Array,
    rows: Array,
    first: Array,
    last: Array,
    *,
    ceiling: float = np.inf,
    iterations: int | None = None,
) -> Summit:
    """From `start`, with μ going from `first` down to `last`. A climb stops above `ceiling`."""
    with np.errstate(all="ignore"):
        return _Climb(surface, start, rows, first, last, ceiling).run(iterations or ITERATIONS)


class _Climb:
    def __init__(
        self, surface: Surface, start: Array, rows: Array, first: Array, last: Array, ceiling: float
    ) -> None:
        self.surface, self.rows, self.last, self.ceiling = surface, rows, last, ceiling
        self.barrier = np.maximum(first, last)
        self.noise = 4e-15 * surface.weight[rows]
        value, self.walls = surface.value(start, rows)
        self.multipliers = self.barrier[:, None] / self.walls
        height, count = start.shape
        self.polished = np.zeros(height, np.int8)
        self.summit = Summit(
            theta=start.copy(),
            value=np.where(np.isfinite(value), value, -np.inf),
            converged=np.zeros(height, bool),
            basis=np.zeros((height, count, count)),
            hessian=np.zeros((height, count, count)),
            elasticity=np.zeros_like(self.walls),
            least_curvature=np.zeros(height),
        )

    def run(self, iterations: int) -> Summit:
        live = np.flatnonzero(np.isfinite(self.summit.value) & (self.walls > 0).all(1))
        live = self._iterate(live, iterations // 2, crawling=False)
        # What is left crawls along a ridge that curves into a corner, for ever smaller gains.
        walls = self.walls[live]
        self._iterate(
            self._iterate(live, iterations // 4, crawling=False), iterations // 4, crawling=True
        )
        nearing = (self.walls[live] < 0.95 * walls) & (walls < 1e-3)
        self.summit.elasticity[live] = np.maximum(self.summit.elasticity[live], 0.5 * nearing)
        return self.summit

    def _iterate(self, live: Array, steps: int, *, crawling: bool) -> Array:
        for _ in range(steps):
            if not len(live):
                break
            live = live[self._step(live, crawling) & (self.summit.value[live] < self.ceiling)]
        return live

    def _step(self, live: Array, crawling: bool) -> Array:
        """One Newton step for each live problem. Returns which of them go on."""
        summit, mu, last = self.summit, self.barrier[live], self.last[live]
        theta, walls = summit.theta[live], self.walls[live]
        probe = self.surface.probe(theta, self.rows[live])
        relative = np.nan_to_num(probe.wall_slopes / walls[:, None, :], posinf=0, neginf=0)
        basis = wall_basis(relative, theta)
        relative = basis.mT @ relative
        pressure = np.clip(self.multipliers[live] * walls, mu[:, None] / 30, mu[:, None] * 100)
        gradient, hessian = probe.expand(basis, pressure / walls)
        sound = np.isfinite(gradient).all(1) & np.isfinite(hessian).all((1, 2))
        gradient[~sound], hessian[~sound] = 0, 0

        curvatures, axes = np.linalg.eigh((relative * pressure[:, None]) @ relative.mT - hessian)
        least = curvatures.min(1, initial=np.inf)
        # Where the surface curves upwards, going uphill is still right.
        curvatures = np.maximum(np.abs(curvatures), mu[:, None] / 100)
        push = relative.sum(2)
        uphill, inward = (apply(axes, apply(axes.mT, v) / curvatures) for v in (gradient, push))
        elasticity = mu[:, None] * apply(relative.mT, inward)

        def gain(barrier: Array) -> Array:
            weight = barrier[:, None]
            result: Array = ((uphill + weight * inward) * (gradient + weight * push)).sum(1)
            return result

        remaining = gain(mu)
        clear = (np.abs(elasticity).max(1, initial=0) < 0.02) & (least > 30 * mu)
        arrived = (mu <= last) & (remaining < (100 if crawling else 1e-3) * mu)
        arrived |= self.polished[live] > 0
        finished = arrived & (clear | (self.polished[live] == 2))
        summit.converged[live] = sound & (arrived | (remaining < 1e3 * last) & (mu <= 1e3 * last))
        summit.basis[live], summit.hessian[live] = basis, hessian
        summit.least_curvature[live] = least
        # The same on the path, and still right where a curved ridge makes the climb lag behind.
        summit.elasticity[live] = -apply(relative.mT, uphill)

        mu = np.where(remaining < mu * np.where(clear, 10, 1), np.where(clear, last, mu / 30), mu)
        self.barrier[live] = mu = np.maximum(mu, last)
        mu = np.where(finished & clear, 0, mu)  # the last step drops the barrier's small bias
        step = uphill + mu[:, None] * inward
        if (polishing := arrived & ~clear).any():
            # Just off the crest of a curved ridge, its flat direction would seem to bend. So
            # settle onto the crest, in the stiff directions only, before the Hessian is kept.
            stiff = ~polishing[:, None] | (curvatures > np.minimum(1e6 * last, 0.05)[:, None])
            step = apply(axes, apply(axes.mT, step) * stiff)
            self.polished[live] += polishing
        change = apply(relative.mT, step)
        reach = np.maximum(-change / 0.99, change / 20).max(1, initial=0)
        size = 1 / np.maximum(np.maximum(reach, np.abs(step).max(1, initial=0) / 30), 1)
        dual = mu[:, None] - pressure * (1 + change)
        dual_size = 1 / np.maximum((-dual / pressure).max(1, initial=0) / 0.995, 1)
        self.multipliers[live] = (pressure + dual_size[:, None] * dual) / walls
        moved = self._search(live, apply(basis, step), change, size, gain(mu) * ~arrived, mu)
        result: Array = moved & sound & ~finished
        return result

    def _search(
        self, live: Array, step: Array, change: Array, size: Array, slope: Array, mu: Array
    ) -> Array:
        """Halve each step until it gains enough. Returns which problems moved."""
        summit = self.summit
        waiting = np.arange(len(live))
        for _ in range(30):
            who = live[waiting]
            theta = summit.theta[who] + size[waiting, None] * step[waiting]
            value, walls = self.surface.value(theta, self.rows[who])
            shrink = walls / self.walls[who]
            gained = value - summit.value[who] + mu[waiting] * np.log(shrink).sum(1)
            enough = 1e-4 * size[waiting] * slope[waiting] - self.noise[who] - 1e-15 * np.abs(value)
            # A curved wall must not come much nearer than its slope foretold, or the climb jams.
            foretold = np.minimum(1 + size[waiting, None] * change[waiting], 1)
            good = np.isfinite(gained) & (gained >= enough) & (shrink > 0.5 * foretold).all(1)
            who = who[good]
            summit.theta[who], summit.value[who] = theta[good], value[good]
            self.walls[who] = walls[good]
            waiting = waiting[~good]
            if not len(waiting):
                break
            size[waiting] /= 2
        moved = np.ones(len(live), bool)
        moved[waiting] = False
        return moved
