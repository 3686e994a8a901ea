"""For `check`: the errors from ever longer blocks, over the model's."""

import numpy as np

from mlplql.checks.dispersion import BLOCKS, SHORTEST, BlockSpread, Pulls
from mlplql.checks.hypothesis_test import BlockRatios
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import in_blocks
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML


def growth_with_length(estimator: Estimator, stretches: CountStack) -> list[BlockRatios]:
    """From the shortest blocks to the longest. `stretches` hold all the data."""
    fits = estimator.fit(stretches.summed(), ML, explain=False, likelihood_limits=False)
    transitions, rows = int(stretches.total(estimator.layout.memory + 1).sum()), []
    for number in (4 * BLOCKS[-1], *BLOCKS[::-1]):
        if transitions < SHORTEST * number or stretches.height < 0.9 * number or not fits.influence:
            continue
        blocks = in_blocks(stretches, number)
        with np.errstate(all="ignore"):
            spread = BlockSpread.of(Pulls.of(blocks, fits))
        if (typical := spread.typical) is not None:
            pairs = zip(spread.which.tolist(), spread.ratios.tolist(), strict=True)
            ratios = {fits.quantities.names[k]: own for k, own in pairs if own >= 0}
            rows.append(BlockRatios(blocks.height, transitions // blocks.height, typical, ratios))
    return rows
