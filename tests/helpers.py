"""What several test modules share: sample data, running a command, and making inputs."""

import io
import json
import struct
import sys
import time
import zlib
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st

from mlplql import kernels
from mlplql.cli.main import main
from mlplql.counts.inputs import count_source
from mlplql.limits import LONG_RUN
from mlplql.readers.options import ReadOptions
from mlplql.readers.source import streams
from mlplql.readers.source.compression import BGZF_END
from tests import naive

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
DATA = ROOT / "tests" / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())
COMMAND = [sys.executable, "-m", "mlplql"]
COMPILED = kernels.describe() != "NumPy"
WOODMOUSE = SAMPLES / "woodmouse.fasta"
LAMBDA = (SAMPLES / "lambda.fasta").read_bytes()
READS = b"".join(
    b"@r\n%s\n+\n@%s\n" % (line, b"I" * (len(line) - 1)) for line in LAMBDA.split(b"\n")[1:600]
)
CHUNKS = st.sampled_from([1, 2, 3, 7, 64, 100, 4096])
SECOND_ORDER = DATA / "second-order.yaml", "--at", "calm=0.1,restless=0.6,tilt=0.5"


# Running commands.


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


def records(*arguments):
    outcome = run(*arguments, "-f", "json")
    assert outcome.status == 0, outcome.err
    return outcome.records


def pairs(data, *arguments):
    outcome = run("distance", "-f", "json", *arguments, stdin=data)
    assert outcome.status == 0, outcome.err
    return {(record["from"], record["to"]): record for record in outcome.records}


def windows(data, *arguments):
    record = run("count", "-f", "json", *arguments, stdin=data).record
    return record["states"], record["windows"], record["runs"], record["skipped"]


def counted(data, width, chunk, **options):
    with mock.patch.object(streams, "CHUNK", chunk):
        return count_source(streams.Source("test", data), ReadOptions(**options), width)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


# Looking at results.


def values(record, key="estimate", kind="parameters"):
    return {name: value[key] for name, value in record[kind].items()}


def says(record, *words):
    return any(all(word in note for word in words) for note in record["notes"])


def assert_counts(stack, records, row=0):
    for width in range(1, stack.width + 1):
        expected = naive.window_array(records, width, stack.size)
        assert stack.tables[width - 1][row].tolist() == expected.ravel().tolist()
    lengths = np.minimum(naive.run_lengths(records), LONG_RUN).astype(int)
    assert stack.runs[row].tolist() == np.bincount(lengths, minlength=LONG_RUN + 1).tolist()
    assert stack.skipped[row] == sum(record.count(None) for record in records)


def assert_recovers(truth, runs):
    """`runs` holds each data set's records. Returns each method's standard deviations."""
    spreads = {}
    for fits in zip(*runs, strict=True):
        method, keys = fits[0]["method"], ("estimate", "lower", "upper")
        table = [[[fit["parameters"][name][key] for name in truth] for fit in fits] for key in keys]
        (estimate, lower, upper), true = np.array(table, float), list(truth.values())
        coverage, spreads[method] = ((lower <= true) & (true <= upper)).mean(0), estimate.std(0)
        print(method, "coverage", coverage.round(3), "sd", spreads[method].round(4))
        assert (np.abs(estimate.mean(0) - true) < 0.3 * spreads[method]).all()
        assert ((coverage >= 0.92) & (coverage <= 0.98)).all()
    return spreads


# Making inputs.


def point(at):
    return ",".join(f"{name}={value}" for name, value in at.items())


KIMURA6 = point(REFERENCE["limit_sd"][-1]["at"])
MATRIX = naive.matrix_of("three-state", (0.21, 0.35))


def text_of(records):
    return "\n".join("".join(map(str, record)) for record in records)


def panel(number, length, start=None):
    rng = np.random.default_rng(8)
    return [naive.sample(MATRIX, length, rng, start) for _ in range(number)]


def genome(strain):
    """The path of a reference genome in Debian's ragout-examples; without it, a skip."""
    found = sorted(Path("/usr/share/doc/ragout/examples").glob(f"*/references/{strain}.fasta.gz"))
    return found[0] if found else pytest.skip("needs Debian's ragout-examples")


def fasta(*sequences):
    return "".join(f">s{k}\n{sequence}\n" for k, sequence in enumerate(sequences))


def two_state(cell, parameters="a: {}", states="2"):
    row = f'"1 - ({cell})", "{cell}"'
    return f"states: {states}\nparameters: {{{parameters}}}\nmatrix: [[{row}], [0.5, 0.5]]\n"


def block(text, level=6):
    body = zlib.compress(text, level, -15)
    size = struct.pack("<H", len(body) + 25)
    return BGZF_END[:16] + size + body + struct.pack("<II", zlib.crc32(text), len(text))


def packed(text, size):
    if size is None:
        return text
    return b"".join(block(text[k : k + size]) for k in range(0, len(text), size)) + BGZF_END
