"""The mean and variance of a word's count, under the chain that is fitted to the same data.

A word w of W symbols holds W − R transitions, each a window of R + 1 symbols, and neighbouring ones
share a context of R symbols. Its expected count is

    E(w) = Π N(transition) / Π N(shared context).

Each N is counted at that very place in the windows of W symbols, so the ends of records, and a
start out of equilibrium, bias nothing. The covariance of observed less expected is that of Prum,
Rodolphe and de Turckheim (1995), as a sum over the shifts d of a word v against w:

    E(w) E(v) Σ_d ρ_d [ 1/E(overlap) + Σ 1/N(shared context) − Σ 1/N(transition) ].

The first term is there if the words agree where they overlap, and the sums run over the contexts
and transitions that agree at that shift. ρ_d is the share of the windows that have another d
places on. It is 1 in a long sequence, which is their case.
"""

from functools import cached_property

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack

_AT_ONCE = 2**14  # words
_ROUNDING = 1e-9  # a variance this small beside the mean belongs to a count that the chain settles


class WordCounts:
    """From one row of counts. A word is its place among the windows of `width` symbols."""

    def __init__(self, counts: CountStack, width: int, order: int) -> None:
        self.size, self.width, self.order = counts.size, width, order
        self.observed: Array = counts.tables[width - 1][0]
        self.transitions = [self._margin(k, order + 1) for k in range(width - order)]
        self.contexts = [self._margin(k, order) for k in range(width - order)]
        # A run of m symbols has m − W + 1 windows, of which all but d have one d places on.
        windows = (np.arange(counts.runs.shape[1]) - width + 1).clip(0)
        lost = [counts.runs[0] @ windows.clip(max=d) for d in range(width - order)]
        self.followed: Array = 1 - np.array(lost) / self.observed.sum()

    def _margin(self, place: int, length: int) -> Array:
        """(S^length,): the windows, by their `length` symbols from `place` on."""
        shape = self.size**place, self.size**length, -1
        result: Array = np.einsum("abc->b", self.observed.reshape(shape)).astype(float)
        return result

    def moments(self, others: Array | None = None) -> tuple[Array, Array]:
        """Every word's expected count, and the variance of its count about that.

        For counts of both strands, `others` has each word's reverse complement.
        """
        expected, variance = np.zeros((2, len(self.observed)))
        with np.errstate(all="ignore"):
            for first in range(0, len(expected), _AT_ONCE):
                some = np.arange(first, min(first + _AT_ONCE, len(expected)))
                words = _Words(self, some)
                relative = words.relative_covariance(words)
                if others is not None:
                    relative += words.relative_covariance(_Words(self, others[some]))
                expected[some] = np.nan_to_num(words.expected(0))
                variance[some] = expected[some] ** 2 * relative
        return expected, np.where(variance > _ROUNDING * expected, variance, 0)


class _Words:
    """Some words. `transitions` and `contexts` have those at each place in them."""

    def __init__(self, counts: WordCounts, words: Array) -> None:
        self._counts, self._words = counts, words.astype(np.uint32)
        self._places = range(counts.width - counts.order)
        self.transitions = [self.part(k, counts.order + 1) for k in self._places]
        self.contexts = [own // counts.size for own in self.transitions]
        self.per_transition = [1 / counts.transitions[k][self.transitions[k]] for k in self._places]
        self.per_context = [1 / counts.contexts[k][self.contexts[k]] for k in self._places]

    def part(self, place: int, length: int) -> Array:
        size, width = self._counts.size, self._counts.width
        result: Array = self._words // size ** (width - place - length) % size**length
        return result

    @cached_property
    def _expected_endings(self) -> list[Array]:
        result = [1 / self.per_transition[-1]]
        for k in reversed(self._places[:-1]):
            result.insert(0, result[0] * self.per_context[k + 1] / self.per_transition[k])
        return result

    def expected(self, place: int) -> Array:
        """The count of the words' symbols from `place` to the end."""
        return self._expected_endings[place]

    def relative_covariance(self, others: "_Words") -> Array:
        """Of each word with its fellow in `others`, over the product of their expected counts."""
        total = self._at_shift(others, 0)
        for shift in self._places[1:]:
            onward = self._at_shift(others, shift)
            back = onward if others is self else others._at_shift(self, shift)
            total += self._counts.followed[shift] * (onward + back)
        return total

    def _at_shift(self, later: "_Words", shift: int) -> Array:
        overlap = self._counts.width - shift
        total: Array = (self.part(shift, overlap) == later.part(0, overlap)) / self.expected(shift)
        for k in self._places[shift:]:
            total -= (self.transitions[k] == later.transitions[k - shift]) * self.per_transition[k]
            if k > shift:
                total += (self.contexts[k] == later.contexts[k - shift]) * self.per_context[k]
        return total
