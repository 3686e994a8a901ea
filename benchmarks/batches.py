"""Jobs with a result for each record, window or replicate."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import inputs
import numpy as np
import scipy_loop
from measure import MLPLQL, Row, Timing, agree, kmc, once, race

CHECKED = 200  # fits or reads whose answers are worked out again


def many(folder: Path) -> Iterator[Row]:
    """The peer's time is that of 200 fits, scaled up."""
    records = inputs.records(folder)
    sequences = (folder / records).read_text().split("\n")[1 : 2 * CHECKED : 2]
    for method in ("ml", "ql", "pl"):
        fit = f"{MLPLQL} fit {records} --per-record -m blaisdell --method {method} -q -f json"
        (ours,) = race(folder, f"{fit} > fits", rounds=3)
        seconds, maxima = scipy_loop.fit_each(sequences, method)
        with (folder / "fits").open() as lines:
            found = np.array([json.loads(line)["objective"] for line in islice(lines, CHECKED)])
            number = CHECKED + sum(1 for _ in lines)
        agree((found >= maxima - 1e-6).all() and np.mean(found - maxima < 1e-4) > 0.97, method)
        job = f"`--per-record`, {number:,} fits by {method.upper()}"
        yield Row(job, "SciPy loop", ours, Timing(number * seconds, np.nan, ""))

    design = f"{inputs.TYPICAL} --length 501"
    simulate = f"{MLPLQL} simulate {design} --records {CHECKED} -f plain"
    sequences = once(simulate, folder).output.split()
    for method, number in (("ql", 100_000), ("pl", 20_000)):
        study = f"{MLPLQL} study {design} --replicates {number} --method {method} -f json"
        (ours,) = race(folder, study, rounds=3)
        seconds, _ = scipy_loop.fit_each(sequences, method)
        gamma = json.loads(ours.output)["parameters"]["gamma"]
        agree(abs(gamma["sd"] / gamma["theory"] - 1) < 0.1, f"the spread of {method}")
        job = f"`study`, {number:,} fits by {method.upper()}"
        yield Row(job, "SciPy loop", ours, Timing(number * seconds, np.nan, ""))


def track(folder: Path) -> Iterator[Row]:
    name = inputs.genome(folder)
    scan = "--window 10000 --step 1000 --focus 'cpg=P[C,G]/pi[G]' -f bedgraph"
    ours, theirs = race(folder, f"{MLPLQL} fit {name} {scan} -q > track", f"{kmc()} -fm {name} k .")
    bases = inputs.chromosomes(1)[0]
    for start, end, value in np.loadtxt(folder / "track", usecols=(1, 2, 3), max_rows=CHECKED):
        middle = int(start + end) // 2
        pairs = np.bincount(_windows(bases[middle - 5000 : middle + 5000], 2)).reshape(4, 4)
        matrix = pairs / pairs.sum(1)[:, None]
        agree(np.isclose(value, matrix[1, 2] / np.linalg.matrix_power(matrix, 64)[0, 2]), "CpG")
    yield Row("a CpG track of the genomes, 10 kb windows every 1 kb", "kmc", ours, theirs)


def score(folder: Path) -> Iterator[Row]:
    genome, reads = inputs.genome(folder), inputs.reads(folder)
    with (folder / reads).open("rb") as lines:
        first_reads = [line.strip() for line in islice(lines, 1, 4 * CHECKED, 4)]
    for job, name, first, order, number, peer in (
        ("the genomes", genome, inputs.chromosomes(1)[:1], 8, 16, f"{kmc(9)} -fm"),
        ("the reads", reads, first_reads, 5, 2, f"{kmc(3)} -fq"),
    ):
        files = inputs.count_files(folder, order, number)
        chains = " ".join(f"--chain {file}" for file in files)
        command = f"{MLPLQL} score {name} {chains} --pseudocount 1 -q -f tsv > scores"
        ours, theirs = race(folder, command, f"{peer} {name} k .")
        columns = range(2, 2 + number)
        found = np.loadtxt(folder / "scores", skiprows=1, usecols=columns, max_rows=len(first))
        logarithms = np.array([_logarithms(folder / file) for file in files])
        expected = [logarithms[:, _windows(bases, order + 1)].sum(1) for bases in first]
        agree(np.allclose(found, expected, rtol=1e-9), f"the scores of {job}")
        job = f"`score` of {job}, {number} chains of order {order}"
        yield Row(job, f"`{peer.partition(' -b')[0]}`", ours, theirs)


def _windows(bases: bytes, width: int) -> np.ndarray:
    """Each window's number, as in a count file."""
    codes = np.frombuffer(bases.translate(bytes.maketrans(b"ACGT", bytes(range(4)))), np.uint8)
    return np.convolve(codes, 4 ** np.arange(width), "valid")


def _logarithms(count_file: Path) -> np.ndarray:
    counts = np.reshape(json.loads(count_file.read_text())["windows"][-1], (-1, 4)) + 1
    return np.log(counts / counts.sum(1)[:, None]).ravel()
