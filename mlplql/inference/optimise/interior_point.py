"""Newton's method for a stack of problems, each kept strictly inside its constraints.

It follows the maximisers of f + μ Σ log c_k as μ falls (a primal-dual interior method), so it
also approaches maxima at which f itself is 0/0, as PL's and QL's often are. Steps are worked out
in a basis whose unit is the distance to the nearest constraints. There every term has the size of
a count, however close a constraint is, and an eigenvalue is the information that the data holds.
"""

import numpy as np

from mlplql.algebra import NUMPY, Backend
from mlplql.arrays import Array, apply
from mlplql.inference.optimise.surface import Maximum, Surface

ITERATIONS = 200

# A constraint whose elasticity is above this is active. PL of order m gives one that it meets with
# a zero gradient the elasticity 1 / (m + 1).
ACTIVE_ELASTICITY = 0.02
_ROUNDING = 4e-15  # of f, for each count in it
_BARRIER_FALL = 30  # μ is divided by this once the maximum for that μ is near
_ARRIVED = 1e-3  # the gain that may remain at the end, in units of μ
_ARRIVED_CRAWLING = 100  # the same, where the gains come ever more slowly
_TO_BOUNDARY = 0.99  # a step goes at most this share of the way to a constraint
_TO_ZERO_MULTIPLIER = 0.995
_MOST_WIDENING = 20  # of a constraint's value, in one step
_LONGEST_STEP = 30  # in the scaled basis
_SUFFICIENT_GAIN = 1e-4  # Armijo's share of the gain that the slope promises
_HALVINGS = 30
_POINTS_AT_ONCE = 300


def first_barrier(weight: Array) -> Array:
    """Enough to keep the first steps away from the constraints."""
    result: Array = 0.01 + 1e-4 * weight
    return result


def final_barrier(weight: Array) -> Array:
    """Small beside one count, yet large enough that 1 − Σθ keeps some digits on the boundary."""
    return np.maximum(1e-9, 1e-13 * weight)


def scaled_basis(relative_slopes: Array, theta: Array, backend: Backend = NUMPY) -> Array:
    """Directions whose unit changes the constraints by their own size (Dikin's ellipsoid)."""
    loose = np.eye(theta.shape[1]) * (1e-2 / (1 + np.abs(theta)))[:, None, :]
    return backend.inverse_triangle(np.concatenate([relative_slopes, loose], 2))


def ascend(
    surface: Surface,
    start: Array,
    rows: Array,
    first: Array,
    last: Array,
    *,
    ceiling: Array | float = np.inf,
    iterations: int | None = None,
) -> Maximum:
    """From `start`, with μ going from `first` down to `last`. An ascent stops above `ceiling`."""
    with np.errstate(all="ignore"):
        ceiling = np.broadcast_to(ceiling, len(rows))
        return _Ascent(surface, start, rows, first, last, ceiling).run(iterations or ITERATIONS)


