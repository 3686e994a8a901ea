import io
import shutil
import subprocess
from itertools import combinations

import numpy as np
import pytest
from Bio import Phylo, SeqIO

from mlplql.distances.tree import centred, neighbour_joining
from mlplql.report.machine.newick import newick
from tests.helpers import DATA, WOODMOUSE, fasta, run

MICE = [str(record.seq) for record in SeqIO.parse(WOODMOUSE, "fasta")]
ODD = ["a:b", "c(1),[x];", "it's", "it_s", 'q"r', "é|/#=", "12", "back\\"]
ODD_FASTA = "".join(f">{name}\n{bases}\n" for name, bases in zip(ODD, MICE, strict=False))
WRITTEN = ["a:b", "c(1),[x];", "it_s.2", "it_s", 'q"r', "é|/#=", "12", "back_"]


def branches(text, value="branch_length"):
    """For the side of each branch that lacks the first name: its length, or its support."""
    tree = Phylo.read(io.StringIO(text), "newick")
    names = {leaf.name for leaf in tree.get_terminals()}
    sides = {
        frozenset(leaf.name for leaf in clade.get_terminals()): getattr(clade, value)
        for clade in tree.find_clades()
        if clade is not tree.root
    }
    return {frozenset(names - s) if min(names) in s else s: x for s, x in sides.items()}


def tree_of(*options, stdin=b""):
    outcome = run("distance", "-f", "newick", *options, stdin=stdin)
    assert outcome.status == 0, outcome.err
    return outcome.out


def test_the_tree_is_apes(kernel):
    expected = branches((DATA / "woodmouse.nwk").read_text())
    assert branches(tree_of(WOODMOUSE, "--kind", "k80")) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 30])
def test_additive_distances_are_recovered(kernel, count):
    rng, matrix = np.random.default_rng(count), np.zeros((count, count))
    groups = [np.arange(count) == k for k in range(count)]
    while len(groups) > 1:
        pair = [groups.pop(rng.integers(len(groups))) for _ in range(2)]
        matrix += sum(rng.uniform(0.1, 1) * (side[:, None] != side) for side in pair)
        groups.append(pair[0] | pair[1])
    names = [f"t{k}" for k in range(count)]
    tree = Phylo.read(
        io.StringIO(newick(centred(neighbour_joining(matrix.copy())), names)), "newick"
    )
    for a, b in combinations(range(count), 2):
        assert tree.distance(names[a], names[b]) == pytest.approx(matrix[a, b])


def test_a_ladder_deeper_than_the_stack():
    steps = np.arange(1100.0)
    matrix = np.abs(steps[:, None] - steps) + 2 - 2 * np.eye(len(steps))
    tree = centred(neighbour_joining(matrix))
    assert tree.depths().max() == pytest.approx(550.5, abs=1)
    assert newick(tree, list(map(str, steps))).count("(") == len(steps) - 2


# Not jc69: its few values tie, and then the rounding of the printed matrices picks the tree.
@pytest.mark.parametrize(
    "options",
    ["--kind paralinear", pytest.param("-m kimura2 --method ql", marks=pytest.mark.statistical)],
)
def test_support_is_that_of_the_replicate_matrices(options):
    asked = *options.split(), "--bootstrap", 10, "--seed", 3
    text, data = tree_of(*asked, "-j", 1, stdin=fasta(*MICE[:7])), fasta(*MICE[:7])
    assert text == tree_of(*asked, "-j", 3, stdin=data) != tree_of(*asked[:-1], 4, stdin=data)
    lines, found = run("distance", *asked, "-f", "phylip", stdin=data).out.splitlines(), []
    assert lines[::8] == ["    7"] * 10
    for first in range(1, len(lines), 8):
        rows = [line.split() for line in lines[first : first + 7]]
        tree = neighbour_joining(np.array([row[1:] for row in rows], float))
        lengths = branches(newick(tree, [row[0] for row in rows]))
        found += [side for side, length in lengths.items() if abs(length) > 1e-9]
    support = {side: x for side, x in branches(text, "confidence").items() if 1 < len(side) < 6}
    assert len(support) == 4 and support == {side: 10 * found.count(side) for side in support}


