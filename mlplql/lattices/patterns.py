"""Counts of local patterns, tile by tile. The fits need nothing else of a grid."""

import math
from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.grid import MISSING

Offsets = Sequence[tuple[int, int]]
CROSS = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))  # centre, north, south, west, east


def near_lags(most: float) -> list[tuple[int, int]]:
    """One of each opposite pair of offsets, up to this distance."""
    reach = range(-int(most), int(most) + 1)
    return [(a, b) for a in reach for b in reach if (a, b) > (0, 0) and math.hypot(a, b) <= most]


def count_patterns(cells: Array, offsets: Offsets, tile: int) -> Array:
    """(tile rows, tile columns, 2^k), the first offset as the highest bit.

    A pattern that runs off the grid or meets a missing cell is not counted.
    """
    height, width = cells.shape
    margin, kinds = int(np.abs(offsets).max()), 2 ** len(offsets)
    padded = np.pad(cells, margin, constant_values=MISSING)
    columns = np.arange(width) // tile * (kinds + 1)
    result = []
    for top in range(0, height, tile):
        rows = min(tile, height - top)
        pattern, unknown = np.zeros((rows, width), np.uint8), np.zeros((rows, width), bool)
        for a, b in offsets:
            part = padded[
                margin + top + a : margin + top + a + rows, margin + b : margin + b + width
            ]
            pattern = pattern * 2 + (part & 1)
            unknown |= part == MISSING
        pattern[unknown] = kinds
        found = np.bincount((columns + pattern).ravel(), minlength=columns[-1] + kinds + 1)
        result.append(found.reshape(-1, kinds + 1)[:, :kinds])
    return np.array(result)
