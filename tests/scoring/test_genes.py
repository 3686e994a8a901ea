"""Codon positions as phases, on the genes that Prodigal finds in E. coli."""

import gzip
import shutil
import subprocess

import numpy as np
import pytest

import mlplql
from tests.helpers import genome

pytestmark = [
    pytest.mark.statistical,
    pytest.mark.skipif(not shutil.which("prodigal"), reason="needs Debian's prodigal"),
]


def pieces(texts):
    """Of 100 bases, each with its frame."""
    return [(own[k : k + 100], k % 3 + 1) for own in texts for k in range(0, len(own) - 99, 100)]


def test_phases_tell_genes_and_their_frames():
    data = gzip.decompress(genome("MG1655-K12").read_bytes())
    called = subprocess.run(["prodigal", "-q", "-f", "sco"], input=data, capture_output=True)
    bases, genes, between, last = "".join(data.decode().splitlines()[1:]), [], [], 0
    for line in called.stdout.decode().splitlines():
        if line.startswith(">"):
            _, start, end, strand = line.split("_")
            gene = bases[int(start) - 1 : int(end)]
            genes.append(
                gene if strand == "+" else gene[::-1].translate(str.maketrans("ACGT", "TGCA"))
            )
            between.append(bases[last : int(start) - 1])
            last = int(end)
    coding, frames = zip(*pieces(genes[1::2]), strict=True)
    others, bits, right = [own for own, _ in pieces(between[1::2])], {}, {}
    rest = mlplql.count(data=between[::2], width=6, alphabet="dna")
    for phases in (1, 3):
        chains = {"gene": mlplql.count(data=genes[::2], width=6, phases=phases), "rest": rest}
        whole = mlplql.score(genes[1::2], chains, interpolate=True).to_frame()
        bits[phases] = -whole.log_likelihood_gene.sum() / whole.transitions.sum() / np.log(2)
        found = [mlplql.score(own, chains, interpolate=True).to_frame() for own in (coding, others)]
        right[phases] = ((found[0].best == "gene").mean() + (found[1].best == "rest").mean()) / 2
    framed = (found[0].frame == list(frames)).mean()
    print(f"GENES|{bits}|{right}|{framed}")
    assert bits == pytest.approx({1: 1.914, 3: 1.846}, abs=0.01)
    assert right[3] > 0.92 and right[3] > right[1] + 0.03 and framed > 0.96
