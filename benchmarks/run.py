"""Make the inputs, race mlplql against its peers, check the answers, and print the table.

python benchmarks/run.py FOLDER [CASE...]
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import batches
import cliffs
import distances
import inputs
import logs
import numpy as np
import panels
import parts
from measure import MLPLQL, PYTHON, Row, Timing, agree, agree_with_kmc, counts, kmc, once, race

FIT = f"{MLPLQL} fit -q -m blaisdell --method all -f json"


def objectives(timing: Timing) -> list[float]:
    return [json.loads(line)["objective"] for line in timing.output.splitlines()]


def small(folder: Path) -> Iterator[Row]:
    fit = f"{MLPLQL} fit {inputs.SAMPLES / 'lambda.fasta'} --model blaisdell --method ql"
    python = f"{PYTHON} -c 'import numpy"
    ours, numpy, libraries = race(folder, fit, f"{python}'", f"{python}, click'", rounds=51)
    yield Row("fit of lambda.fasta", "`import numpy`", ours, numpy)
    yield Row("the same", "`import numpy, click`", ours, libraries)


def genome(folder: Path) -> Iterator[Row]:
    def timed(job: str, name: str) -> Row:
        ours, theirs = race(folder, f"{FIT} {name}", f"{kmc()} -fm {name} k .")
        agree_with_kmc(folder, name)
        return Row(job, "kmc", ours, theirs)

    yield timed("the genomes, blaisdell by all methods", inputs.genome(folder))
    job = "the worst of: soft-masked with Ns, on one line, all repeats"
    rows = [timed(job, make(folder)) for make in (inputs.masked, inputs.unwrapped, inputs.repeats)]
    yield max(rows, key=lambda row: row.ours.seconds / row.theirs.seconds)


def streams(folder: Path) -> Iterator[Row]:
    name, reads = inputs.genome(folder), inputs.reads(folder)
    plain = objectives(once(f"{FIT} {name}", folder))
    for job, suffix, pack, peer in (
        ("gzip", "gz", "igzip -3 -c", "igzip -dc"),
        ("BGZF", "bgz", "bgzip -@2 -l2 -c", "bgzip -@2 -dc"),
    ):
        packed = f"{name}.{suffix}"
        once(f"test -e {packed} || {{ {pack} {name} > draft && mv draft {packed}; }}", folder)
        ours, theirs = race(folder, f"{FIT} {packed}", f"{peer} {packed} > /dev/null")
        agree(objectives(ours) == plain, job)
        yield Row(f"the genomes as {job}", f"`{peer}`", ours, theirs)
    ours, theirs = race(folder, f"cat {name} | {FIT}", f"{kmc()} -fm {name} k .")
    agree(objectives(ours) == plain, "standard input")
    yield Row("the genomes through a pipe", "kmc, from the file", ours, theirs)
    ours, theirs = race(folder, f"{FIT} {reads}", f"{kmc()} -fq {reads} k .")
    agree_with_kmc(folder, reads)
    yield Row("FASTQ, 3.5 million reads of 150", "kmc", ours, theirs)


def ecoli(folder: Path) -> Iterator[Row]:
    name = inputs.ecoli(folder)
    script = (
        f'x <- strsplit(paste(readLines("{name}")[-1], collapse = ""), "")[[1]]; '
        "cat(t(markovchain::markovchainFit(x)$estimate@transitionMatrix))"
    )
    deeptime = (
        "import numpy as np; from deeptime.markov.msm import MaximumLikelihoodMSM as M; "
        f"s = b''.join(open('{name}', 'rb').read().split(b'\\\\n')[1:]); "
        "x = np.frombuffer(s.translate(bytes.maketrans(b'ACGT', bytes(range(4)))), 'u1'); "
        "print(*M(reversible=False, lagtime=1).fit_fetch(x.astype(int)).transition_matrix.flat)"
    )
    ours, *peers = race(
        folder,
        f"{MLPLQL} fit {name} -q -f json",
        f"Rscript -e '{script}'",
        f'{PYTHON} -c "{deeptime}"',
        rounds=3,
    )
    for peer, theirs in zip(("markovchainFit", "deeptime"), peers, strict=True):
        matrix = np.ravel(json.loads(ours.output)["matrix"])
        agree(np.allclose(matrix, np.array(theirs.output.split(), float), atol=1e-6), peer)
        yield Row("E. coli, saturated", peer, ours, theirs)


def tables(folder: Path) -> Iterator[Row]:
    for job, name, options, keywords in (
        ("50 million words, one a line", inputs.words(folder), "", ", header=None"),
        ("a CSV column of 50 million rows", inputs.table(folder), "--column state", ""),
    ):
        read = f"import pandas; print(len(pandas.read_csv('{name}'{keywords})))"
        ours, theirs = race(
            folder, f"{MLPLQL} fit {name} {options} -q -f json", f'{PYTHON} -c "{read}"', rounds=3
        )
        agree(json.loads(ours.output)["transitions"] + 1 == int(theirs.output), name)
        yield Row(job, "`pandas.read_csv`", ours, theirs)


def wide(folder: Path) -> Iterator[Row]:
    name = inputs.genome(folder)
    for width in (9, 12):
        command = f"{MLPLQL} count {name} --width {width} -q -o wide.json"
        ours, theirs = race(folder, command, f"{kmc(width)} -fm {name} k .", rounds=3)
        agree_with_kmc(folder, "wide.json", width)
        yield Row(f"`count --width {width}` of the genomes, to a file", "kmc", ours, theirs)


def check(folder: Path) -> Iterator[Row]:
    name = inputs.genome(folder)
    command = f"{MLPLQL} check {name} -q -f json"
    ours, theirs = race(folder, command, f"{kmc()} -fm {name} k .", rounds=3)
    triples = np.reshape(counts(folder, name)[2], (4, 4, 4)).astype(float)
    pairs = triples.sum(0)
    expected = triples.sum(2)[:, :, None] * pairs / pairs.sum(1)[:, None]
    tests = {test["test"]: test for test in map(json.loads, ours.output.splitlines())}
    statistic = 2 * (triples * np.log(triples / expected)).sum()
    agree(np.isclose(tests["memory"]["statistic"], statistic, rtol=1e-5), "the test of memory")
    yield Row("`check` of the genomes", "kmc", ours, theirs)


def simulate(folder: Path) -> Iterator[Row]:
    command = f"{MLPLQL} simulate {inputs.TYPICAL} --length 500000000"
    once(f"{command} > simulated.fa", folder)
    ours, theirs = race(folder, f"{command} > /dev/null", f"{kmc()} -fm simulated.fa k .", rounds=3)
    agree_with_kmc(folder, "simulated.fa")
    yield Row("simulating 500 million bases", "kmc, counting them", ours, theirs)


def regress(folder: Path) -> Iterator[Row]:
    name = inputs.panel(folder)
    script = (
        f"import pandas, statsmodels.api as sm; d = pandas.read_csv('{name}'); "
        "d['before'], d['one'], d['m'] = d.groupby('id').state.shift(), 1.0, (d.sex == 'm') * 1.0; "
        "fits = [sm.MNLogit(r.state % 3, r[['one', 'age', 'm']]).fit(disp=0) "
        "for _, r in d.groupby('before')]; "
        "print(*(x for f in fits for t in (f.params, f.bse) for x in t.values.T.flat))"
    )
    ours, theirs = race(
        folder,
        f"{MLPLQL} regress {name} --column state --id id --covariates age,sex -q -f json",
        f'{PYTHON} -c "{script}"',
        rounds=3,
    )
    found = [[p["estimate"], p["se"]] for p in json.loads(ours.output)["parameters"].values()]
    expected = np.array(theirs.output.split(), float).reshape(3, 2, 6).mT.reshape(-1, 2)
    agree(np.allclose(found, expected, rtol=0, atol=1e-5), "MNLogit")
    yield Row("`regress`, a million rows", "statsmodels MNLogit", ours, theirs)


def lattice(folder: Path) -> Iterator[Row]:
    """No tool fits these, so the yardstick is loading the grid."""
    draw = "simulate -m threshold-gaussian --grid 4000x4000 --at threshold=0.3,range=2 --seed 1"
    once(f"test -e grid.txt || {MLPLQL} {draw} | sed 's/./& /g' > grid.txt", folder)
    fit = f"{MLPLQL} lattice grid.txt -f json -m"
    load = "import numpy; numpy.loadtxt('grid.txt', 'u1')"
    ising, gaussian, theirs = race(
        folder, f"{fit} ising", f"{fit} threshold-gaussian", f'{PYTHON} -c "{load}"', rounds=3
    )
    for line in gaussian.output.splitlines():
        agree(abs(json.loads(line)["parameters"]["range"]["estimate"] - 2) < 0.02, "range")
    yield Row("`lattice`, 4,000 × 4,000, Ising", "`numpy.loadtxt` alone", ising, theirs)
    yield Row("the same, Gaussian by both QLs", "`numpy.loadtxt` alone", gaussian, theirs)


def scaling(folder: Path) -> Iterator[Row]:
    """Here the peer is mlplql itself, on ten times the input."""
    for job, large, mode in (
        ("pooled", inputs.genome(folder), ""),
        ("per record", inputs.records(folder), "--per-record"),
    ):
        once(f"head -c {(folder / large).stat().st_size // 10} {large} > tenth.fa", folder)
        commands = (
            f"{MLPLQL} fit {name} -m blaisdell {mode} -q -f json > /dev/null"
            for name in ("tenth.fa", large)
        )
        yield Row(f"a tenth of the input, {job}", "all of it", *race(folder, *commands, rounds=3))


CASES = {
    case.__name__: case
    for case in (
        small,
        genome,
        streams,
        ecoli,
        tables,
        logs.log,
        wide,
        check,
        batches.many,
        batches.track,
        batches.score,
        simulate,
        distances.distance,
        distances.trees,
        regress,
        panels.panels,
        parts.parts,
        cliffs.cliffs,
        lattice,
        scaling,
    )
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"{__doc__}\nCases: {', '.join(CASES)}")
    work = Path(sys.argv[1]).resolve()
    work.mkdir(parents=True, exist_ok=True)
    print("| job | peer | ours, s | peer's, s | peer's time ÷ ours | ours, MB | peer's, MB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name in sys.argv[2:] or CASES:
        for job, peer, ours, theirs in CASES[name](work):
            seconds = f"{ours.seconds:.2f} | {theirs.seconds:.2f}"
            memory = f"{ours.megabytes:.0f} | {theirs.megabytes:.0f}".replace("nan", "")
            ratio = theirs.seconds / ours.seconds
            print(f"| {job} | {peer} | {seconds} | {ratio:.3g} | {memory} |", flush=True)
