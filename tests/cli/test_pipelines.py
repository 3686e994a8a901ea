"""Unattended runs: atomic output, signals and threads."""

import os
import resource
import signal
import subprocess
import threading

import pytest

from mlplql import parallel
from tests.helpers import COMMAND, SAMPLES, run, wait_until

LAMBDA = SAMPLES / "lambda.fasta"
STOPS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU
ENDLESS = [
    *COMMAND,
    "simulate",
    "-m",
    "jukes-cantor",
    "--at",
    "alpha=0.1",
    "--seed",
    "1",
    "--length",
    "1000",
    "--records",
    str(10**9),
]


def test_an_output_that_is_an_input_is_refused(write, tmp_path):
    path = write("0101101", "data.txt")
    (tmp_path / "link").symlink_to(path)
    listing = write(str(path), "list")
    for arguments in (
        [path, "-o", tmp_path / "link"],
        ["--files-from", listing, "-o", path],
        ["--files-from", listing, "-o", listing],
    ):
        assert run("fit", *arguments).refused(2, "also an input")
    with path.open() as file:
        assert (
            subprocess.run(
                [*COMMAND, "count", "-o", path], stdin=file, capture_output=True
            ).returncode
            == 2
        )
    assert path.read_text() == "0101101"


def test_an_error_half_way_leaves_the_old_file(write, tmp_path):
    old = write("old", "out.tsv")
    assert run("fit", "--window", 100, "-o", old, stdin=LAMBDA.read_bytes() * 6 + b"!").refused(
        1, "'!'"
    )
    assert old.read_text() == "old" and list(tmp_path.iterdir()) == [old]


def test_a_full_disk_leaves_the_old_file(write, tmp_path):
    old = write("old", "out.fasta")
    done = subprocess.run(
        [*ENDLESS, "-o", old], capture_output=True, text=True, timeout=60,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )  # fmt: skip
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "cannot write" in done.stderr
    assert old.read_text() == "old" and list(tmp_path.iterdir()) == [old]


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGKILL, -9), *((number, 128 + number) for number in STOPS)]
)
def test_a_signal_leaves_the_old_file(write, tmp_path, number, status):
    old = write("old", "out.fasta")
    with subprocess.Popen(
        [*ENDLESS, "-o", old],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: [signal.signal(stop, signal.SIG_DFL) for stop in STOPS],
    ) as process:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        process.send_signal(number)
        try:
            assert (process.wait(60), process.stderr.read()) == (status, b"")
        finally:
            process.kill()
    assert old.read_text() == "old"
    assert number == signal.SIGKILL or list(tmp_path.iterdir()) == [old]


def test_a_repeated_stop_ends_a_flush_that_is_stuck():
    script = (
        "import os, signal, sys, time; from mlplql.cli import main\n"
        "def stopped():\n"
        "    try: os.kill(os.getpid(), signal.SIGTERM); time.sleep(60)\n"
        "    except BaseException: return 143\n"
        "class Stuck:\n"
        "    def flush(self): signal.setitimer(signal.ITIMER_REAL, 0.05); time.sleep(60)\n"
        "main.main, sys.stdout = stopped, Stuck(); main.run()"
    )
    done = subprocess.run([COMMAND[0], "-c", script], capture_output=True, timeout=30)
    assert (done.returncode, done.stderr) == (143, b"")


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_goes_on_where_no_thread_can_be_started(monkeypatch, allowed):
    start, started = threading.Thread.start, []

    def limited(thread):
        started.append(thread)
        if len(started) > allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", limited)
    assert list(parallel.in_order(str, range(50), 4)) == list(map(str, range(50)))
    assert list(parallel.prefetch(range(50), 4)) == list(range(50))
    asked = "fit", LAMBDA, SAMPLES / "seq.fasta", "-f", "json"
    assert run(*asked, "-j", 4) == run(*asked, "-j", 1) and len(started) > allowed + 1


def test_a_replaced_file_keeps_its_mode_and_its_links(write, tmp_path):
    old = write("old", "out.tsv")
    old.chmod(0o640)
    (tmp_path / "link.tsv").symlink_to(old)
    run("count", LAMBDA, "-o", tmp_path / "link.tsv")
    assert old.read_text().startswith("width") and old.stat().st_mode & 0o777 == 0o640


def test_head_is_quiet():
    script = '"$@" | "$0" -m mlplql fit --per-record -f tsv | head -1; echo "${PIPESTATUS[@]}"'
    done = subprocess.run(
        ["bash", "-c", script, COMMAND[0], *ENDLESS], capture_output=True, text=True, timeout=60
    )
    assert (done.stdout.splitlines()[-1], done.stderr) == ("0 0 0", "")


def test_threads_respect_affinity_and_schedulers(monkeypatch, write, tmp_path):
    for name in parallel._GRANTS:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(48)), raising=False)
    job = tmp_path / "batch" / "job"
    job.mkdir(parents=True)
    monkeypatch.setattr(parallel, "_CGROUPS", tmp_path)
    monkeypatch.setattr(parallel, "_OWN_CGROUPS", write("0::/batch/job\n"))
    (job / "cpu.max").write_text("max 100000")
    assert parallel.available_threads() == 48
    (job.parent / "cpu.max").write_text("1250000 100000")
    assert parallel.available_threads() == 13
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    assert parallel.available_threads() == 6
    monkeypatch.setenv("OMP_NUM_THREADS", "2,1")
    assert parallel.available_threads() == 2


def test_a_read_only_file_is_not_replaced(write):
    old = write("old", "out.tsv")
    old.chmod(0o444)
    assert run("fit", "-o", old, stdin="0110").refused(2, "read-only")
    assert old.read_text() == "old"


def test_a_link_to_standard_output_is_written_through(write, tmp_path):
    link, log = tmp_path / "out.json", write("before\n", "log")
    link.symlink_to("/dev/stdout")
    with log.open("ab") as output:
        subprocess.run(
            [*COMMAND, "fit", "-q", "-o", link], input=b"0110", stdout=output, check=True
        )
    assert log.read_text() == "before\n" + run("fit", "-f", "json", stdin="0110").out


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="needs /proc")
def test_one_thread_means_one_thread_blas_included():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "8"}
    with subprocess.Popen(
        [*COMMAND, "fit", "-j", "1", "-q"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
    ) as process:
        process.stdin.write(
            LAMBDA.read_bytes() * 20
        )  # more than a pipe holds: it is reading by now
        assert len(os.listdir(f"/proc/{process.pid}/task")) == 1
        process.communicate()
