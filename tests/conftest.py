import io
import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from mlplql import kernels
from mlplql.cli.main import main
from mlplql.kernels import fallback

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
DATA = ROOT / "tests" / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())
COMMAND = [sys.executable, "-m", "mlplql"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _no_constants(name):
    raise AssertionError(f"{name} is not strict JSON")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line, parse_constant=_no_constants) for line in self.out.splitlines()]

    @property
    def record(self):
        assert self.out, self.err
        (record,) = self.records
        return record

    def refused(self, status, *words):
        """One clear error and no output."""
        assert (self.status, self.out) == (status, ""), self.err
        assert self.err.startswith("mlplql: error: ") and self.err.count("\n") == 1, self.err
        for word in words:
            assert word in self.err, self.err
        return True


def run(*arguments, stdin=b""):
    """The command line, in this process."""
    data = stdin.encode() if isinstance(stdin, str) else stdin
    streams = [
        io.TextIOWrapper(io.BytesIO(b), "utf-8", write_through=True) for b in (data, b"", b"")
    ]
    saved = sys.stdin, sys.stdout, sys.stderr
    sys.stdin, sys.stdout, sys.stderr = streams
    try:
        status = main([str(argument) for argument in arguments])
    finally:
        sys.stdin, sys.stdout, sys.stderr = saved
    return Outcome(status, *(s.buffer.getvalue().decode() for s in streams[1:]))


def fit(data, *arguments):
    """The JSON record of one fit of standard input."""
    return run("fit", "-f", "json", *arguments, stdin=data).record


def values(record, key="estimate", kind="parameters"):
    return {name: value[key] for name, value in record[kind].items()}


def point(at):
    return ",".join(f"{name}={value}" for name, value in at.items())


COMPILED = kernels.describe() != "NumPy"


@pytest.fixture(params=["vector", "portable", "numpy"])
def kernel(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(kernels, "active", fallback)
    elif not COMPILED:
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
