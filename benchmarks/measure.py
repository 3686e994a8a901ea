"""Timing whole processes, in turn, on the same cores, and comparing their answers."""

import json
import shlex
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

PYTHON = shlex.quote(sys.executable)
MLPLQL = shlex.quote(str(Path(sys.executable).with_name("mlplql")))


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str


class Row(NamedTuple):
    """One line of the table: a job, done by us and by a peer."""

    job: str
    peer: str
    ours: Timing
    theirs: Timing


def once(command: str, folder: Path) -> Timing:
    # GNU time, because a child of this process would inherit our own peak memory.
    timed = ["time", "-f", "%M", "-o", "peak", "bash", "-o", "pipefail", "-c", command]
    start = time.perf_counter()
    done = subprocess.run(timed, cwd=folder, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"failed: {command}\n{done.stderr}")
    return Timing(seconds, int((folder / "peak").read_text()) / 1024, done.stdout)


def race(folder: Path, *commands: str, rounds: int = 5) -> list[Timing]:
    """Median seconds and peak memory. Turns alternate, so a slow minute hurts all alike."""
    runs = zip(*([once(c, folder) for c in commands] for _ in range(rounds)), strict=True)
    return [
        Timing(
            statistics.median(t.seconds for t in each),
            max(t.megabytes for t in each),
            each[0].output,
        )
        for each in runs
    ]


def agree(same: object, what: str) -> None:
    if not same:
        sys.exit(f"the answers differ: {what}")


def kmc(width: int = 3) -> str:
    """Counting every window, on one strand, as mlplql does."""
    return f"kmc -k{width} -b -ci1 -cs4000000000 -t2 -hp"


def counts(folder: Path, name: str, width: int = 3) -> list[list[int]]:
    command = f"{MLPLQL} count {name} --width {width} -f json"
    return json.loads(once(command, folder).output)["windows"]


def agree_with_kmc(folder: Path, name: str, width: int = 3) -> None:
    """With what kmc last counted."""
    dump = once("kmc_dump k dump && cut -f 2 dump && rm dump", folder).output
    ours = np.array(counts(folder, name, width)[-1])
    agree(np.array_equal(ours[ours > 0], np.fromstring(dump, int, sep="\n")), name)
