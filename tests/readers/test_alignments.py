"""Alignment formats in, and matrix formats out."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from Bio import AlignIO, Phylo
from Bio.Nexus import Nexus
from hypothesis import given
from hypothesis import strategies as st

from mlplql.readers.alignment import read_alignment
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.streams import Source
from mlplql.report.machine.matrices import phylip_names, square_tsv
from tests.helpers import WOODMOUSE, fasta, pairs, run

A, B, C = "AACCGGTTACGTACGT", "AACCGGTTACGTACGA", "AACCGGT-ACGTACTT"
DOTS = "...............A", ".......-......T."
NEXUS = """#NEXUS
begin data;
dimensions ntax=3 nchar=16;
format datatype=dna gap=- {};
matrix
{}
;
end;
"""
LAYOUTS = {
    "phylip": f"3 16\ns0        {A}\ns1        {B}\ns2        {C}\n",
    "relaxed": f" 3 16\n\ns0 {A}\ns1\t{B}\ns2 {C}\n",
    "interleaved": f"3 16 I\ns0 {A[:9]}\ns1 {B[:9]}\ns2 {C[:9]}\n\n{A[9:]}\n{B[9:]}\n{C[9:]}\n",
    "sequential": f"3 16\ns0\n{A[:9]}\n{A[9:]}\ns1\n{B}\ns2 {C[:4]}\n{C[4:]}\n",
    "phylip dots": f"3 16\ns0 {A}\ns1 {DOTS[0]}\ns2 {DOTS[1]}\n",
    "clustal": f"CLUSTAL W (1.83) multiple sequence alignment\n\n\ns0  {A}\ns1  {B}\ns2  {C}\n",
    "stockholm": f"# STOCKHOLM 1.0\ns0 {A}\ns1 {B}\ns2 {C.replace('-', '.')}\n//\n",
    "nexus": NEXUS.format("", f"s0 {A}\n's1' {B} [a comment]\ns2 {C}"),
    "nexus dots": NEXUS.format("matchchar=.", f"s0 {A}\ns1 {DOTS[0]}\ns2 {DOTS[1]}"),
    "fasta dots": fasta(A, B, C.replace("-", ".")),
}


def matrix_of(text, header):
    return np.array([line.split()[1:] for line in text.splitlines()[header:]], float)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("newline", "encoding"), [("\n", "utf-8"), (" \r\n", "utf-16"), ("\r", "utf-8-sig")]
)
def test_every_layout_reads_like_fasta(layout, newline, encoding):
    assert pairs(LAYOUTS[layout].replace("\n", newline).encode(encoding)) == pairs(fasta(A, B, C))


@pytest.mark.parametrize(
    "form", ["phylip", "phylip-relaxed", "phylip-sequential", "clustal", "stockholm", "nexus"]
)
def test_woodmouse_as_biopython_writes_it(form):
    converted = io.StringIO()
    AlignIO.convert(WOODMOUSE, "fasta", converted, form, molecule_type="DNA")
    assert pairs(converted.getvalue()) == pairs("", WOODMOUSE)


def test_strict_names_may_hold_spaces_and_touch_the_sequence():
    assert ("B. virgini", "Hesperorni") in pairs(f"2 16\nB. virgini{A}\nHesperorni{B}\n")


def test_dots_in_fasta_are_gaps_with_a_note():
    assert "no match character" in run("distance", stdin=fasta(A, *DOTS)).err


@pytest.mark.parametrize(
    "layout", ["phylip", "relaxed", "clustal", "stockholm", "nexus", "fasta dots"]
)
def test_errors_name_the_record(layout):
    text = LAYOUTS[layout]
    assert run("distance", stdin=text.replace(B, B[:-1])).refused(1, "'s1'", "15 sites")
    assert run("distance", stdin=text.replace("s2", "s0")).refused(1, "'s0'", "more than once")
    assert run("distance", stdin=text.replace(B, B[:-1] + "!")).refused(1, "s1", "!")


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (fasta(A), "at least two"),
        ("CLUSTAL W\n", "ends too early"),
        (f"2 16\ns0        {A}\ns1        AC\nGT\n", "PHYLIP"),
        (fasta("", ""), "no sequence"),
        (LAYOUTS["stockholm"][:-3], "truncated"),
        (LAYOUTS["stockholm"] * 2, "2 alignments"),
        (LAYOUTS["phylip"] * 2, "one whole alignment"),
        (LAYOUTS["interleaved"][:-2], "'s2'"),
        ("#NEXUS\nbegin trees;\nend;\n", "no DATA"),
    ],
)
def test_unusable_alignments(text, word):
    assert run("distance", stdin=text).refused(1, word)


@pytest.mark.parametrize("model", [[], ["-m", "kimura2"]])
def test_the_matrix_holds_the_long_numbers(model):
    text = run("distance", WOODMOUSE, *model, "-f", "matrix").out
    names, matrix = text.splitlines()[0].split("\t")[1:], matrix_of(text, 1)
    for (first, second), record in pairs("", WOODMOUSE, *model).items():
        assert matrix[names.index(first), names.index(second)] == pytest.approx(
            record["distance"], abs=1e-10
        )


@given(st.lists(st.floats(-20, 20) | st.just(np.nan), min_size=1, max_size=9))
def test_matrix_digits(values):
    cells = list(square_tsv(np.array([values]), ["a"], ["b"] * len(values)))[1].split()[1:]
    assert [float(c.replace("NA", "nan")) for c in cells] == pytest.approx(
        values, abs=6e-11, nan_ok=True
    )


def test_tree_formats_average_a_directed_kind():
    directed = run("distance", WOODMOUSE, "-f", "phylip")
    paralinear = run("distance", WOODMOUSE, "-f", "phylip", "--kind", "paralinear")
    assert "averaged" in directed.err and paralinear.err == ""
    assert matrix_of(directed.out, 1) == pytest.approx(matrix_of(paralinear.out, 1), abs=2e-10)


@pytest.mark.parametrize("form", ["phylip", "nexus"])
def test_tree_formats_refuse_an_undefined_distance(form):
    data = fasta("ACGT", "ACGT", "CAGT")
    assert run("distance", "-f", form, stdin=data).refused(1, "'s2'", "determinant", "--undefined")
    assert (
        run("distance", "-f", form, "--undefined", 12, stdin=data).out.count("12.0000000000") == 4
    )


@given(
    st.lists(
        st.sampled_from(["Homo_sapie", "Homo_sap", "a", ""]).flatmap(
            lambda start: st.text("n_12 (é", max_size=3).map(start.__add__)
        ),
        unique=True,
    ),
    st.booleans(),
)
def test_phylip_names_never_collide(names, long):
    labels = phylip_names(names, long=long)
    assert len(set(labels)) == len(names)
    for name, label in zip(names, labels, strict=True):
        assert (
            label.isascii() and label and not set(label) & set(" (") and (long or len(label) <= 10)
        )
        assert label == name or not name or len(name) > 10 or set(name) & set(" (é")


RENAMED = WOODMOUSE.read_text().replace(">No", ">Apodemus_sylvaticus(wood):")


@pytest.mark.skipif(not shutil.which("phylip"), reason="PHYLIP is not installed")
def test_neighbor_builds_a_tree_that_biopython_reads(tmp_path):
    outcome = run("distance", "-f", "phylip", "--kind", "paralinear", stdin=RENAMED)
    (tmp_path / "infile").write_text(outcome.out)
    subprocess.run(
        ["phylip", "neighbor"], input=b"Y\n", cwd=tmp_path, check=True, capture_output=True
    )
    tree = Phylo.read(tmp_path / "outtree", "newick")
    labels = [line.split()[-1] for line in outcome.err.splitlines()]
    assert sorted(tip.name for tip in tree.get_terminals()) == sorted(labels) and len(labels) == 15
    assert tree.distance(labels[0], labels[1]) == pytest.approx(0.01876, abs=0.004)


def test_biopython_reads_our_nexus():
    text = run("distance", "-f", "nexus", stdin=RENAMED).out
    nexus = Nexus.Nexus(io.StringIO(text))
    assert nexus.ntax == 15 and [block.title for block in nexus.unknown_blocks] == ["distances"]
    rows = nexus.unknown_blocks[0].commandlines[0][-1].splitlines()
    assert rows[1].split()[0] == "'Apodemus_sylvaticus(wood):305'"
    assert matrix_of("\n".join(rows).strip(), 1)[0, 1] == pytest.approx(0.0187605, abs=1e-6)


def test_tables_for_small_and_large_alignments():
    small = run("distance", WOODMOUSE).out
    assert "0.0206 (0.0056)" in small and max(map(len, small.splitlines()[1:])) <= 80
    large = run("distance", stdin=WOODMOUSE.read_text() + RENAMED).out
    assert "from No305\nApodemus_sylvaticus(wood):305 " in large


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_heat_map(tmp_path, name, start):
    data = fasta("ACGT", "ACGT", "CAGT").replace("s1", "$\\bad$中")
    assert run("distance", "--plot", tmp_path / name, stdin=data).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@given(
    st.lists(st.sampled_from(["cat", "GATA", "Homo_sapie", "a1", "rat"]), min_size=2, unique=True),
    st.sampled_from([5, 10, 12, 30]),
    st.sampled_from(["{:<10}{}", "{} {}", "{}\n{}"]),
    st.booleans(),
    st.randoms(use_true_random=False),
)
def test_phylip_over_several_lines(names, width, first_line, interleaved, random):
    rows = ["ACGT" + "".join(random.choices("ACGT-", k=26)) for _ in names]
    lines = [[row[k : k + width] for k in range(0, 30, width)] for row in rows]
    if interleaved and "\n" in first_line:  # as PAML has it, with positions
        body = [
            *names,
            *(
                line
                for k, own in enumerate(zip(*lines, strict=True))
                for line in (str(1 + k * width), *own)
            ),
        ]
    else:
        lines = [
            [first_line.format(name, own[0]), *own[1:]]
            for name, own in zip(names, lines, strict=True)
        ]
        body = [
            line for own in (zip(*lines, strict=True) if interleaved else lines) for line in own
        ]
    text = "\n".join([f"{len(names)} 30 {'I' if interleaved else 'S'}", *body, "", "// notes"])
    fasta = "".join(f">{name}\n{row}\n" for name, row in zip(names, rows, strict=True))
    found, expected = (
        read_alignment(Source("x", own.encode()), ReadOptions(), complete=False)
        for own in (text, fasta)
    )
    assert (found.names, found.codes.tolist()) == (expected.names, expected.codes.tolist())
    fewer = text.replace(str(len(names)), str(len(names) - 1), 1)
    assert run("count", stdin=fewer).status == 1


@pytest.mark.parametrize("form", ["phylip", "nexus", "matrix"])
def test_distances_are_no_alignment(form):
    matrix = run("distance", WOODMOUSE, "-f", form).out
    assert run("distance", stdin=matrix).refused(1, "matrix of distances")
