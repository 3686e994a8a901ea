"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

from mlplql.counts import inputs
from tests.helpers import COMMAND, READS, SAMPLES, packed, run, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    file, folder = tmp_path / "scheduler.json", tmp_path / "elsewhere"
    folder.mkdir()

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        return subprocess.Popen(
            [*command, "--scheduler-file", file], cwd=folder, stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", "0")]
    processes += [
        start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", folder)
        for _ in range(2)
    ]
    try:
        with distributed.Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            yield file, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_those_of_one_process_also_when_a_worker_dies(
    cluster, write, monkeypatch, tmp_path
):
    file, client, workers = cluster
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(inputs, "PART_BYTES", 20_000)
    write((SAMPLES / "lambda.fasta").read_bytes() * 100, "large.fa")
    write(packed(READS, 9000) * 3, "reads.fq.gz")
    arguments = (
        "fit",
        "large.fa",
        "reads.fq.gz",
        SAMPLES / "seq.fasta",
        "-",
        "-m",
        "kimura6",
        "--method",
        "all",
        "-f",
        "json",
    )
    expected = run(*arguments, "-j", 1, stdin=">x\nACGT")
    assert run(*arguments, "--scheduler", file, stdin=">x\nACGT") == expected
    assert run("count", write(">x\nACGT!"), "--scheduler", file).refused(1, "line 2")

    study = (
        "study",
        "-m",
        "ising",
        "--at",
        "beta=1",
        "--length",
        99,
        "--replicates",
        2500,
        "--seed",
        1,
    )
    assert run(*study, "--scheduler", file) == run(*study, "-j", 1)

    # One worker is kept busy, so that its share of the parts is still waiting when it is killed.
    address = next(a for a, pid in client.run(os.getpid).items() if pid == workers[0].pid)
    blocker = client.submit(distributed.Event("never").wait, workers=[address])
    wait_until(lambda: client.processing()[address])
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            run,
            *arguments,
            "--scheduler",
            json.loads(file.read_text())["address"],
            stdin=">x\nACGT",
        )
        wait_until(lambda: len(client.processing()[address]) > 1 or running.done())
        assert not running.done()
        workers[0].kill()
        assert running.result(120) == expected
    blocker.cancel()


def test_a_local_cluster():
    arguments = [
        "fit",
        SAMPLES / "lambda.fasta",
        SAMPLES / "seq.fasta",
        "--per-file",
        "-q",
        "-f",
        "json",
    ]
    done = subprocess.run(
        [*COMMAND, *arguments, "--scheduler", "local", "-j", "2"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout, done.stderr) == run(*arguments)


def test_wrong_schedulers(write):
    assert run("fit", "--scheduler", "nowhere.json", stdin="0101").refused(2, "not `local`")
    assert run("fit", "--scheduler", write("text"), stdin="0101").refused(
        2, "not a Dask scheduler file"
    )
