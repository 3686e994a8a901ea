"""What stands in for all the pairs where they are too many to show."""

from typing import NamedTuple

import numpy as np

from mlplql.distances.pairwise import PairBlock, PairwiseDistances
from mlplql.parallel import Advance

TEST_LEVEL = 0.05
_LEAST_SYMMETRIC = 200


class Nearest(NamedTuple):
    """Each sequence with its nearest, and the range of all the distances (NaN if there is none)."""

    pairs: PairBlock
    least: float
    most: float


def nearest(distances: PairwiseDistances, advance: Advance) -> Nearest:
    matrix = distances.matrix(advance)
    np.fill_diagonal(matrix, np.nan)
    others = np.array([np.nan_to_num(row, nan=np.inf).argmin() for row in matrix])
    everyone = np.arange(len(matrix))
    others = np.where(others == everyone, (everyone + 1) % len(matrix), others)
    least, most = np.fmin.reduce(matrix, axis=None), np.fmax.reduce(matrix, axis=None)
    return Nearest(distances.compute((everyone, others)), least, most)


def least_symmetric(
    distances: PairwiseDistances, advance: Advance
) -> tuple[PairBlock, dict[str, int]]:
    """The pairs with the least p in Bowker's test, and how many of all fail each test."""
    kept = np.zeros((3, 0))
    rejected = {"bowker": 0, "stuart": 0}
    for block in distances.blocks(once=True, symmetry=True):
        for name in rejected:
            rejected[name] += int((block.symmetry[name].p_value < TEST_LEVEL).sum())
        kept = np.hstack([kept, [block.symmetry["bowker"].p_value, block.first, block.second]])
        kept = kept[:, np.argsort(kept[0], kind="stable")[:_LEAST_SYMMETRIC]]
        advance(len(block.first))
    first, second = np.ascontiguousarray(kept[1:], np.int64)
    return distances.compute((first, second), symmetry=True), rejected
