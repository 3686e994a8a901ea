"""Jobs one step off the beaten path, each beside a yardstick for the work that it needs."""

import gzip
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import inputs
import numpy as np
from Bio.Seq import translate
from measure import MLPLQL, Row, agree, race


def small_files(folder: Path, number: int = 2000, size: int = 50_000) -> tuple[str, str]:
    """A list of gzip files; and the same as one."""
    if not (folder / "small.fa.gz").exists():
        (folder / "small").mkdir(exist_ok=True)
        texts = [b"".join(inputs.fasta([own])) for own in islice(inputs.cut(size), number)]
        for k, text in enumerate(texts):
            (folder / f"small/{k}.fa.gz").write_bytes(gzip.compress(text, 1))
        (folder / "small.txt").write_text("".join(f"small/{k}.fa.gz\n" for k in range(number)))
        (folder / "small.fa.gz").write_bytes(gzip.compress(b"".join(texts), 1))
    return "small.txt", "small.fa.gz"


def genome_files(folder: Path) -> str:
    """Each reference genome four times."""
    (folder / "each").mkdir(exist_ok=True)
    for k, file in enumerate(inputs.references() * 4):
        inputs.made(folder, f"each/{k}.fa", lambda file=file: [gzip.decompress(file.read_bytes())])
    return "each/*.fa"


def proteins(folder: Path, number: int = 5000) -> str:
    """Open reading frames of 100 codons or more."""

    def found() -> Iterator[bytes]:
        for bases in inputs.chromosomes(1):
            for frame in range(3):
                codons = bases[frame : frame + (len(bases) - frame) // 3 * 3].decode()
                yield from (own.encode() for own in translate(codons).split("*") if len(own) > 99)

    return inputs.made(folder, "proteins.fa", lambda: inputs.fasta(islice(found(), number)))


def life_courses(folder: Path, people: int = 712, months: int = 72) -> str:
    """Six states, and a change every two years."""

    def lines() -> Iterator[bytes]:
        rng, names = np.random.default_rng(1), np.array(list("abcdef"))
        yield b"id," + b",".join(b"m%d" % month for month in range(months)) + b"\n"
        for person in range(people):
            moves = (rng.random(months) < 0.04) * rng.integers(1, 6, months)
            yield f"{person},{','.join(names[(person + moves.cumsum()) % 6])}\n".encode()

    return inputs.made(folder, "courses.csv", lines)


def cliffs(folder: Path) -> Iterator[Row]:
    def beside(job: str, ours: str, peer: str, theirs: str) -> Row:
        commands = (f"{MLPLQL} {own} -q > {out}" for own, out in ((ours, "ours"), (theirs, "peer")))
        return Row(job, peer, *race(folder, *commands, rounds=3))

    def same(job: str) -> None:
        agree((folder / "ours").read_bytes() == (folder / "peer").read_bytes(), job)

    listed, whole = small_files(folder)
    job, fit = "`fit` of 2,000 gzip files of 50 kb", "fit -f matrix"
    yield beside(job, f"{fit} --files-from {listed}", "the same as one file", f"{fit} {whole}")
    same(job)

    chains = " ".join(f"--chain {name}" for name in inputs.count_files(folder, 8, 16))
    job = "`score` of 64 genome files, 16 chains of order 8"
    score = f"score {genome_files(folder)} {chains} --pseudocount 1 -f tsv"
    yield beside(job, score, "on one thread", f"{score} -j 1")
    same(job)

    for job, data in (
        ("`fit --per-record -f tsv` of 5,000 proteins", proteins(folder)),
        ("the same of 712 life courses, most cells empty", f"{life_courses(folder)} --wide"),
    ):
        yield beside(job, f"fit {data} --per-record -f tsv", "their pooled fit", f"fit {data}")

    name = inputs.ecoli(folder)
    count = f"count {name} --width 11 -f json"
    yield beside(
        "`fit --order 10` of E. coli", f"fit {name} --order 10", "`count --width 11`", count
    )
    high, low = (f"check {name} --tests memory --order {order}" for order in (6, 4))
    yield beside("`check --order 6 --tests memory` of E. coli", high, "order 4", low)
    (chain,) = inputs.count_files(folder, 11, 1)
    score, count = (
        f"score {name} --chain {chain} --pseudocount 1",
        f"count {name} --width 12 -f json",
    )
    yield beside("`score` under a chain of order 11", score, "`count --width 12`", count)

    distance = f"distance {inputs.alignment(folder, 5000, 1000)} -f"
    job = "`distance -f newick`, 5,000 × 1,000"
    yield beside(job, f"{distance} newick", "`-f matrix`", f"{distance} matrix")
