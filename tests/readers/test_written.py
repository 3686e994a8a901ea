"""Files that the real programs wrote; tests/data/written/make.sh says how."""

import io

import numpy as np
import openpyxl
import pytest

from tests.helpers import DATA, counted, fit, pairs, run, windows

WRITTEN = DATA / "written"
PANEL = "1122\n2331\n1222\n3311\n2113\n1112\n"
LONG = "--column state --id id --time when"


@pytest.mark.parametrize(
    "name",
    [
        *(f"clustalw.{form}" for form in ("aln", "gcg", "nexus", "phylip")),
        *(
            f"seqret.{form}"
            for form in ("clustal", "msf", "nexus", "nexusnon", "phylip", "phylipnon")
        ),
        *("mafft.aln", "hmmalign.aln", "hmmalign.sto", "ncl.nexus"),
    ],
)
def test_an_alignment_reads_like_its_fasta(name):
    assert pairs("", WRITTEN / name) == pairs("", WRITTEN / "mice.fasta")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(
            (name, "")
            for name in ("list.json", "numpy-repr.txt", "numpy.npy", "numpy.txt", "r-list.txt")
        ),
        *(
            (f"{name}.csv", "--wide")
            for name in ("r-wide", "r-wide2", "pandas-wide", "pandas-matrix")
        ),
        *((f"{name}.csv", "--counts") for name in ("r-pairs", "r-table", "pandas-crosstab")),
        ("r-matrix.txt", "--wide"),
        ("numpy.npy", "--wide --no-header --id 0"),
        ("r-long.csv", LONG),
        *(
            (name, LONG)
            for name in ("pandas.parquet", "pandas.arrow", "polars.parquet", "duckdb.parquet")
        ),
        ("libreoffice.xlsx", "--column copy --id id --time hours --sheet visits"),
        ("r-table.txt", "--counts"),
        ("pandas-pairs.csv", "--counts"),
        ("pandas.xlsx", "--wide --sheet WIDE"),
        ("pandas.xlsx", f"{LONG} --sheet 2"),
        ("pandas.xlsx", "--counts --sheet counts"),
    ],
)
def test_a_table_gives_the_panel_or_the_advice_that_fits(name, options):
    found, expected = fit("", WRITTEN / name, *options.split()), fit(PANEL)
    assert (found["parameters"], found["warnings"]) == (expected["parameters"], [])
    if options and not name.endswith(".npy"):
        unasked = run("fit", WRITTEN / name, *options.split()[-2:] * ("--sheet" in options))
        advice = [flag for flag in ("--wide", "--counts", "--column") if flag in unasked.err]
        assert (unasked.status, advice) == (1, options.split()[:1])


def test_merged_ids_long_durations_and_a_hidden_sheet():
    found = fit(
        "", WRITTEN / "xlsxwriter.xlsx", "--column", "state", "--id", "id", "--time", "hours"
    )
    assert (found["parameters"], found["warnings"]) == (fit(PANEL)["parameters"], [])


def test_formulas_that_were_never_calculated_are_no_zeros():
    outcome = run("fit", WRITTEN / "xlsxwriter.xlsx", "--column", "copy")
    assert outcome.refused(1, "row 3", "never calculated")
    assert fit("", WRITTEN / "xlsxwriter.xlsx", "--column", 1, "--sheet", "lookup")["states"] == [
        "x",
        "y",
    ]


def test_rows_numbered_by_r_label_an_unnamed_matrix():
    assert fit("", WRITTEN / "r-unnamed.csv", "--counts")["matrix"] == fit(PANEL)["matrix"]


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("clustalw.pir", "PIR"),
        ("seqret.mega", "MEGA"),
        ("pandas.dta", "Stata"),
        ("r-matrix.rds", "R data"),
        ("pandas.xlsx", "--sheet: wide, long, counts"),
    ],
)
def test_the_rest_are_refused_by_name(name, word):
    assert run("fit", stdin=(WRITTEN / name).read_bytes()).refused(1, word)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["i1", ">u2", "u8", "f4", "U2", "S1"])
@pytest.mark.parametrize("chunk", [7, 4096])
def test_an_array_is_its_text(dtype, chunk):
    values = np.random.default_rng(0).integers(0, 4, (5, 31))
    for array in (values, values.T, values[0], values[0][:, None]):
        rows = array.reshape(1, -1) if array.size == 31 else array
        text = "\n".join("".join(map(str, row)) for row in rows)
        found, expected = (counted(d, 3, chunk) for d in (npy(array.astype(dtype)), text.encode()))
        assert found.states == expected.states
        assert found.stack.tables[2].tolist() == expected.stack.tables[2].tolist()


def test_arrays_with_gaps_and_of_counts():
    assert windows(npy([1, np.nan, 2, 2, 1.0])) == windows("1 NA 2 2 1")
    assert windows(npy(np.array([-128, 127, -128], "i1"))) == windows("-128 127 -128")
    assert fit(npy([[90, 10], [30, 70]]), "--counts")["matrix"] == [[0.9, 0.1], [0.3, 0.7]]
    assert run("fit", stdin=npy([1, 2, 1]) * 2).refused(1, "one array a file")
    assert run("fit", stdin=npy(np.zeros((2, 2, 2)))).refused(1, "(2, 2, 2)")


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def test_workbooks():
    column = [["state"], [1], [2.0], [2], [1]]
    assert windows(workbook(column)) == windows("1 2 2 1")
    offset = [
        ["Title"],
        [],
        [None, "id", "t1", "t2"],
        [None, "u", "a b", "c"],
        [None, "v", "c", "c"],
    ]
    assert windows(workbook(offset), "--wide") == windows("a b,c\nc,c")
    assert run("fit", stdin=workbook([*column, ["=A2"]])).refused(1, "row 6", "formulas")
    assert run("fit", stdin=workbook(column)[:-30]).refused(1, "damaged")
    assert run("fit", "--sheet", 1, stdin="0110").refused(1, ".xlsx")
