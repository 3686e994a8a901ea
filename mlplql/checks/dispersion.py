"""Do the estimates vary more between groups of the data than the model allows?

It goes by ML, whose score is a sum of martingale differences: under the model, the scores of two
groups are uncorrelated however short they are, however slowly the chain mixes, and whatever
makes a record end.
"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.counts.stack import CountStack
from mlplql.inference.goodness import normal_score, normal_tail
from mlplql.inference.results import FitStack
from mlplql.inference.settings import USUAL_BLOCKS

# Long blocks show slow changes, and many blocks show small ones.
BLOCKS = (USUAL_BLOCKS, 4 * USUAL_BLOCKS, 16 * USUAL_BLOCKS)
FEW_BLOCKS = USUAL_BLOCKS // 4
SHORTEST = 25  # transitions in a block
MATTERS = 1.1  # errors too small by less still cover 92.5%
_MOST_PARAMETERS = 256
_DIFFERENCE_SOUGHT = 0.5  # between records' parameters, over a typical record's error variance


class Pulls(NamedTuple):
    """How far each of G groups pulls each of K estimates.

    pull      (G, K), in units in which the model gives it the variance h.
    h         (G, K): the group's share of the information.
    kurtosis  (K,): Σ pull⁴ over single transitions, which is large for a rare one.
    which     The parameters in the first columns. One more column may hold the pace.
    """

    pull: Array
    h: Array
    kurtosis: Array
    which: Array

    @classmethod
    def of(cls, groups: CountStack, fits: FitStack) -> "Pulls":
        """For one fit of a chain by ML. `groups` may be only a part of its data."""
        assert fits.influence is not None
        which = np.flatnonzero(fits.se[0, : fits.quantities.first] > 0)
        which = which[:: len(which) // _MOST_PARAMETERS + 1]
        pull, leverage = fits.influence.of_groups(groups.per_copy(), which)
        share = leverage.sum(0)  # of the whole data's information
        unit = np.sqrt(share * fits.influence.model_variance(which))
        kurtosis = ratio(fits.influence.kurtosis(which), share)
        return cls(ratio(pull, unit), ratio(leverage, share), kurtosis, which)

    def with_pace(self, transitions: Array) -> "Pulls":
        """The pace is how often the state changes at all. Where a chain varies, many parameters
        often move together in that way, and the pace then shows it before any one of them.

        `transitions` is (G, contexts, S).
        """
        contexts, size = transitions.shape[1:]
        visits = transitions.sum(2)
        stays = transitions[:, np.arange(contexts), np.arange(contexts) % size]
        p = ratio(stays.sum(0), visits.sum(0))
        variance = visits @ (p * (1 - p))
        if not (total := variance.sum()):
            return self
        pull = (visits @ p - stays.sum(1)) / np.sqrt(total)
        kurtosis = visits.sum(0) @ (p * (1 - p) * (p**3 + (1 - p) ** 3)) / total**2
        return Pulls(
            np.column_stack([self.pull, pull]),
            np.column_stack([self.h, variance / total]),
            np.append(self.kurtosis, kurtosis),
            self.which,
        )


class Excess(NamedTuple):
    """For each column of the pulls: the true error over the one allowed, and the p-value of 1."""

    factors: Array
    p_values: Array
    has_pace: bool

    def is_plain(self, level: float) -> bool:
        """Is it beyond chance, and enough to matter? The pace has half of the level to itself.

        It mostly rejects along with some parameter, so those still keep three quarters.
        """
        count = len(self.factors)
        shares = np.full(count, 1 / max(count, 1))
        if self.has_pace and count > 1:
            shares = np.append(np.full(count - 1, 0.75 / (count - 1)), 0.5)
        return bool(((self.p_values < level * shares) & (self.factors > MATTERS)).any())


def middle(values: Array) -> float:
    """The median, without the import of `numpy.ma` that NumPy's own brings."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


