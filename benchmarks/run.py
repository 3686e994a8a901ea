"""Make the inputs, race mlplql against its peers, check the answers, and print the table.

python benchmarks/run.py FOLDER [CASE...]
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import inputs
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


CASES = {case.__name__: case for case in (small, genome)}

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
