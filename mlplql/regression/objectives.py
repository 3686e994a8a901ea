"""ML, PL and QL when every step has its own matrix.

Each is a sum of choices among S outcomes: the next state, the middle state, or (for QL) also the
state before. A choice's score and Fisher information follow from the outcomes' probabilities and
the derivatives of their logarithms.
"""

import math
from collections.abc import Iterator

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, ratio
from mlplql.regression.design import Transitions
from mlplql.regression.links import Link, Logit

Choices = tuple[Array, Array, Array, Array | None]  # steps, outcomes seen, probabilities, slopes


def carried_forward(matrices: Array, added: Array) -> Array:
    """x_t = x_(t−1) · matrices_t + added_t from x = 0, in about 2√n array operations."""
    if not added.size:
        return added
    count, width = len(matrices), math.isqrt(len(matrices)) + 1
    products, sums = (
        np.concatenate([a, np.zeros((-count % width, *a.shape[1:]))]).reshape(
            -1, width, *a.shape[1:]
        )
        for a in (matrices, added)
    )
    for t in range(1, width):
        sums[:, t] += sums[:, t - 1] @ products[:, t]
        products[:, t] = products[:, t - 1] @ products[:, t]
    for block in range(1, len(sums)):
        sums[block] += sums[block - 1, -1] @ products[block]
    result: Array = sums.reshape(len(sums) * width, *added.shape[1:])[:count]
    return result


