import compileall
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import mlplql
from mlplql import kernels
from mlplql.kernels import fallback

pytest.register_assert_rewrite("tests.helpers")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Under PYTHONDONTWRITEBYTECODE, every command that a test starts would compile the package."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(mlplql.__path__[0], quiet=2)


@pytest.fixture(params=["vector", "portable", "numpy"])
def kernel(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(kernels, "active", fallback)
    elif kernels.describe() == "NumPy":
        pytest.skip("built without a compiler")
    kernels.active.vectorise(request.param == "vector")
    yield
    kernels.active.vectorise(True)


@pytest.fixture
def write(tmp_path):
    def save(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
