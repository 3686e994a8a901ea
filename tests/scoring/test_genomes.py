"""Classifying real reads. The genomes are in Debian's ragout-examples."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO

import mlplql

FOLDERS = sorted(Path("/usr/share/doc/ragout/examples").glob("*/references"))
STRAINS = {folder.parent.name: sorted(folder.glob("*.gz")) for folder in FOLDERS}
pytestmark = [
    pytest.mark.statistical,
    pytest.mark.skipif(not FOLDERS, reason="needs Debian's ragout-examples"),
]


def bases(path):
    with gzip.open(path, "rt") as file:
        return "N".join(str(record.seq) for record in SeqIO.parse(file, "fasta"))


def chain(species, length):
    start = bases(STRAINS[species][0])[:length]
    return mlplql.Counts.from_sequence(start, width=6, both_strands=True, alphabet="dna")


def shares_right(lengths, **options):
    chains, shares = {name: chain(name, length) for name, length in lengths.items()}, {}
    for name in lengths:
        reads = mlplql.score(STRAINS[name][1:], chains, window=1000, **options)
        shares[name] = np.mean([read["best"] == name for read in reads if read["transitions"]])
    print(f"RIGHT|{lengths}|{options}|{ {k: round(100 * v, 1) for k, v in shares.items()} }")
    return np.array(list(shares.values()))


@pytest.mark.parametrize(
    "lengths",
    [
        dict.fromkeys(STRAINS, 10**6),
        dict.fromkeys(STRAINS, 10**4),
        dict.fromkeys(STRAINS, 10**6) | {"V.Cholerae": 10**4},
        {"E.Coli": 10**6, "V.Cholerae": 10**4},
    ],
)
def test_interpolation_makes_up_for_unequal_training(lengths):
    plain = shares_right(lengths, pseudocount=1)
    mended = shares_right(lengths, interpolate=True)
    assert mended.mean() > max(0.85, plain.mean() - 0.005)
    if len(lengths) == 2:
        assert plain.min() < 0.5 and mended.min() > 0.85


@pytest.mark.parametrize("length", [70, 150, 1000, 5000])
def test_p_values_of_held_out_null_reads_are_uniform(length, tmp_path):
    """Alternate stretches of two other species are the null and the reads."""
    text = bases(STRAINS["H.Pylori"][0]) + bases(STRAINS["S.Aureus"][0])
    parts = [text[k : k + 5000] for k in range(0, len(text) - 5000, 5000)]
    (null := tmp_path / "null.fa").write_text("".join(f">n\n{part}\n" for part in parts[::2]))
    (reads := tmp_path / "reads.fa").write_text("".join(f">r\n{p[:length]}\n" for p in parts[1::2]))
    chains = {name: chain(name, 10**6) for name in ("E.Coli", "V.Cholerae")}
    scores = mlplql.score(reads, chains, null=null, interpolate=True)
    for p in ([s["best_p_value"] for s in scores], [s["p_value"]["E.Coli"] for s in scores]):
        p = np.sort(p)
        distance = np.abs(p - np.linspace(0, 1, len(p))).max()
        print(f"NULL|{length}|{len(p)}|{np.mean(p <= 0.05):.3f}|{distance:.3f}")
        assert distance < 0.1 and 0.02 < np.mean(p <= 0.05) < 0.085
