"""Do the estimates vary more between stretches of the data than the model allows?

It goes by ML, whose score is a sum of martingale differences: under the model, the scores of two
stretches are uncorrelated however short they are and however slowly the chain mixes.
"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.checks.hypothesis_test import BlockRatios
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import in_blocks
from mlplql.inference.estimator import Estimator
from mlplql.inference.goodness import normal_score, normal_tail
from mlplql.inference.methods import ML
from mlplql.inference.results import FitStack
from mlplql.inference.settings import USUAL_BLOCKS

# Long blocks show slow changes, and many blocks show small ones.
BLOCKS = (USUAL_BLOCKS, 4 * USUAL_BLOCKS, 16 * USUAL_BLOCKS)
FEW_BLOCKS = USUAL_BLOCKS // 4
SHORTEST = 25  # transitions in a block
_MOST_PARAMETERS = 256
_LEVEL = 0.01  # for all the parameters and lengths together
_MATTERS = 1.1  # errors too small by less still cover 92.5%


class BlockSpread(NamedTuple):
    """Of K parameters' estimates, between blocks of one length.

    which   (K,): the parameters.
    ratios  (K,): the error from the blocks, over that of the model.
    df      (K,): those of the chi-square law that ratios² follow under the model.
    """

    blocks: int
    length: int
    which: Array
    ratios: Array
    df: Array

    @property
    def typical(self) -> float:
        return middle(self.ratios)


def middle(values: Array) -> float:
    """The median, without the import of `numpy.ma` that NumPy's own brings."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def spread_between(
    stretches: CountStack, number: int, fits: FitStack, memory: int
) -> BlockSpread | None:
    """`stretches` may be part of the data only. None if they cannot make so many blocks."""
    stretches = stretches.per_copy()
    transitions = int(stretches.total(memory + 1).sum())
    which = np.flatnonzero(fits.se[0, : fits.quantities.first] > 0)
    if transitions < SHORTEST * number or stretches.height < 0.9 * number or not fits.influence:
        return None
    which = which[:: len(which) // _MOST_PARAMETERS + 1]
    blocks = in_blocks(stretches, number)
    pull, leverage = fits.influence.of_groups(blocks, which)
    share = leverage.sum(0)  # of the whole data's information
    h = ratio(leverage, share)
    variance = ratio((pull - h * pull.sum(0)) ** 2, 1 - h).sum(0)
    ratios = np.sqrt(ratio(variance, share * fits.influence.model_variance(which)))
    # Unequal blocks, and transitions that are rare, make that variance rougher.
    df = ratio(1.0, (h**2).sum(0)) - 1
    df = ratio(df, 1 + df * ratio(fits.influence.kurtosis(which), 2 * share))
    known = (df > 1) & np.isfinite(ratios)
    if not known.any():
        return None
    length = transitions // blocks.height
    return BlockSpread(blocks.height, length, which[known], ratios[known], df[known])


def plainly_above(spread: BlockSpread, allowed: Array | float, tests: int) -> Array:
    """(K,): where the ratio exceeds `allowed` by more than chance, and by enough to matter."""
    excess = spread.ratios / allowed
    p_values = normal_tail(normal_score(excess**2, spread.df))
    result: Array = (p_values * tests * len(excess) < _LEVEL) & (excess > _MATTERS)
    return result


def growth_with_length(estimator: Estimator, stretches: CountStack) -> list[BlockRatios]:
    """From the shortest blocks to the longest. `stretches` hold all the data."""
    fits = estimator.fit(stretches.summed(), ML, explain=False, likelihood_limits=False)
    rows = []
    for number in (4 * BLOCKS[-1], *BLOCKS[::-1]):
        with np.errstate(all="ignore"):
            spread = spread_between(stretches, number, fits, estimator.layout.memory)
        if spread:
            names = (fits.quantities.names[k] for k in spread.which.tolist())
            ratios = dict(zip(names, spread.ratios.tolist(), strict=True))
            rows.append(BlockRatios(spread.blocks, spread.length, spread.typical, ratios))
    return rows
