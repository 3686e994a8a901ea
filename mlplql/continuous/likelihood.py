"""The log-likelihood of a panel in continuous time, as a function of the maximiser's θ."""

from copy import copy

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.continuous.links import RateLink
from mlplql.continuous.pair_sums import pair_sums
from mlplql.continuous.visits import Visits, distinct_rows

_AT_ONCE = 2**21


class RateLikelihood:
    """Its derivatives are exact, and its information is the observed one."""

    def __init__(self, link: RateLink, visits: Visits, threads: int = 1) -> None:
        self.link, self.visits = link, visits
        distinct, self._pattern = np.zeros(1, np.intp), np.zeros(len(visits.gap), np.intp)
        if visits.x.shape[1]:
            distinct, self._pattern = distinct_rows(*visits.x.T)
        self._design = link.design(visits.x[distinct])
        self._pairs = pair_sums(link.model.moves, visits, self._pattern, threads)
        self._known: dict[bytes, tuple[float, Array, Array]] = {}

    def weighted(self, weights: Array) -> "RateLikelihood":
        """The same pairs with other weights (n,)."""
        other = copy(self)
        other.visits, other._pairs, other._known = (
            self.visits._replace(weight=weights),
            copy(self._pairs),
            {},
        )
        other._pairs.weigh(weights)
        return other

    def value(self, theta: Array) -> float:
        """−inf where a rate would be negative."""
        if known := self._known.get(theta.tobytes()):
            return known[0]
        rates = self.link.model.rates(self.link.parameters(theta, self._design)[0]).values
        if not ((rates >= 0) & np.isfinite(rates)).all():
            return -np.inf
        return sum(own.value for own in self._pairs.sums(rates, derivatives=False))

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        """The gradient (p,) and the information (p, p)."""
        if (key := theta.tobytes()) not in self._known:
            if len(self._known) > 3:
                del self._known[next(iter(self._known))]
            self._known[key] = self._expanded(theta)
        return self._known[key][1:]

    def _expanded(self, theta: Array) -> tuple[float, Array, Array]:
        link, columns = self.link, self._design.shape[1]
        values, firsts, seconds = link.parameters(theta, self._design)
        count, total = values.shape[1], 0.0
        gradient, hessian = np.zeros((count, columns)), np.zeros((count**2, columns**2))
        for sums in self._pairs.sums(link.model.rates(values).values, derivatives=True):
            rates, first = link.model.rates(values[sums.patterns]), firsts[sums.patterns]
            slope, bend = sums.gradient, sums.hessian
            if link.model.definition.rates or count < slope.shape[1]:
                slope, bend = (
                    (slope[:, None] @ rates.slopes)[:, 0],
                    rates.slopes.mT @ bend @ rates.slopes,
                )
            if rates.curvature:
                bend += rates.curvature(sums.gradient)
            bend = bend * first[:, :, None] * first[:, None, :]
            bend[:, range(count), range(count)] += slope * seconds[sums.patterns]
            design = self._design[sums.patterns]
            products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
            total += sums.value
            gradient += (slope * first).T @ design
            hessian += bend.reshape(len(design), -1).T @ products
        hessian = hessian.reshape(count, count, columns, columns).transpose(0, 2, 1, 3)
        hessian = hessian.reshape(count * columns, count * columns)
        through = link.to_standard
        return total, gradient.ravel() @ through, -through.T @ hessian @ through

    def scores(self, theta: Array) -> Array:
        """(n, p): each pair's gradient, without its weight."""
        values, firsts, _ = self.link.parameters(theta, self._design)
        rates, pattern = self.link.model.rates(values), self._pattern
        by_rate = self._pairs.scores(rates.values)
        if len(rates.slopes) == 1:
            by_parameter = by_rate @ rates.slopes[0]
        else:
            by_parameter = np.einsum("nr,nrk->nk", by_rate, rates.slopes[pattern])
        by_parameter *= firsts[pattern]
        by_coefficient = by_parameter[:, :, None] * self._design[pattern, None, :]
        result: Array = by_coefficient.reshape(len(pattern), -1) @ self.link.to_standard
        return result

    def leaving(self, theta: Array) -> Array:
        """(n,): the total rate out of each pair's first state."""
        rates = self.link.model.rates(self.link.parameters(theta, self._design)[0]).values
        result: Array = self.link.model.moves.leaving(rates)[self._pattern, self.visits.start]
        return result

    def leverages(self, theta: Array, directions: Array) -> Array:
        """(subjects, K): about the information that each has along the directions (K, p).

        It is what they would have if every move were seen. That goes by the time spent in each
        state, and so hardly by the chance outcomes that make up their scores.
        """
        link, visits, moves = self.link, self.visits, self.link.model.moves
        cells, place = distinct_rows(visits.subject, self._pattern)
        later = visits.gap / 2 * ~moves.exact[visits.end]
        time = np.zeros(len(cells) * moves.size)
        for state, spent in ((visits.start, visits.gap - later), (visits.end, later)):
            time += np.bincount(place * moves.size + state, spent, len(time))
        time = time.reshape(len(cells), -1)[:, moves.source]
        shape = len(directions), len(link.model.free), self._design.shape[1]
        along = (directions @ link.to_standard.T).reshape(shape)
        result = np.empty((len(cells), len(directions)))
        shared = len(self._design) == 1
        step = len(cells) if shared else max(1, _AT_ONCE // (len(directions) * len(moves.source)))
        for k in range(0, len(cells), step):
            design = self._design if shared else self._design[self._pattern[cells[k : k + step]]]
            values, firsts, _ = link.parameters(theta, design)
            rates = link.model.rates(values)
            change = rates.slopes @ (np.einsum("qkc,gc->gkq", along, design) * firsts[:, :, None])
            each = ratio(change**2, rates.values[:, :, None])
            result[k : k + step] = (time[k : k + step, None] @ each)[:, 0]
        firsts = np.flatnonzero(np.diff(visits.subject[cells], prepend=-1))
        return np.add.reduceat(result, firsts)
