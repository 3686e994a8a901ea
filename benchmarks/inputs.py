"""Benchmark inputs, made once from the bacterial genomes in Debian's ragout-examples."""

import gzip
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from measure import MLPLQL, once

SAMPLES = Path(__file__).parent.parent / "sample_data"
DOCS = Path("/usr/share/doc")
COPIES = 10
TYPICAL = "-m blaisdell --at alpha=0.027,beta=0.041,gamma=0.123,delta=0.128 --seed 1"


def made(folder: Path, name: str, pieces: Callable[[], Iterable[bytes]]) -> str:
    if not (folder / name).exists():
        with (folder / "draft").open("wb") as file:
            file.writelines(pieces())
        (folder / "draft").rename(folder / name)
    return name


def references() -> list[Path]:
    files = sorted(DOCS.glob("ragout/examples/*/references/*.gz"))
    if not files:
        sys.exit("install the Debian package ragout-examples")
    return files


def chromosomes(copies: int = COPIES) -> list[bytes]:
    texts = (gzip.decompress(file.read_bytes()) for file in references())
    records = (record for text in texts for record in text.split(b"\n>"))
    return [b"".join(record.split(b"\n")[1:]) for record in records] * copies


def fasta(sequences: Iterable[bytes]) -> Iterator[bytes]:
    for number, sequence in enumerate(sequences):
        lines = (sequence[k : k + 60] for k in range(0, len(sequence), 60))
        yield b">s%d\n%s\n" % (number, b"\n".join(lines))


def genome(folder: Path) -> str:
    """The reference genomes as they come, ten times over."""

    def texts() -> list[bytes]:
        return [
            gzip.decompress(file.read_bytes()).rstrip() + b"\n" for file in references()
        ] * COPIES

    return made(folder, "genome.fa", texts)


def count_files(folder: Path, order: int, number: int) -> list[str]:
    """One for each of so many genomes, spread over the species."""
    files = references()[:: len(references()) // number]
    names = [f"order{order}-{k}.json" for k in range(number)]
    for name, file in zip(names, files, strict=False):
        once(f"{MLPLQL} count {file} --width {order + 1} -q -o {name}", folder)
    return names


def alignment(folder: Path, count: int, sites: int = 10_000) -> str:
    """Each sequence is an earlier one with 1% of its sites redrawn."""

    def sequences() -> Iterator[bytes]:
        rng, bases = np.random.default_rng(1), np.frombuffer(b"ACGT", np.uint8)
        rows = [rng.choice(bases, sites)]
        while len(rows) < count:
            parent = rows[rng.integers(len(rows))]
            rows.append(np.where(rng.random(sites) < 0.01, rng.choice(bases, sites), parent))
        return map(bytes, rows)

    return made(folder, f"aligned{count}x{sites}.fa", lambda: fasta(sequences()))


def masked(folder: Path) -> str:
    """Half in lower case, in stretches of 300, with 100 Ns every 10,000 bases."""

    def mask(sequence: bytes) -> bytes:
        places, codes = np.arange(len(sequence)), np.frombuffer(sequence, np.uint8)
        return (
            np.where(places % 10_000 < 100, ord("N"), codes | 32 * (places // 300 % 2))
            .astype(np.uint8)
            .tobytes()
        )

    return made(folder, "masked.fa", lambda: fasta(map(mask, chromosomes())))


def unwrapped(folder: Path) -> str:
    return made(folder, "unwrapped.fa", lambda: itertools.chain([b">s\n"], chromosomes(), [b"\n"]))


def repeats(folder: Path) -> str:
    def repeated(sequence: bytes) -> bytes:
        units = (
            (sequence[k : k + 1 + k // 6000 % 3] * 6000)[:6000]
            for k in range(0, len(sequence), 6000)
        )
        return b"".join(units)

    return made(folder, "repeats.fa", lambda: fasta(map(repeated, chromosomes())))


def cut(size: int) -> Iterator[bytes]:
    return (s[k : k + size] for s in chromosomes(2 * COPIES) for k in range(0, len(s) - size, size))


def reads(folder: Path) -> str:
    form = b"@read%d\n%s\n+\n" + b"I" * 150 + b"\n"
    return made(
        folder,
        "reads.fq",
        lambda: (form % read for read in enumerate(itertools.islice(cut(150), 3_500_000))),
    )


def records(folder: Path) -> str:
    return made(
        folder,
        "records.fa",
        lambda: (b">r%d\n%s\n" % r for r in enumerate(itertools.islice(cut(500), 100_000))),
    )


def ecoli(folder: Path) -> str:
    packed = DOCS / "ragout/examples/E.Coli/references/MG1655-K12.fasta.gz"
    return made(folder, "ecoli.fa", lambda: [gzip.decompress(packed.read_bytes())])


def _weather() -> list[bytes]:
    return np.random.default_rng(1).choice([b"dry", b"cloudy", b"rain", b"snow"], 10**6).tolist()


def words(folder: Path) -> str:
    return made(folder, "words.txt", lambda: [b"\n".join([*_weather(), b""])] * 50)


def table(folder: Path) -> str:
    return made(
        folder,
        "table.csv",
        lambda: [
            b"day,state\n",
            *[b"".join(b"%d,%s\n" % row for row in enumerate(_weather()))] * 50,
        ],
    )


def panel(folder: Path) -> str:
    """100,000 subjects, each seen ten times."""
    if not (folder / "panel.csv").exists():
        # With the seed of the simulation, the ages would give the states away.
        rng, rows = np.random.default_rng(2), np.arange(1_000_000)
        ages, sexes = rng.uniform(20, 80, len(rows)), rng.choice(["f", "m"], len(rows))
        lines = (
            f"{k // 10},{age:.2f},{sex}\n" for k, age, sex in zip(rows, ages, sexes, strict=True)
        )
        (folder / "design.csv").write_text("id,age,sex\n" + "".join(lines))
        once(
            f"{MLPLQL} simulate -m three-state --design design.csv --id id --covariates age,sex "
            "--at alpha_intercept=-2,alpha_age=0.02,alpha_sex_m=0.5,beta_intercept=0,"
            "beta_age=-0.02,beta_sex_m=0 --seed 1 -o panel.csv",
            folder,
        )
    return "panel.csv"
