"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

from mlplql.counts import inputs
from tests.helpers import COMMAND, READS, SAMPLES, packed, run, wait_until

FILE = "scheduler.json"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler or a worker, which may be one that cannot import mlplql."""
    folder, processes = tmp_path / "elsewhere", []
    folder.mkdir()

    def start_one(role, *, lacking=False):
        hide = "sys.modules['mlplql'] = None; " if lacking else ""
        code = f"import sys; {hide}from distributed.cli.dask_{role} import main; main()"
        own = ["--no-nanny", "--nthreads", "1", "--local-directory", folder]
        own = own if role == "worker" else ["--port", "0"]
        command = [sys.executable, "-c", code, *LOOPBACK, *own, "--scheduler-file", tmp_path / FILE]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        wait_until(
            lambda: (tmp_path / FILE).exists() and (tmp_path / FILE).read_text().endswith("}")
        )
        return processes[-1]

    yield start_one
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(start, tmp_path):
    start("scheduler")
    workers = [start("worker"), start("worker")]
    with distributed.Client(scheduler_file=str(tmp_path / FILE), timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
        yield tmp_path / FILE, client, workers


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("worker", "a worker lacks mlplql"),
        ("scheduler", "the scheduler lacks mlplql"),
        (signal.SIGTERM, "the scheduler stopped"),
        (signal.SIGKILL, "the scheduler stopped"),
    ],
)
def test_trouble_in_the_cluster_gets_one_true_message(start, tmp_path, trouble, words):
    scheduler = start("scheduler", lacking=trouble == "scheduler")
    command = [*COMMAND, "fit", SAMPLES / "seq.fasta", "--scheduler", tmp_path / FILE]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            if trouble != "scheduler":
                assert "waiting for" in process.stderr.readline()
            if trouble == "worker":
                start("worker", lacking=True)
            elif trouble != "scheduler":
                scheduler.send_signal(trouble)
            assert process.wait(60) == 1
        finally:
            process.kill()
        said = process.stderr.read()
    assert words in said and said.count("\n") == 1, said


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

    chain = write(run("count", "-f", "json", SAMPLES / "seq.fasta").out, "chain.json")
    score = "score", "reads.fq.gz", "-", SAMPLES / "seq.fasta", "--chain", chain, "-f", "tsv"
    assert run(*score, "--scheduler", file, stdin="ACGT") == run(*score, "-j", 1, stdin="ACGT")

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