class BlockSpread(NamedTuple):
    """ratios  (K,): the error from the groups, over that of the model; NaN if they cannot say.
    df      (K,): those of the chi-square law that ratios² follow under the model.
    """

    ratios: Array
    df: Array
    which: Array

    @classmethod
    def of(cls, pulls: Pulls, owners: Array | None = None) -> "BlockSpread":
        """With `owners` (G,), each group is compared only with the others of its owner."""
        owners = np.zeros(len(pulls.h), np.intp) if owners is None else owners
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        members = np.diff(firsts, append=len(owners))

        def by_owner(values: Array) -> Array:
            return np.add.reduceat(values, firsts).repeat(members, 0)

        share = ratio(pulls.h, by_owner(pulls.h))
        compared = share < 1 - 1e-9
        left = compared * (pulls.pull - share * by_owner(pulls.pull))
        h = compared * pulls.h
        variance = ratio(ratio(left**2, 1 - share).sum(0), h.sum(0))
        # Unequal groups, and transitions that are rare, make that variance rougher.
        groups = compared.sum(0)
        df = ratio(h.sum(0) ** 2, (h**2).sum(0))
        df -= (
            (share * compared).sum(0)
            if len(firsts) == 1
            else df * ratio((members > 1).sum(), groups)
        )
        df = ratio(df, 1 + df * ratio(pulls.kurtosis, 2 * h.sum(0)))
        return cls(
            np.where((df > 1) & np.isfinite(variance), np.sqrt(variance), np.nan), df, pulls.which
        )

    @property
    def typical(self) -> float | None:
        """The median ratio of the parameters."""
        ratios = self.ratios[: len(self.which)]
        return middle(ratios[ratios >= 0]) if (ratios >= 0).any() else None

    def over(self, allowed: Array | float) -> Excess:
        factors = np.nan_to_num(self.ratios / allowed)
        p_values = normal_tail(normal_score(factors**2, self.df.clip(1)))
        return Excess(factors, p_values, len(factors) > len(self.which))


def between_records(pulls: Pulls, allowed: Array | float = 1.0) -> Excess:
    """The test that is best against random differences between records, of any lengths.

    With z = pull / √h, Q = zᵗAz is the fall in the weighted sum of squares when each record gets a
    random effect: A = diag(1 − u) − aaᵗ + bbᵗ, with a = √h, and b = u√h / √(Σuh), where u is the
    share of a record's weight that is left. For equal records Q is their plain sum of squares.
    It is referred to the chi-square law with its first three moments.
    """
    h, pull = pulls.h, pulls.pull / allowed
    typical = np.array([middle(own[own > 0]) if own.any() else 1.0 for own in h.T])
    u = 1 / (1 + _DIFFERENCE_SOUGHT * h / typical)
    sides = np.stack([np.sqrt(h), ratio(u * np.sqrt(h), np.sqrt((u * h).sum(0)))], -1)
    signs, d, z = np.array([-1.0, 1.0]), 1 - u, ratio(pull, np.sqrt(h))
    statistic = (d * z**2).sum(0) + np.einsum("gk,gki->ki", z, sides) ** 2 @ signs
    diagonal = d + sides**2 @ signs

    def trace(matrices: Array) -> Array:
        result: Array = np.einsum("kii->k", matrices)
        return result

    m0, m1, m2 = (np.einsum("gki,gk,gkj->kij", sides * signs, d**n, sides) for n in range(3))
    first = diagonal.sum(0)
    second = (d**2).sum(0) + 2 * trace(m1) + trace(m0 @ m0)
    third = (d**3).sum(0) + 3 * trace(m2 + m1 @ m0) + trace(m0 @ m0 @ m0)
    # A record with few events is far from normal: z² has the further variance kurtosis / h.
    rough = 1 + ratio(ratio(diagonal**2, h).sum(0) * pulls.kurtosis, 2 * second)
    df = ratio(second**3, third**2 * rough**2).clip(1)
    chi_square = df + ratio(statistic - first, np.sqrt(second * rough / df))
    p_values = normal_tail(normal_score(chi_square.clip(0) / df, df))
    effects = ratio(statistic - first, (diagonal * h).sum(0))  # their variance
    factors = np.sqrt((1 + effects * (h**2).sum(0)).clip(0))
    known = (second > 1e-9) & np.isfinite(factors)
    return Excess(np.where(known, factors, 0), p_values, len(factors) > len(pulls.which))
