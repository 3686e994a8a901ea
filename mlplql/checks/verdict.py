"""A test's result, with its p-value from the chi-square law or from simulation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.inference.goodness import chi_square_tail
from mlplql.report.machine import Record

SIMULATED_SYMBOLS = 5_000_000  # beyond this a replicate is too slow


class Draws(NamedTuple):
    replicates: int
    seed: int


def untested(test: str, why: str) -> Record:
    return {
        "test": test,
        "statistic": None,
        "df": None,
        "p_value": None,
        "reference": None,
        "notes": [why],
    }


def verdict(
    test: str,
    statistic: float,
    df: int | None,
    *,
    thin: bool,
    simulate: Callable[[], Array] | None,
    notes: Sequence[str] = (),
) -> Record:
    """`simulate` gives the statistic under the null; it is None where that would take too long."""
    record: Record = untested(test, "") | {"statistic": statistic, "df": df, "notes": list(notes)}
    if df is not None and df <= 0:
        return record | {"df": 0, "notes": [*notes, "there are no degrees of freedom to test"]}
    if df is not None and not (thin and simulate):
        rough = [
            "some counts are thin and the data is too large to simulate, so this is rough"
        ] * thin
        return record | {
            "p_value": chi_square_tail(statistic, df),
            "reference": "chi-square",
            "notes": [*notes, *rough],
        }
    assert simulate is not None
    drawn = simulate()
    kept = drawn[np.isfinite(drawn)]
    if len(kept) < len(drawn):
        record["notes"].append(
            f"{len(drawn) - len(kept):,} of {len(drawn):,} simulations gave no statistic"
        )
    if 2 * len(kept) < len(drawn):
        return record
    p_value = (1 + np.count_nonzero(kept >= statistic * (1 - 1e-7) - 1e-7)) / (1 + len(kept))
    return record | {"p_value": float(p_value), "reference": "simulation", "replicates": len(kept)}


def null_matrix(steps: Array, fitted: Array | None = None) -> Array:
    """The chain to simulate from. A row that the data says nothing of gets the overall shares."""
    matrix = ratio(steps, steps.sum(1, keepdims=True)) if fitted is None else fitted
    known = np.abs(matrix.sum(1, keepdims=True) - 1) < 1e-6
    return np.where(known, matrix, steps.sum(0) / steps.sum())
