"""Distances between aligned sequences, and their trees."""

import io
from collections.abc import Iterator
from pathlib import Path

import inputs
import numpy as np
import scipy_loop
from Bio import Phylo, SeqIO
from measure import MLPLQL, PYTHON, Row, agree, race


def distance(folder: Path) -> Iterator[Row]:
    name = inputs.alignment(folder, 1000)
    command = f"{MLPLQL} distance {name} -q"
    script = f'cat(ape::dist.dna(ape::read.dna("{name}", "fasta"), "BH87")[1:2, ])'
    cogent = (
        f"import cogent3; a = cogent3.load_aligned_seqs('{name}', moltype='dna'); "
        "print(a.distance_matrix(calc='paralinear')['s0', 's999'])"
    )
    plain, modelled, rows, ape, cogent3 = race(
        folder,
        f"{command} -f matrix > bh.tsv",
        f"{command} -m blaisdell --method ql -f matrix > blaisdell.tsv",
        f"{command} -f tsv > rows.tsv",
        f"Rscript -e '{script}'",
        f'{PYTHON} -c "{cogent}"',
        rounds=3,
    )
    matrix, fitted = (
        np.loadtxt(folder / file, skiprows=1, usecols=range(1, 1001))
        for file in ("bh.tsv", "blaisdell.tsv")
    )
    apes = np.array(ape.output.split(), float).reshape(-1, 2).T
    agree(np.allclose(matrix[:2], apes, atol=1e-6), "BH87")
    yield Row("`distance`, 1,000 × 10,000, as a matrix", "ape BH87", plain, ape)

    agree(abs((matrix[0, -1] + matrix[-1, 0]) / 2 - float(cogent3.output)) < 1e-6, "paralinear")
    yield Row("the same", "cogent3 paralinear", plain, cogent3)

    first, *others = (str(record.seq) for record in SeqIO.parse(folder / name, "fasta"))
    expected = [scipy_loop.distance(first, other) for other in others[::20]]
    agree(np.allclose(fitted[0, 1::20], expected, atol=1e-5), "distances under blaisdell")
    yield Row("the same under blaisdell by QL", "ape BH87, with no model", modelled, ape)

    listed = np.loadtxt(folder / "rows.tsv", skiprows=1, usecols=3, delimiter="\t")
    agree(np.allclose(listed, matrix[~np.eye(1000, dtype=bool)], atol=1e-9), "tsv")
    yield Row("the same with errors and intervals, as `tsv`", "our matrix", rows, plain)


def trees(folder: Path) -> Iterator[Row]:
    command = f"{MLPLQL} distance {inputs.alignment(folder, 1000)} -q"
    ours, theirs = race(
        folder, f"{command} -f newick", f"{command} -f phylip > infile && quicktree -in m infile"
    )
    # quicktree works in single precision, so only its clear branches can be compared.
    agree(_branches(theirs.output, 1e-4).keys() <= _branches(ours.output).keys(), "quicktree")
    yield Row("its tree", "our matrix, then quicktree", ours, theirs)

    name = inputs.alignment(folder, 100)
    script = (
        f'library(ape); x <- read.dna("{name}", "fasta"); set.seed(1); '
        'f <- function(x) { d <- dist.dna(x, "BH87"); nj((d + t(d)) / 2) }; tree <- f(x); '
        "tree$node.label <- boot.phylo(tree, x, f, 100, quiet = TRUE); cat(write.tree(tree))"
    )
    ours, theirs = race(
        folder,
        f"{MLPLQL} distance {name} -q -f newick --bootstrap 100 --seed 1",
        f"Rscript -e '{script}'",
        rounds=3,
    )
    found, apes = _branches(ours.output), _branches(theirs.output)
    agree(found.keys() == apes.keys(), "ape's tree")
    agree(np.mean([abs(found[side] - apes[side]) for side in found]) < 5, "ape's support")
    yield Row("a tree of 100 × 10,000, with 100 replicates", "ape `boot.phylo`", ours, theirs)


def _branches(newick: str, longer_than: float = 0) -> dict[frozenset[str], float]:
    """The support of each inner branch, by the side of it that lacks the first sequence."""
    tree = Phylo.read(io.StringIO(newick.replace("\n", "").replace(")NA", ")")), "newick")
    everyone, found = frozenset(leaf.name for leaf in tree.get_terminals()), {}
    for clade in tree.get_nonterminals()[1:]:
        if abs(clade.branch_length) > longer_than:
            side = frozenset(leaf.name for leaf in clade.get_terminals())
            found[everyone - side if "s0" in side else side] = clade.confidence
    return found
