"""Take what the data proves, warn where it only suggests, and in doubt ask."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import CHUNKS, SAMPLES, assert_counts, counted, fit, pairs, run, windows

BASES = "ACGTTGCAAGCTTACGATCGGATCCA"
TIMED = "--column s --time t"


def timed(*times):
    return "t;s\n" + "".join(f"{time};{'abcde'[k]}\n" for k, time in enumerate(times))


@pytest.mark.parametrize(
    ("text", "options", "meant"),
    [
        ("# state\n0\n1\n# more\n1\n0\n", "", "0 1 1 0"),
        ("#.#..#", "", "# . # . . #"),
        ("sun\n#N/A\nsun\nrain\nsun", "", "sun NA sun rain sun"),
        ('"x"\n"a"\n"b"\n"a"\n', "", "a b a"),
        ("weather\n1\n2\n1\n", "", "1 2 1"),
        ("0\nsun\nrain\nsun\n", "", "sun rain sun"),
        ("sequence\n0010110101\n0110\n", "", "0 0 1 0 1 1 0 1 0 1\n0 1 1 0"),
        ("1.000000000000000000e+00\n2.000000000000000000e+00\nnan\n" * 2, "", "1 2 NA 1 2 NA"),
        (
            "\n".join([str(k) for k in range(10, 100)] * 2),
            "",
            " ".join([str(k) for k in range(10, 100)] * 2),
        ),
        ("(0,5]\n(5,9]\n(0,5]\n", "", "(0,5];(5,9];(0,5]"),
        ("['light rain', 'sun', None, 'sun']", "", "light rain,sun,NA,sun"),
        ("[np.int64(1), np.int64(2), np.int64(1)]", "", "1 2 1"),
        ("[0. 1.\n 1.]\n[1. 0.]", "", "0 1 1\n1 0"),
        (' [1] "dry" "wet day"\n [3] "dry"\n', "", "dry,wet day,dry"),
        ("a > b > b\nb > a\n", "", "a b b\nb a"),
        ("paid ad->mail->paid ad\n", "", "paid ad,mail,paid ad"),
        ("A-B-B\nB-A\n", "", "A B B\nB A"),
        ("eat|walk|eat\nwalk\n", "", "eat,walk,eat\nwalk"),
        ("a+b+a", "--separator +", "a b a"),
        ("+-++-", "", "+ - + + -"),
        ("1-5 0 6+ 0 1-5", "", "1-5,0,6+,0,1-5"),
        ("1|2 1|2 0|1", "", "1|2,1|2,0|1"),
        ("id,path\n1,a > b > a\n2,b > a\n", "--column path", "a b a\nb a"),
        (
            "path,n\na>b,3\nb>a,0\nb>b,1\n",
            "--column path --separator > --weight n",
            "a b\n" * 3 + "b b",
        ),
        ("id,path\n1,0110\n2,10\n", "--column path --separator=", "0 1 1 0\n1 0"),
        ("i,s,n\n1,a,2\n1,b,2\n2,b,1\n2,b,1\n", "--column s --id i --weight n", "a b\na b\nb b"),
        ("n,t1,t2\n2,a,b\n1,b,b\n", "--wide --weight n", "a b\na b\nb b"),
        ('"","id","t1","t2"\n"1",1,1,2\n"2",2,2,2\n', "--wide", "1 2\n2 2"),
        ("patient,sex,w1,w2,arm\n1,1,1,2,2\n2,2,2,2,1\n", "--wide", "1 2\n2 2"),
        ("id,baseline,w1,w2\n1,1,2,2\n2,2,2,1\n", "--wide", "1 2 2\n2 2 1"),
        (
            "id,intro,w1,w2\n1,ill,ill,well\n2,well,well,ill\n",
            "--wide",
            "ill ill well\nwell well ill",
        ),
        ("weight,male,Nov.93,Dec.93,Jan.94\n.3,no,a,b,b\n.5,yes,b,a,a\n", "--wide", "a b b\nb a a"),
        ("1,1,2\n2,2,1\n3,1,1\n", "--wide", "1 2\n2 1\n1 1"),
        ("id,t,s\n1,1,a\n1,1,b\n1,2,a\n", f"{TIMED} --id id --ties order", "a b a"),
        ("id,t,s\n1,1,a\n1,1,b\n1,2,b\n", f"{TIMED} --id id --ties first", "a b"),
        ("id,t,s\n1,1,b\n1,1,a\n1,2,b\n", f"{TIMED} --id id --ties last", "a b"),
        (timed("2024Q1", "2023Q4", "2024Q2"), TIMED, "b a c"),
        (timed("feb", "March", "APRIL"), TIMED, "a b c"),
        (timed("2024-01-01 10:00 +0200", "2024-01-01 07:00 UTC"), TIMED, "b a"),
        (timed(20240201, 20240131, 20240202), TIMED, "b a c"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_proved_is_taken(text, options, meant):
    assert windows(text, *options.split()) == windows(meant, "--symbols", "words")
    assert "doubtful-input" not in fit(text, *options.split())["warnings"]


@pytest.mark.parametrize(
    ("text", "options", "transitions", "advice"),
    [
        ("start\na\nb\na\n", "", 3, "header"),
        ("A C - -\nC A C A\n", "", 6, "--missing=-"),
        ("2\n1\n-1\n2\n", "", 3, "--missing=-1"),
        ("t1,t2,t3\nA,*,B\nB,A,%\nA,A,B\n", "--wide", 6, "--missing '*,%'"),
        ("a > b c > a b > > c", "", 9, "--separator"),
        ("C>T\nG>A\nC>T\n", "", 2, "--separator '>'"),
        ("AAA\nAA\nBBB\nAA\n" * 3, "", 18, "--symbols lines"),
        ("90 10\n10 90\n", "", 2, "--counts"),
        ("ann a b a\nbob b b\ncy a b\n", "", 7, "--wide"),
        ("0.53\n0.21\n0.77\n0.12\n", "", 3, "only once"),
        (">p\nNAKADAASSDATANAKADASNDANAARS\n", "", 27, "--alphabet"),
        ("id,t1,t10,t2\n1,a,b,a\n2,b,a,b\n", "--wide", 4, "so they were sorted"),
        ("id,2005,2004\n1,a,b\n2,b,a\n", "--wide", 2, "left to right"),
        ("id,t,s\n1,1,a\n1,2,a\n2,1,b\n", "--column s", 2, "--id id"),
        (
            "k,t,s\n" + "".join(f"{k},{t},{'aab'[int(t) - 1]}\n" for k in "uv" for t in "123"),
            "--column s",
            5,
            "--id k",
        ),
        (
            "id,t,s\n1,1,a\n1,2,b\nNA,1,b\nNA,1,b\n",
            f"{TIMED} --id id",
            1,
            "2 rows with the id 'NA'",
        ),
        (timed("30/12/68", "30/12/69"), TIMED, 1, "--time-format"),
        (timed(31012024, "01022024"), TIMED, 1, "--time-format %d%m%Y"),
        (timed("2023.9", "2023.10"), TIMED, 1, "--time-format %Y.%m"),
        (timed("Dec", "Jan"), TIMED, 1, "rows were moved"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_suggested_gets_a_warning(text, options, transitions, advice):
    record = fit(text, *options.split())
    assert (record["transitions"], record["warnings"][0]) == (transitions, "doubtful-input")
    assert any(advice in note for note in record["notes"])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ((SAMPLES / "onegin.csv").read_text(), "", "--counts"),
        ("from,to,count\na,a,90\na,b,10\nb,a,30\n", "--wide", "--counts"),
        ("s1,home,cart\ns2,home,home,exit\ns3,cart,home\n", "", "--wide"),
        (
            "".join(f"{k},{t},{k * t % 3}\n" for k in (1, 2) for t in range(1, 6)),
            "",
            "--column 3 --id 1",
        ),
        ("id,smokes,w1,w2\n1,1,2,2\n2,2,2,1\n", "--wide", "'smokes' may or may not"),
        ("id,age1,s1,age2,s2\n1,30,a,31,b\n2,40,b,41,b\n", "--wide", "two series"),
        (timed(1, 1), TIMED, "--ties"),
        ("n,t1,t2\n-1,a,b\n1,b,b\n", "--wide --weight n", "line 2: the weight '-1' is not from 0"),
        ("i,s,n\n1,a,2\n1,b,3\n", "--column s --id i --weight n", "differ in weight"),
        ("90 10\n30 70\n", "--counts --states a,b,c", "2 rows"),
        ("[0 1 ... 1 0]", "", "left out"),
        ("[[0, 1], [1, 0]", "", "never closes"),
        ("[1] 1 2\n[4] 2 1\n", "", "line 2"),
        ("<!DOCTYPE html>\n<p>gone</p>\n", "--column p", "HTML"),
        ("{\\rtf1\\ansi ACGT}", "", "RTF"),
        ("version x/git-lfs/spec/v1\noid sha256:00\nsize 1\n", "", "LFS"),
        ("c1\t.\tgene\t1\t50\t.\t+\t.\tID=g1\n", "", "GFF"),
        ('#!x\nc1\tx\texon\t1\t50\t.\t+\t.\tgene_id "g";\n', "", "GTF"),
        ("track name=x\nchr1\t0\t200\tE3\nchr1\t200\t400\tE1\n", "", "BED"),
        (f"S\t1\t{BASES}\nL\t1\t+\t1\t-\t0M\n", "", "GFA"),
        ("a score=0\ns hg.chr1 0 8 + 100 ACGTACGT\n", "", "MAF"),
        ("ID   X_HUMAN   Reviewed;   4 AA.\nSQ   SEQUENCE\n     MKLV\n//\n", "", "SwissProt"),
        ("PAR1\x15\x04\x15", "", "Parquet"),
        (f"Loading module\n>s1\n{BASES}\n", "", "FASTA under 1 stray line"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_doubt_is_refused_with_what_to_do(text, options, words):
    assert run("fit", *options.split(), stdin=text).refused(1, words)


def test_options_win():
    assert fit("a>b>a", "--symbols", "chars")["states"] == [">", "a", "b"]
    assert fit("0 1 -1 0", "--states", "-1..1")["warnings"] == []
    assert fit("90 10\n30 70\n", "--symbols", "words")["transitions"] == 2
    assert (
        fit("chr1\t0\t200\tE3\nchr1\t200\t400\tE1\n", "--column", 4, "--no-header")["transitions"]
        == 1
    )


@pytest.mark.parametrize("headed", [True, False])
def test_a_few_rows_of_9000_cells(headed):
    rows = [
        ",".join(["dry weather", "wet weather"][k % step == 0] for k in range(9000))
        for step in (2, 3, 5)
    ]
    header = ["id," + ",".join(f"time_point_{k}" for k in range(9000))] * headed
    text = "\n".join(header + [f"{k}," * headed + row for k, row in enumerate(rows)])
    assert windows(text, "--wide") == windows("\n".join(rows), "--symbols", "words")


@pytest.mark.parametrize(
    ("text", "options", "states", "counts"),
    [
        (",A,B,D\nA,9,8,2\nB,1,8,1\n", "", "ABD", [9, 8, 2, 1, 8, 1, 0, 0, 0]),
        (",B,D\nA,8,2\nB,8,1\nD,0,3\n", "", "ABD", [0, 8, 2, 0, 8, 1, 0, 0, 3]),
        ("90 10\n30 70\n", "--states b,a", "ba", [90, 10, 30, 70]),
        ("50 10 3\n10 40 8\n3 8 20\n", "", "123", [50, 10, 3, 10, 40, 8, 3, 8, 20]),
        ("a,b\n90,10\n30,70\n", "", "ab", [90, 10, 30, 70]),
        (",a,b,n\na,1,2,3\nb,3,4,7\n", "", "ab", [1, 2, 3, 4]),
        ("     [,1] [,2]\n[1,]   90   10\n[2,]   30   70\n", "", "12", [90, 10, 30, 70]),
        ("to,from,n\nb,a,3\na,b,1\nb,A,2\nNA,a,7\n", "", "ab", [0, 5, 1, 0]),
        ("a a 90\na b 10\nb a 30\n", "", "ab", [90, 10, 30, 0]),
    ],
)
def test_forms_of_counts(text, options, states, counts):
    found, tables, _, _ = windows(text, "--counts", "--width", 2, *options.split())
    assert (found, tables[1]) == (list(states), counts)


def test_an_unlabelled_matrix_does_not_guess_a_models_states():
    assert run("fit", "--counts", "-m", "kimura2", stdin="1 2 3 4\n" * 4).refused(1, "--states")


@given(
    st.lists(st.lists(st.integers(0, 2), min_size=3, max_size=60), min_size=2, max_size=8),
    st.sampled_from([" -> ", "→", "|", " "]),
    CHUNKS,
)
def test_comments_and_separators_across_chunks(kernel, records, mark, chunk):
    lines = [
        mark.join("xyz"[k] for k in record) + "\n# " + "a remark " * len(record)
        for record in records
    ]
    tally = counted(
        "\n".join(["# top", *lines]).encode(), 2, chunk, states=tuple("xyz"), separator=mark
    )
    assert_counts(tally.stack, records)


NEXUS = (
    "#NEXUS\nbegin taxa; taxlabels a 'b c'; end;\n"
    "begin data; dimensions ntax=2 nchar=4;\nformat {};\nmatrix\n{}\n;\nend;\n"
)


@pytest.mark.parametrize(
    "text",
    [
        NEXUS.format("datatype=dna", "a ACG{AC}\n'b c' ACT(A G)")
        + "begin sets; charset p = 1-.\\3; end;",
        NEXUS.format("datatype=DNA interleave", "a AC [it's [nested]]\n'b c' AC\n\na G?\n'b c' T?"),
        NEXUS.format("missing=0", "a AC\nG0 'b c' A C T 0"),
        NEXUS.format("transpose", "s1 AA\ns2 CC\ns3 GT\ns4 ??"),
        NEXUS.format("nolabels", "ACG?\nACT?"),
        " 2 4\na         AC\n          G-\nb c       AC\n          T-\n",
    ],
    ids=range(6),
)
def test_layouts_of_one_alignment(text):
    assert pairs(text, "--kind", "jc69")["a", "b c"]["distance"] == pytest.approx(0.4408, abs=1e-4)


def test_a_declared_alphabet_is_believed():
    genbank = (
        "LOCUS       P1                         8 aa            linear   BCT 01-JAN-2020\n"
        "ORIGIN\n        1 acgtacgt\n//\n"
    )
    for text in (NEXUS.format("datatype=protein", "a ACGT\n'b c' ACGT"), genbank):
        assert fit(text)["inputs"][0]["alphabet"] == "protein"


def test_case_in_nexus():
    def nexus(form, matrix):
        return (
            f"#NEXUS\nbegin data; dimensions ntax=2 nchar=4; format {form}; matrix\n{matrix};end;"
        )

    folded = nexus("missing=x matchchar=m interleave", "One 01\nb Xm\nONE 10\nB M1")
    assert windows(folded) == windows("0 1 1 0\nNA 1 1 1")
    respected = nexus('respectcase symbols="a A" missing=x', "p aAAa\nq aaxA")
    assert run("fit", stdin=respected).refused(1, "RESPECTCASE", "--case-sensitive")
    assert windows(respected, "--case-sensitive") == windows(
        "a A A a\na a NA A", "--case-sensitive", "--alphabet", "symbols"
    )
    assert windows(nexus("datatype=dna respectcase", "p acGT\nq ACgt")) == windows("ACGT\nACGT")
    assert windows(nexus('equate="p=0"', "a 01pP\nb 1100")) == windows("0 1 0 P\n1 1 0 0")


def test_nexus_names_differ_by_more_than_case():
    outcome = run("distance", "-f", "nexus", "--kind", "jc69", stdin=">a\nAC\n>A\nAC\n>a.2\nAC\n")
    assert "    a\n    A.3\n    a.2\n" in outcome.out and "'A' is written as A.3" in outcome.err
