"""Forks give what threads give, and none is left behind, however the work ends."""

import os
import signal
import subprocess
import sys
from itertools import count, islice
from pathlib import Path

import pytest

from mlplql import parallel
from mlplql.errors import DataError, UsageError
from mlplql.forks import in_forks
from tests.helpers import COMMAND, SAMPLES, WOODMOUSE, run, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
WINDOWS = "fit", SAMPLES / "lambda.fasta", "--window", 2000, "--step", 7, "-m", "blaisdell"
CHAIN = "-m", "two-state", "--at", "alpha=0.3,beta=0.4", "--seed", 1


@pytest.fixture(autouse=True)
def as_the_command(monkeypatch):
    monkeypatch.setattr(parallel, "owns_process", True)


def children(process="self"):
    lists = Path(f"/proc/{process}/task").glob("*/children")
    return {int(word) for file in lists for word in file.read_text().split()}


def test_results_keep_their_order_and_may_be_larger_than_a_pipe():
    before, items = children(), [bytes([k]) * 3_000_000 for k in range(7)]
    found = list(in_forks(lambda item: (os.getpid(), memoryview(item)), items, 3))
    assert [bytes(text) for _, text in found] == items
    assert len({process for process, _ in found} - {os.getpid()}) == 3 and children() == before


def test_a_library_or_a_small_job_does_not_fork(monkeypatch):
    assert set(in_forks(lambda _: os.getpid(), range(2), 4)) == {os.getpid()}
    monkeypatch.setattr(parallel, "owns_process", False)
    assert set(in_forks(lambda _: os.getpid(), range(9), 4)) == {os.getpid()}


def test_an_error_is_raised_in_its_turn():
    def work(number):
        if number == 4:
            raise UsageError("four")
        return number

    before, results = children(), in_forks(work, count(), 2)
    assert list(islice(results, 4)) == [0, 1, 2, 3]
    with pytest.raises(UsageError, match="four"):
        next(results)
    assert children() == before


def test_a_killed_worker_is_an_error_and_not_a_short_result():
    before, results = children(), in_forks(lambda number: number, count(), 2)
    next(results)
    os.kill(min(children() - before), signal.SIGKILL)
    with pytest.raises(DataError, match="was killed"):
        list(islice(results, 10**5))
    assert children() == before


@pytest.mark.parametrize("allowed", [0, 1])
def test_a_limit_on_processes_is_no_error(monkeypatch, allowed):
    fork, tries = os.fork, count()

    def limited():
        if next(tries) >= allowed:
            raise BlockingIOError
        return fork()

    monkeypatch.setattr(os, "fork", limited)
    assert list(in_forks(lambda number: -number, range(9), 3)) == [-k for k in range(9)]


@pytest.mark.parametrize(
    "command",
    [
        (*WINDOWS, "--method", "ml,ql", "-f", "tsv"),
        ("study", *CHAIN, "--length", 100, "--replicates", 3500, "--method", "ml", "-f", "json"),
        ("distance", WOODMOUSE, "-f", "newick", "--bootstrap", 9),
    ],
)
def test_commands_give_what_one_thread_gives(monkeypatch, command):
    fork, forks = os.fork, []
    monkeypatch.setattr(os, "fork", lambda: forks.append(1) or fork())
    alone, forked = run(*command, "-j", 1), run(*command, "-j", 2)
    assert forked == alone and alone.status == 0 and len(forks) == 2


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_workers_end_with_the_command(number, tmp_path):
    endless = "study", *CHAIN, "--length", 100, "--replicates", 10**6, "-j", 2
    command = [*COMMAND, *map(str, endless), "-o", tmp_path / "out.tsv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        wait_until(lambda: len(children(process.pid)) == 2)
        process.send_signal(number)
        assert process.communicate(timeout=60)[1] == b""  # which waits for the workers too
    assert number == signal.SIGKILL or not list(tmp_path.iterdir())
