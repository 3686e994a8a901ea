"""Fit Markov chains by maximum likelihood, pseudo-likelihood or quasi-likelihood.

The names in `__all__` are the public API; every submodule is private.
"""

from typing import TYPE_CHECKING

from mlplql.errors import DataError, MlplqlError, ModelError, UsageError
from mlplql.version import VERSION as __version__

if TYPE_CHECKING:
    from mlplql.api import (
        Counts,
        Distances,
        Estimate,
        Fit,
        Fits,
        Forecast,
        Model,
        Result,
        check,
        compare,
        count,
        distance,
        efficiency,
        fit,
        forecast,
        lattice,
        least_false,
        load,
        load_model,
        regress,
        score,
        segment,
        simulate,
        study,
        words,
    )

__all__ = [
    "Counts",
    "DataError",
    "Distances",
    "Estimate",
    "Fit",
    "Fits",
    "Forecast",
    "MlplqlError",
    "Model",
    "ModelError",
    "Result",
    "UsageError",
    "__version__",
    "check",
    "compare",
    "count",
    "distance",
    "efficiency",
    "fit",
    "forecast",
    "lattice",
    "least_false",
    "load",
    "load_model",
    "regress",
    "score",
    "segment",
    "simulate",
    "study",
    "words",
]

if not TYPE_CHECKING:
    # Loaded on first use, so that `mlplql --help` does not wait for NumPy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'mlplql' has no attribute {name!r}")
        from mlplql import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
