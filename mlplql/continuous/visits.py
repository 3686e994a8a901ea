"""A panel as pairs of successive visits, with the time between them."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array


class Visits(NamedTuple):
    """n pairs, subject by subject and in order of time. Each field is (n,), but for `x`.

    gap      The time from the first visit of the pair to the second.
    since    The time of its first visit, from the subject's first.
    x        (n, columns): the covariates at its first visit, which hold until the second.
    weight   How often it occurs; or, if `sampled`, what it stands for, with a mean of 1.
    """

    start: Array
    end: Array
    gap: Array
    since: Array
    subject: Array
    x: Array
    weight: Array
    sampled: bool = False

    def take(self, pairs: Array) -> "Visits":
        start, end, gap, since, subject, x, weight = (own[pairs] for own in self[:-1])
        return Visits(start, end, gap, since, subject, x, weight, self.sampled)

    @property
    def firsts(self) -> Array:
        """Each subject's first pair."""
        return np.flatnonzero(np.diff(self.subject, prepend=-1))

    @property
    def copies(self) -> Array:
        """(n,): how many pairs were seen for each."""
        return np.ones(len(self.gap)) if self.sampled else self.weight

    @property
    def number(self) -> int:
        return int(self.copies.sum())

    @property
    def subjects(self) -> int:
        return int(self.copies[self.firsts].sum())

    def moves_and_time(self, size: int) -> tuple[Array, Array]:
        """(S, S): the pairs from a to b; and (S,): the time in pairs that start in a."""
        pairs = np.bincount(self.start * size + self.end, self.weight, size * size)
        return pairs.reshape(size, size), np.bincount(self.start, self.weight * self.gap, size)


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """One row for each different one, in sorted order; and each row's place among those."""
    order = np.lexsort(columns[::-1])
    new = np.arange(len(order)) == 0
    for column in columns:
        new[1:] |= np.diff(column[order]) != 0
    places = np.empty(len(order), np.intp)
    places[order] = np.cumsum(new) - 1
    return order[new], places