class _Ascent:
    def __init__(
        self, surface: Surface, start: Array, rows: Array, first: Array, last: Array, ceiling: Array
    ) -> None:
        self.surface, self.rows, self.last, self.ceiling = surface, rows, last, ceiling
        self.barrier = np.maximum(first, last)
        self.noise = _ROUNDING * surface.weight[rows]
        value, self.constraints = surface.value(start, rows)
        self.multipliers = self.barrier[:, None] / self.constraints
        height, count = start.shape
        self.polished = np.zeros(height, np.int8)
        self.maximum = Maximum(
            theta=start.copy(),
            value=np.where(np.isfinite(value), value, -np.inf),
            converged=np.zeros(height, bool),
            basis=np.zeros((height, count, count)),
            hessian=np.zeros((height, count, count)),
            elasticity=np.zeros_like(self.constraints),
            least_curvature=np.zeros(height),
        )

    def run(self, iterations: int) -> Maximum:
        live = np.flatnonzero(np.isfinite(self.maximum.value) & (self.constraints > 0).all(1))
        live = self._iterate(live, iterations // 2, crawling=False)
        # What is left crawls along a ridge that curves into a corner, for ever smaller gains.
        constraints = self.constraints[live]
        slowest = self._iterate(live, iterations // 4, crawling=False)
        self._iterate(slowest, iterations // 4, crawling=True)
        nearing = (self.constraints[live] < 0.95 * constraints) & (constraints < 1e-3)
        self.maximum.elasticity[live] = np.maximum(self.maximum.elasticity[live], 0.5 * nearing)
        return self.maximum

    def _iterate(self, live: Array, steps: int, *, crawling: bool) -> Array:
        for _ in range(steps):
            if not len(live):
                break
            goes_on = self._step(live, crawling)
            live = live[goes_on & (self.maximum.value[live] < self.ceiling[live])]
        return live

    def _step(self, live: Array, crawling: bool) -> Array:
        """One Newton step for each live problem. Returns which of them go on."""
        maximum, mu, last = self.maximum, self.barrier[live], self.last[live]
        theta, constraints = maximum.theta[live], self.constraints[live]
        derivatives = self.surface.derivatives(theta, self.rows[live])
        # ∂ log c_k, first in θ and then in the scaled basis.
        relative = np.nan_to_num(
            derivatives.constraint_slopes / constraints[:, None, :], posinf=0, neginf=0
        )
        basis = scaled_basis(relative, theta, self.surface.backend)
        relative = basis.mT @ relative
        # Each multiplier times its constraint: μ on the central path, and kept near that.
        pressure = np.clip(
            self.multipliers[live] * constraints, mu[:, None] / 30, mu[:, None] * 100
        )
        gradient, hessian = derivatives.expand(basis, pressure / constraints)
        sound = np.isfinite(gradient).all(1) & np.isfinite(hessian).all((1, 2))
        gradient[~sound], hessian[~sound] = 0, 0

        barrier_curvature = (relative * pressure[:, None]) @ relative.mT
        curvatures, axes = self.surface.backend.eigenvectors(barrier_curvature - hessian)
        least = curvatures.min(1, initial=np.inf)
        # Where the surface curves upwards, going uphill is still right.
        curvatures = np.maximum(np.abs(curvatures), mu[:, None] / 100)
        # The Newton step is uphill + μ × inward: one part from f, one from the barrier.
        push = relative.sum(2)
        uphill, inward = (apply(axes, apply(axes.mT, v) / curvatures) for v in (gradient, push))
        elasticity = mu[:, None] * apply(relative.mT, inward)

        def gain(barrier: Array) -> Array:
            weight = barrier[:, None]
            result: Array = ((uphill + weight * inward) * (gradient + weight * push)).sum(1)
            return result

        remaining = gain(mu)
        # A clear maximum is inside the model and has information in every direction.
        clear = (np.abs(elasticity).max(1, initial=0) < ACTIVE_ELASTICITY) & (least > 30 * mu)
        arrived = (mu <= last) & (remaining < (_ARRIVED_CRAWLING if crawling else _ARRIVED) * mu)
        arrived |= self.polished[live] > 0
        finished = arrived & (clear | (self.polished[live] == 2))
        maximum.converged[live] = sound & (arrived | (remaining < 1e3 * last) & (mu <= 1e3 * last))
        maximum.basis[live], maximum.hessian[live] = basis, hessian
        maximum.least_curvature[live] = least
        # The same on the path, and still right where a curved ridge makes the ascent lag behind.
        maximum.elasticity[live] = -apply(relative.mT, uphill)

        mu = np.where(
            remaining < mu * np.where(clear, 10, 1), np.where(clear, last, mu / _BARRIER_FALL), mu
        )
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
        reach = np.maximum(-change / _TO_BOUNDARY, change / _MOST_WIDENING).max(1, initial=0)
        size = 1 / np.maximum(np.maximum(reach, np.abs(step).max(1, initial=0) / _LONGEST_STEP), 1)
        dual = mu[:, None] - pressure * (1 + change)
        dual_size = 1 / np.maximum((-dual / pressure).max(1, initial=0) / _TO_ZERO_MULTIPLIER, 1)
        self.multipliers[live] = (pressure + dual_size[:, None] * dual) / constraints
        moved = self._line_search(live, apply(basis, step), change, size, gain(mu) * ~arrived, mu)
        result: Array = moved & sound & ~finished
        return result

    def _line_search(
        self, live: Array, step: Array, change: Array, size: Array, slope: Array, mu: Array
    ) -> Array:
        """Halve each step until it gains enough. Returns which problems moved.

        In a batch a few points cost no more than one, so stragglers try several halvings at once.
        """
        maximum, waiting, tried = self.maximum, np.arange(len(live)), 0
        while len(waiting) and tried < _HALVINGS:
            at_once = _POINTS_AT_ONCE // len(waiting) if tried and self.surface.backend.batch else 1
            at_once = min(max(at_once, 1), _HALVINGS - tried)
            each = waiting.repeat(at_once)
            sizes, who = (
                (size[waiting, None] / 2.0 ** (tried + np.arange(at_once))).ravel(),
                live[each],
            )
            theta = maximum.theta[who] + sizes[:, None] * step[each]
            value, constraints = self.surface.value(theta, self.rows[who])
            shrink = constraints / self.constraints[who]
            gained = value - maximum.value[who] + mu[each] * np.log(shrink).sum(1)
            enough = (
                _SUFFICIENT_GAIN * sizes * slope[each] - self.noise[who] - 1e-15 * np.abs(value)
            )
            # Coming much nearer to a curved constraint than its slope foretold jams the ascent.
            foretold = np.minimum(1 + sizes[:, None] * change[each], 1)
            good = np.isfinite(gained) & (gained >= enough) & (shrink > 0.5 * foretold).all(1)
            taken = np.flatnonzero(good)
            taken = taken[np.diff(each[taken], prepend=-1) > 0]  # each problem's longest
            who = who[taken]
            maximum.theta[who], maximum.value[who] = theta[taken], value[taken]
            self.constraints[who] = constraints[taken]
            waiting, tried = np.delete(waiting, taken // at_once), tried + at_once
        moved = np.ones(len(live), bool)
        moved[waiting] = False
        return moved
