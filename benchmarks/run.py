"""Make the inputs, race mlplql against its peers, check the answers, and print the table.

python benchmarks/run.py FOLDER [CASE...]
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import inputs
import numpy as np
from measure import MLPLQL, PYTHON, Row, agree, once, race

KMC = "kmc -k3 -b -ci1 -cs4000000000 -t2 -hp"


def small(folder: Path) -> Iterator[Row]:
    fit = f"{MLPLQL} fit {inputs.SAMPLES / 'lambda.fasta'} --model blaisdell --method ql"
    ours, numpy = race(folder, fit, f"{PYTHON} -c 'import numpy'", rounds=31)
    yield Row("fit of lambda.fasta", "`import numpy`", ours, numpy)


def genome(folder: Path) -> Iterator[Row]:
    name = inputs.genome(folder)
    ours, kmc = race(
        folder, f"{MLPLQL} fit {name} -m blaisdell --method all", f"{KMC} -fm {name} k ."
    )
    count = f"import mlplql; print(mlplql.count('{name}').windows(3).ravel().tolist())"
    theirs = once("kmc_dump k /dev/stdout", folder).output.split()[1::2]
    agree(json.loads(once(f'{PYTHON} -c "{count}"', folder).output) == list(map(int, theirs)), name)
    yield Row("fit of a 536 MB FASTA", "kmc", ours, kmc)


def distance(folder: Path) -> Iterator[Row]:
    name = inputs.alignment(folder, 1000)
    job = "distance matrix, 1,000 × 10,000"
    script = f'cat(ape::dist.dna(ape::read.dna("{name}", "fasta"), "BH87")[1:2, ])'
    ape = f"Rscript -e '{script}'"
    ours, theirs = race(folder, f"{MLPLQL} distance {name} -f matrix > bh.tsv", ape, rounds=3)
    matrix = np.loadtxt(folder / "bh.tsv", skiprows=1, usecols=range(1, 1001))
    expected = np.array(theirs.output.split(), float).reshape(-1, 2).T
    agree(np.allclose(matrix[:2], expected, atol=1e-6), "BH87")
    yield Row(job, "ape BH87", ours, theirs)
    cogent = (
        f"import cogent3; a = cogent3.load_aligned_seqs('{name}', moltype='dna'); "
        "print(a.distance_matrix(calc='paralinear')['s0', 's999'])"
    )
    command = f"{MLPLQL} distance {name} --kind paralinear -f matrix > paralinear.tsv"
    ours, theirs = race(folder, command, f'{PYTHON} -c "{cogent}"', rounds=3)
    first = (folder / "paralinear.tsv").read_text().split("\n", 2)[1]
    agree(abs(float(first.split()[-1]) - float(theirs.output)) < 1e-6, "paralinear")
    yield Row(job, "cogent3 paralinear", ours, theirs)


CASES = {case.__name__: case for case in (small, genome, distance)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"{__doc__}\nCases: {', '.join(CASES)}")
    work = Path(sys.argv[1]).resolve()
    work.mkdir(parents=True, exist_ok=True)
    print("| job | peer | ours, s | peer's, s | times faster | ours, MB | peer's, MB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name in sys.argv[2:] or CASES:
        for job, peer, ours, theirs in CASES[name](work):
            seconds = f"{ours.seconds:.3g} | {theirs.seconds:.3g}"
            memory = f"{ours.megabytes:.0f} | {theirs.megabytes:.0f}"
            ratio = theirs.seconds / ours.seconds
            print(f"| {job} | {peer} | {seconds} | {ratio:.3g} | {memory} |", flush=True)
