"""A transition matrix: its equilibrium and other properties, and (in `sampler`) draws from it."""

from mlplql.chain.matrix import (
    LogEquilibrium,
    barry_hartigan,
    compact,
    equilibrium,
    fundamental,
    lag_sum,
    lift,
    memory_of,
    reachable,
    visits_before,
)

__all__ = [
    "LogEquilibrium",
    "barry_hartigan",
    "compact",
    "equilibrium",
    "fundamental",
    "lag_sum",
    "lift",
    "memory_of",
    "reachable",
    "visits_before",
]
