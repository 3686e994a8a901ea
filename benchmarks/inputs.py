"""Benchmark inputs, made once from the bacterial genomes in two Debian packages."""

import gzip
import itertools
import lzma
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).parent.parent / "sample_data"
DOCS = Path("/usr/share/doc")
GENOME_BYTES = 536_000_000


def made(folder: Path, name: str, pieces: Callable[[], Iterable[bytes]]) -> str:
    if not (folder / name).exists():
        with (folder / "draft").open("wb") as file:
            file.writelines(pieces())
        (folder / "draft").rename(folder / name)
    return name


def bacteria() -> list[bytes]:
    files = sorted(
        [*DOCS.glob("ragout/examples/*/references/*.gz"), *DOCS.glob("kleborate/**/*.xz")]
    )
    if not files:
        sys.exit("install the Debian packages ragout-examples and kleborate-examples")
    texts = ((gzip if f.suffix == ".gz" else lzma).decompress(f.read_bytes()) for f in files)
    records = (record for text in texts for record in text.split(b"\n>"))
    return [b"".join(record.split(b"\n")[1:]) for record in records]


def chromosomes() -> Iterator[bytes]:
    """The real sequences, repeated up to the benchmark's size."""
    total = 0
    for sequence in itertools.cycle(bacteria()):
        if total > GENOME_BYTES * 60 / 61:
            return
        total += len(sequence)
        yield sequence


def fasta(sequences: Iterable[bytes]) -> Iterator[bytes]:
    for number, sequence in enumerate(sequences):
        lines = (sequence[k : k + 60] for k in range(0, len(sequence), 60))
        yield b">s%d\n%s\n" % (number, b"\n".join(lines))


def genome(folder: Path) -> str:
    return made(folder, "genome.fa", lambda: fasta(chromosomes()))


def alignment(folder: Path, count: int, sites: int = 10_000) -> str:
    """Each sequence is an earlier one with 1% of its sites redrawn."""

    def sequences() -> Iterator[bytes]:
        rng, bases = np.random.default_rng(1), np.frombuffer(b"ACGT", np.uint8)
        rows = [rng.choice(bases, sites)]
        while len(rows) < count:
            parent = rows[rng.integers(len(rows))]
            rows.append(np.where(rng.random(sites) < 0.01, rng.choice(bases, sites), parent))
        return map(bytes, rows)

    return made(folder, f"aligned{count}.fa", lambda: fasta(sequences()))
