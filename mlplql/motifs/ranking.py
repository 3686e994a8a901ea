"""Every word of one width, set against the chain."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.motifs import tails
from mlplql.motifs.moments import WordCounts

RARE_BELOW = 10  # expected occurrences; z is then far from normal
FOUND_AT = 0.05  # the false discovery rate


class WordScores(NamedTuple):
    """Each array has a value for every word. A count that the chain settles has NaN for the rest.

    ranked  The words from the highest z to the lowest, and then those that have none.
    others  With both strands: each word's reverse complement.
    """

    observed: Array
    expected: Array
    z: Array
    p_value: Array
    adjusted: Array
    ranked: Array
    others: Array | None

    @property
    def rare(self) -> Array:
        result: Array = self.expected < RARE_BELOW
        return result

    @property
    def tested(self) -> int:
        return int(np.isfinite(self.z).sum())

    def ranks(self) -> Array:
        """From 1; 0 for a word with no z."""
        result = np.zeros(len(self.z), np.int64)
        result[self.ranked[: self.tested]] = np.arange(1, self.tested + 1)
        return result

    def spread(self) -> tuple[float, int]:
        """That of z among the words that are not rare, and their number.

        It is taken from the median of |z|, so that a few outstanding words do not change it.
        """
        sizes = np.abs(self.z[~self.rare & np.isfinite(self.z)])
        if not len(sizes):
            return 1.0, 0
        return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) / 0.6745, len(sizes)

    def extremes(self, number: int) -> tuple[Array, Array]:
        """The most over- and the most under-represented words, the furthest out first.

        A rare word has a large z if it occurs at all, so it is here only if it is significant. Of
        a word and its reverse complement, only one is.
        """
        words = self.ranked[: self.tested]
        words = words[~self.rare[words] | (self.adjusted[words] < FOUND_AT)]
        if self.others is not None:
            words = words[words <= self.others[words]]
        return words[self.z[words] > 0][:number], words[self.z[words] < 0][::-1][:number]


def score_words(counts: CountStack, width: int, order: int, others: Array | None) -> WordScores:
    """From one row of counts, under the saturated chain of this order."""
    words = WordCounts(counts, width, order)
    observed, (expected, variance) = words.observed, words.moments(others)
    if others is not None:  # alike to the last digit, so that the two are ranked together
        first = np.minimum(others, np.arange(len(others)))
        expected, variance = expected[first], variance[first]
    z, p_value, adjusted = np.full((3, len(observed)), np.nan)
    free = np.flatnonzero(variance)
    z[free] = (observed[free] - expected[free]) / np.sqrt(variance[free])
    times = 1 if others is None else 1 + (others[free] == free)  # a palindrome is counted twice
    p_value[free] = tails.p_values(
        observed[free] / times, expected[free] / times, variance[free] / times**2
    )
    adjusted[free] = tails.adjusted(p_value[free])
    ranked = np.concatenate(
        [free[np.argsort(-z[free], kind="stable")], np.flatnonzero(variance == 0)]
    )
    return WordScores(observed, expected, z, p_value, adjusted, ranked, others)
