"""`--se subsample`: K from the sums of the score over square blocks that slide across a grid."""

import numpy as np

from mlplql.arrays import Array

TILES = 4  # across a block; the blocks slide by one tile


def over_blocks(scores: Array, blocks: float) -> tuple[Array, int]:
    """K and its degrees of freedom, from each tile's centred score (rows, columns, q).

    `blocks` is how many would fit side by side. Sliding them about doubles the freedom.
    """
    margins = (TILES, TILES - 1)
    sums = np.pad(scores, (margins, margins, (0, 0))).cumsum(0).cumsum(1)
    sums = sums[TILES:] - sums[:-TILES]
    sums = (sums[:, TILES:] - sums[:, :-TILES]).reshape(-1, scores.shape[2])
    return sums.T @ sums / TILES**2 / (1 - 1 / blocks), round(2 * blocks)