class StepObjective:
    """`kind` is ml, ql or pl, and `size` the number of contexts."""

    def __init__(self, link: Link, steps: Transitions, size: int, kind: str) -> None:
        self.link, self.steps, self.size, self.kind = link, steps, size, kind
        self._chunk = max(2, 2**21 // (size * size * (1 + len(link.lower))))

    def on(self, steps: Transitions) -> "StepObjective":
        """The same objective, of other steps."""
        return StepObjective(self.link, steps, self.size, self.kind)

    def _weighted(self, values: Array, rows: Array) -> Array:
        """`values` has a row for each of these steps."""
        weight = self.steps.weight
        return values if weight is None else (values.T * weight[rows]).T

    def _choices(self, theta: Array, slopes: bool) -> Iterator[Choices]:
        steps, carry = self.steps, None
        for begin in range(0, len(steps.start), self._chunk):
            # PL needs the step before the chunk too.
            rows = np.arange(
                max(0, begin - (self.kind == "pl")), min(begin + self._chunk, len(steps.start))
            )
            matrices, u = (
                self.link.log_slopes(theta, steps.x[rows])
                if slopes
                else (self.link.matrices(theta, steps.x[rows]), None)
            )
            here, start, end = np.arange(len(rows)), steps.start[rows], steps.end[rows]
            if self.kind == "pl":
                after = here[1:][steps.linked[rows[1:]]]
                into, out_of = np.s_[after - 1, start[after - 1]], np.s_[after, :, end[after]]
                weights = matrices[into] * matrices[out_of]
                yield (
                    rows[after],
                    start[after],
                    weights / weights.sum(1, keepdims=True),
                    None if u is None else u[into] + u[out_of],
                )
                continue
            yield rows, end, matrices[here, start], None if u is None else u[here, start]
            if self.kind == "ql":
                before, carry = self._marginals(matrices, u, steps.linked[rows], carry)
                yield (
                    rows,
                    start,
                    before[:, 0],
                    None if u is None else ratio(before[:, 1:], before[:, :1]).mT,
                )

    def _marginals(
        self, matrices: Array, u: Array | None, linked: Array, carry: Array | None
    ) -> tuple[Array, Array]:
        """The distribution before each step, its derivatives below it; and that after the last.

        A run starts in the equilibrium of its first matrix.
        """
        moves = np.where(linked[1:, None, None], matrices[:-1], 0)
        moves = np.concatenate([np.zeros_like(matrices[:1]), moves])
        firsts = np.flatnonzero(~linked)
        added = np.zeros((len(matrices), 1, self.size))
        added[firsts, 0] = stationary = chain.equilibrium(matrices[firsts])
        if linked[0] and carry is not None:
            added[0] = carry[:1]
        before = carried_forward(moves, added)
        if u is None:
            return before, before[-1] @ matrices[-1]
        pushed = np.einsum("nab,nabq->nqb", before[:, 0, :, None] * matrices, u)
        added = np.roll(pushed, 1, 0)
        added[firsts] = pushed[firsts] @ chain.fundamental(matrices[firsts], stationary)
        if linked[0] and carry is not None:
            added[0] = carry[1:]
        before = np.concatenate([before, carried_forward(moves, added)], 1)
        after = before[-1] @ matrices[-1]
        after[1:] += pushed[-1]
        return before, after

    def value(self, theta: Array) -> float:
        """The logarithm of the objective at θ (p,); NaN outside the model."""
        return sum(
            float(self._weighted(np.log(p[np.arange(len(seen)), seen]), rows).sum())
            for rows, seen, p, _ in self._choices(theta, False)
        )

    def _centred(self, theta: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        for rows, seen, p, slopes in self._choices(theta, True):
            assert slopes is not None
            centred = slopes - p[:, None] @ slopes
            yield rows, centred[np.arange(len(seen)), seen], p, centred

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        """The gradient, and the Fisher information."""
        gradient, information = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        for rows, scores, p, centred in self._centred(theta):
            weighted = centred * np.sqrt(self._weighted(p, rows))[:, :, None]
            weighted = weighted.reshape(p.size, len(theta))
            gradient += self._weighted(scores, rows).sum(0)
            information += weighted.T @ weighted
        return gradient, information

    def scores(self, theta: Array) -> Array:
        """(n, q): that of one copy of each step."""
        result = np.zeros((len(self.steps.start), len(theta)))
        for rows, scores, _, _ in self._centred(theta):
            result[rows] += scores
        return result if self.steps.share is None else result * self.steps.share[:, None]

    def pulls(
        self, theta: Array, directions: Array, firsts: Array, *, pace: bool = False
    ) -> tuple[Array, Array, Array]:
        """For one copy of each group of steps, which begin at `firsts` (G,): its score along each
        of the `directions` (K, q), and that score's variance under the model, both (G, K); and the
        sum (K,) of the steps' fourth moments. With `pace`, by ML, one more column is for whether
        the state changes at all."""
        steps, states = self.steps, len(self.link.layout.states)
        pull, variance = np.zeros((2, len(firsts), len(directions) + pace))
        fourth = np.zeros(len(directions) + pace)
        for rows, seen, p, slopes in self._choices(theta, True):
            assert slopes is not None
            along = slopes @ directions.T
            if pace:
                changes = np.arange(self.size) % states != steps.start[rows, None] % states
                along = np.concatenate([along, changes[:, :, None]], 2)
            along -= p[:, None] @ along
            along *= 1 if steps.share is None else steps.share[rows, None, None]
            squares = along**2
            groups, own = np.unique(np.searchsorted(firsts, rows, "right") - 1, return_index=True)
            pull[groups] += np.add.reduceat(along[np.arange(len(seen)), seen], own)
            variance[groups] += np.add.reduceat((p[:, None] @ squares)[:, 0], own)
            fourth += np.tensordot(p, squares**2, 2) if pace else 0
        return pull, variance, fourth

    def curvature(self, theta: Array) -> Array:
        """The observed information, by differences of the exact gradient."""
        gradient, expected = self.slopes(theta)
        sizes = np.minimum(1e-5 / np.sqrt(np.diag(expected) / len(self.steps.start) + 1e-2), 1e-4)
        sizes = np.where(theta + sizes < self.link.upper, sizes, -sizes)
        rows = [
            (gradient - self.slopes(theta + step)[0]) / size
            for step, size in zip(np.diag(sizes), sizes, strict=True)
        ]
        observed = np.array(rows).reshape(expected.shape)
        return (observed + observed.T) / 2 if np.isfinite(observed).all() else expected


class LogitLikelihood(StepObjective):
    """ML under the logit link: a multinomial regression for each row, in its own parameters
    only."""

    def __init__(self, link: Logit, steps: Transitions, size: int) -> None:
        super().__init__(link, steps, size, "ml")
        self._logit = link
        masks = (steps.start == a for a in range(size))
        self._rows = [
            (link.design(steps.x[mask]).T.copy(), steps.end[mask], np.flatnonzero(mask))
            for mask in masks
        ]
        self._chunk = max(2, 2**19 // (size * (1 + len(link.lower))))

    def on(self, steps: Transitions) -> "LogitLikelihood":
        return self if steps is self.steps else LogitLikelihood(self._logit, steps, self.size)

    def _choices(self, theta: Array, slopes: bool) -> Iterator[Choices]:
        steps = self.steps
        for begin in range(0, len(steps.start), self._chunk):
            rows = np.arange(begin, min(begin + self._chunk, len(steps.start)))
            yield (
                rows,
                steps.end[rows],
                *self._logit.row_slopes(theta, steps.x[rows], steps.start[rows]),
            )

    def _fitted(self, theta: Array) -> Iterator[tuple[Array, Array, Array, Array, Array]]:
        link = self._logit
        for pattern, logs, (design, ends, rows) in zip(
            link.pattern, link.logs, self._rows, strict=True
        ):
            for k in range(0, len(ends), 2**14):
                z = design[:, k : k + 2**14]
                weights = logs[:, None] + pattern @ link.coefficients(theta) @ z
                weights = np.exp(weights - weights.max(0))
                yield pattern, z, ends[k : k + 2**14], weights / weights.sum(0), rows[k : k + 2**14]

    def value(self, theta: Array) -> float:
        return sum(
            float(self._weighted(np.log(p[ends, np.arange(len(ends))]), rows).sum())
            for _, _, ends, p, rows in self._fitted(theta)
        )

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        count, columns = self._logit.coefficients(theta).shape
        gradient, information = (
            np.zeros((count, columns)),
            np.zeros((count, columns, count, columns)),
        )
        for pattern, z, ends, p, rows in self._fitted(theta):
            weighted = self._weighted(z.T, rows)
            used = np.flatnonzero(pattern.any(0))
            shares = pattern[:, used].T @ p
            gradient[used] += (pattern[:, used].T[:, ends] - shares) @ weighted
            for j, k in zip(*np.triu_indices(len(used)), strict=True):
                block = (z * (shares[j] * ((j == k) - shares[k]))) @ weighted
                information[used[j], :, used[k]] += block
                information[used[k], :, used[j]] += block * (j != k)
        change = self._logit.to_standard
        return gradient.ravel() @ change, change.T @ information.reshape(gradient.size, -1) @ change

    def curvature(self, theta: Array) -> Array:
        return self.slopes(theta)[1]
