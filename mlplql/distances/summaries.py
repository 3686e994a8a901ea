"""What stands in for all the pairs where they are too many to show."""

from typing import NamedTuple

import numpy as np

from mlplql.distances.pairwise import PairBlock, PairwiseDistances
from mlplql.parallel import Advance

_SQUARE_UP_TO = 20  # sequences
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


class Overview(NamedTuple):
    """The pairs that a table shows: all of them, unless one of the other fields is given.

    span      The least and the greatest distance; the pairs are then each sequence's nearest.
    rejected  How many pairs fail each test of symmetry; the pairs are then the least symmetric.
    """

    blocks: list[PairBlock]
    span: tuple[float, float] | None = None
    rejected: dict[str, int] | None = None


def overview(distances: PairwiseDistances, advance: Advance, *, symmetry: bool) -> Overview:
    """Goes through every pair, and keeps what fits a page."""
    if distances.reference is not None or (not symmetry and len(distances.names) <= _SQUARE_UP_TO):
        return Overview(list(distances.blocks(once=False, symmetry=symmetry)))
    if symmetry:
        pairs, rejected = least_symmetric(distances, advance)
        return Overview([pairs], rejected=rejected)
    pairs, least, most = nearest(distances, advance)
    return Overview([pairs], span=(least, most))