def test_replicates_vary_as_the_errors_say():
    asked, data = ("distance", "--kind", "jc69"), fasta(*MICE[:2])
    lines = run(*asked, "-f", "phylip", "--bootstrap", 400, stdin=data).out.splitlines()
    values = [float(line.split()[2]) for line in lines[1::3]]
    pair = run(*asked, "-f", "json", "--triangle", stdin=data).record
    assert (np.mean(values), np.std(values)) == pytest.approx(
        (pair["distance"], pair["se"]), rel=0.1
    )


def test_a_tie_among_identical_sequences_gets_no_support():
    text = tree_of("--bootstrap", 20, stdin=fasta(*MICE[:3], *[MICE[5]] * 3))
    support = branches(text, "confidence")
    assert support[frozenset(["s3", "s4", "s5"])] == 100
    assert [x for side, x in support.items() if len(side) == 2 and side < {"s3", "s4", "s5"}] == [0]


def test_replicates_without_a_distance_are_counted():
    data = fasta(*["T" + "ACG" * 10] * 2, *["T" + "ACG" * 5 + "AAAAACCCCCGGGGG"] * 2)
    outcome = run("distance", "-f", "newick", "--bootstrap", 50, stdin=data)
    lost = int(outcome.err.partition(" of 50 bootstrap")[0].split()[-1])
    assert 8 < lost < 30  # the one T is missed with the chance 1/e
    assert branches(outcome.out, "confidence")[frozenset(["s2", "s3"])] == 2 * (50 - lost)
    assert run("distance", "-f", "phylip", "--bootstrap", 50, stdin=data).refused(
        1, f"{lost} of 50"
    )
    filled = run("distance", "-f", "phylip", "--bootstrap", 50, "--undefined", 5, stdin=data)
    assert filled.out.count("\n") == 250 and f"{lost} of 50" in filled.err


def test_odd_names_are_read_back():
    tree = Phylo.read(io.StringIO(tree_of(stdin=ODD_FASTA)), "newick")
    assert sorted(leaf.name for leaf in tree.get_terminals()) == sorted(WRITTEN)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R with ape")
def test_ape_reads_them_too(write):
    path = write(tree_of("--bootstrap", 5, stdin=ODD_FASTA))
    script = (
        f"if (!requireNamespace('ape')) q(status=9); writeLines(ape::read.tree('{path}')$tip.label)"
    )
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, encoding="utf-8")
    if done.returncode == 9:
        pytest.skip("needs ape")
    assert sorted(name.strip("'") for name in done.stdout.splitlines()) == sorted(WRITTEN)


@pytest.mark.parametrize(
    ("options", "status", "word"),
    [
        ("-f newick", 1, "--undefined"),
        ("-f newick --reference s0", 2, "--reference"),
        ("-f tsv --bootstrap 5", 2, "newick"),
        ("--seed 1", 2, "--bootstrap"),
    ],
)
def test_refusals(options, status, word):
    data = fasta("ACGT--", "ACGTAC", "----AC")
    assert run("distance", *options.split(), stdin=data).refused(status, word)


def test_the_plot_follows_the_tree(tmp_path):
    run("distance", WOODMOUSE, "--bootstrap", 5, "--plot", path := tmp_path / "tree.svg")
    order = [
        leaf.name for leaf in Phylo.read(io.StringIO(tree_of(WOODMOUSE)), "newick").get_terminals()
    ]
    picture = path.read_text()
    assert sorted(order, key=lambda name: picture.index(f"<!-- {name} -->")) == order
    assert "<!-- 100 -->" in picture
    assert "support from" in picture
    run("distance", "--bootstrap", 2, "--plot", path, stdin=fasta(*(MICE * 5)[:61]))
    assert "support from" not in path.read_text()  # too many branches to label
