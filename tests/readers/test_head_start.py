"""A gzip file whose inflating began early reads as any other."""

import gzip
import sys
from unittest import mock

import pytest

from mlplql.readers.source import head_start, streams
from tests.helpers import LAMBDA, run

PACKED = gzip.compress(LAMBDA * 3, 1)
DAMAGED = PACKED[:40_000] + bytes(50) + PACKED[40_050:]


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(head_start, "LEAST_BYTES", 1000)
    monkeypatch.setattr(streams, "CHUNK", 500)


@pytest.mark.parametrize(
    ("data", "status"),
    [(PACKED, 0), (PACKED[:-9], 1), (PACKED[:1200], 1), (DAMAGED, 1)],
    ids=range(4),
)
@pytest.mark.parametrize("command", [("count",), ("fit", "--per-record"), ("check",)])
def test_the_outcome_is_the_same(write, data, status, command):
    path = write(data, "lambda.fa.gz")
    with mock.patch.object(head_start, "HeadStart", wraps=head_start.HeadStart) as started:
        late, early = (run(*command, path, "-f", "json", "-j", threads) for threads in (1, 2))
    assert early == late and early.status == status and started.call_count == 1


def test_progress_counts_the_bytes_that_were_read_early(write):
    started, read = head_start.head_start(str(write(PACKED))), []
    packing, chunks = started.take(read.append)
    assert (packing, b"".join(chunks)) == (["gzip"], LAMBDA * 3)
    assert sum(read) == len(PACKED) and started.take(None) is None


def test_threads_take_their_usual_turns_afterwards(write):
    before = sys.getswitchinterval()
    head_start.head_start(str(write(PACKED))).take(None)
    assert sys.getswitchinterval() == pytest.approx(before, rel=1e-3)
