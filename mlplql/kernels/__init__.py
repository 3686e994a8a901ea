"""The hot loops: in C where a compiler was at hand, else in NumPy, with the same results.

Call them as `kernels.active.count(...)`. MLPLQL_KERNEL=numpy forces the fallback, and
MLPLQL_KERNEL=portable the C without vector instructions.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

# Classes of a byte, as in kernels.h. Anything below SKIP is the code of a state.
SKIP, SPACE, HEADER, COMMENT, UNKNOWN = range(251, 256)

if TYPE_CHECKING:
    from mlplql.kernels import _native as active
else:
    try:
        _choice = "fallback" if os.environ.get("MLPLQL_KERNEL") == "numpy" else "_native"
        active = import_module(f"{__name__}.{_choice}")
    except ImportError:
        active = import_module(f"{__name__}.fallback")

__all__ = ["COMMENT", "HEADER", "SKIP", "SPACE", "UNKNOWN", "active", "describe"]

_VECTORISED = active.vectorise(os.environ.get("MLPLQL_KERNEL") != "portable")


def describe() -> str:
    if not active.__name__.endswith("_native"):
        return "NumPy"
    return "C, AVX2" if _VECTORISED else "C, portable"
