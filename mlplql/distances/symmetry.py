"""Tests of whether a pair's table is symmetric (Bowker) and its two margins equal (Stuart)."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, apply, ratio, symmetrised


class SymmetryTest(NamedTuple):
    """One entry for each pair."""

    statistic: Array
    df: Array
    p_value: Array


def symmetry_tests(tables: Array) -> dict[str, SymmetryTest]:
    """Changes that never occur add nothing, and take away degrees of freedom."""
    size = tables.shape[-1]
    both, excess = symmetrised(tables) * (1.0 - np.eye(size)), tables - tables.mT
    bowker = ratio(excess**2.0, both).sum((1, 2)) / 2
    variances, axes = np.linalg.eigh(np.eye(size) * both.sum(2)[:, :, None] - both)
    variances[variances < 1e-13 * size * variances[:, -1:] + 1e-9] = 0
    stuart = ratio(apply(axes.mT, excess.sum(2) * 1.0) ** 2, variances).sum(1)
    return {
        "bowker": _test(bowker, np.count_nonzero(both, axis=(1, 2)) // 2),
        "stuart": _test(stuart, np.count_nonzero(variances, axis=1)),
    }


def _test(statistic: Array, df: Array) -> SymmetryTest:
    from scipy.special import chdtrc

    p_value = np.where(df > 0, chdtrc(np.maximum(df, 1), statistic), np.nan)
    return SymmetryTest(statistic, df, p_value)
