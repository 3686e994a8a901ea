"""The optional C kernels. Everything else is declared in pyproject.toml."""

import os
from glob import glob

from setuptools import Extension, setup

MSVC = ["/std:c11"]  # for `restrict`
# Fused multiply-adds would round differently from NumPy, and so break ties differently.
OTHERS = ["-O3", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno"]

setup(
    ext_modules=[
        Extension(
            "mlplql.kernels._native",
            sources=sorted(glob("mlplql/kernels/*.c")),
            depends=glob("mlplql/kernels/*.h"),
            extra_compile_args=MSVC if os.name == "nt" else OTHERS,
            py_limited_api=True,
            optional=True,  # without a compiler the NumPy kernels take over
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
