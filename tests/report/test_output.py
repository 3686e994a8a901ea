"""What the command line prints, and how it ends."""

import csv
import io
import os
import subprocess
import sys

import numpy as np
import pytest

from mlplql.report.machine import columns
from mlplql.report.machine.columns import LabelColumn, Texts, flattened, long_text, row_of
from mlplql.report.machine.formats import SEPARATORS
from mlplql.report.machine.lines import delimited_line, json_line
from mlplql.report.tables.numbers import estimate_and_interval
from tests.helpers import COMMAND, SAMPLES, fit, run

LAMBDA = SAMPLES / "lambda.fasta"


def test_the_fixed_json_keys():
    record = fit("", LAMBDA, "-m", "kimura")
    fixed = "schema version record model method states transitions skipped objective se_kind status"
    assert record.keys() >= {
        *fixed.split(),
        "notes",
        "parameters",
        "derived",
        "matrix",
        "covariance",
    }
    assert (record["schema"], record["record"], record["model"]) == (
        "mlplql.fit/1",
        None,
        "blaisdell",
    )
    assert record["derived"].keys() >= {"barry_hartigan", "pi_A", "pi_G", "pi_C", "pi_T"}


@pytest.mark.parametrize(("form", "delimiter"), [("tsv", "\t"), ("csv", ",")])
def test_tidy_rows_carry_the_json_numbers(form, delimiter):
    arguments = "fit", LAMBDA, "-m", "kimura2", "--method", "ml,pl2"
    records = {r["method"]: r for r in run(*arguments, "-f", "json").records}
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "-f", form).out), delimiter=delimiter))
    assert len(rows) == 2 * (2 + len(records["ml"]["derived"]))
    for row in rows:
        record = records[row["method"]]
        value = (record["parameters"] | record["derived"])[row["name"]]
        assert {key: None if row[key] == "NA" else float(row[key]) for key in value} == value


def test_the_table_says_what_was_read_and_fits_80_columns():
    outcome = run("fit", "-m", "kimura6", "--method", "all,ql3,pl2", stdin=LAMBDA.read_bytes())
    assert "standard input (DNA, FASTA)" in outcome.out and "48,501 transitions" in outcome.out
    assert "0.2174 (0.0035)  0.2280 (0.0035)  0.2069 (0.0034)" in outcome.out
    assert "PL2 (se)" in outcome.out and max(map(len, outcome.out.splitlines())) <= 80
    assert outcome.err.count("barry_hartigan") == 1
    assert run("fit", LAMBDA, "-q").err == ""


@pytest.mark.parametrize(
    ("command", "sample", "how"),
    [
        ("fit --column rain", "alofi_rain.csv", "table with commas, column 'rain'"),
        ("count", "lambda.fasta", "DNA, FASTA"),
        ("distance", "woodmouse.fasta", "DNA, FASTA"),
        ("regress --column state --id subject", "panel.csv", "table with commas, column 'state'"),
        ("lattice -m ising", "grid.txt", "characters"),
    ],
)
def test_a_long_path_stays_on_one_line(write, command, sample, how):
    path = write((SAMPLES / sample).read_bytes(), "a long name " * 8 + sample)
    assert run(*command.split(), path).out.startswith(f"Read {path} ({how}")


def test_names_from_the_data_stay_text(write):
    long = "x" * 150
    path = write(f"[red] {long} [/b] [red] \u202eab [red]", "\x1b[31m.txt")
    out = run("fit", path).out
    assert f"pi_{long}" in out and "\n[red] " in out and "pi_[/b]" in out
    assert "\x1b" not in out and "\u202e" not in out


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((0.246763, 0.001461, 0.2439, 0.24963), ("0.2468 (0.0015)", "0.2439 to 0.2496")),
        ((1234.5, 99.96, 1038.2, 1430.9), ("1234 (100)", "1038 to 1431")),
        ((-0.0001, 0.5, -1.0, 1.0), ("0.00 (0.50)", "-1.00 to 1.00")),
        ((0.0, None, 0.0, 0.00123), ("0", "0.0000 to 0.0012")),
        ((None, None, 1.25, None), ("NA", "1.250 to inf")),
    ],
)
def test_digits_suit_the_error(numbers, texts):
    value = dict(zip(("estimate", "se", "lower", "upper"), numbers, strict=True))
    assert estimate_and_interval(value) == texts


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("fti", "did you mean 'fit'"),
        ("fit --modle ising", "--model"),
        ("fit -m isng", "did you mean 'ising'"),
        ("fit -f jsno", "did you mean 'json'"),
        ("fit --method mle", "did you mean 'ml'"),
        ("fit --method ql1", "order"),
        ("fit --method pl40", "limit"),
        ("fit --level 95", "0.95"),
        ("fit -m ising --fix bta=1", "did you mean 'beta'"),
        ("fit -m three-state --fix alpha=0.7,beta=0.7", "negative"),
        ("fit -m ising --states a,b,c", "has 2"),
        ("fit --states a,a", "twice"),
        ("fit --group R=AG,Y=GT", "two groups"),
        ("fit --focus x=P[0,7]", "unknown state '7'"),
        ("fit --states 0..2 --focus x=P[0,3]", "unknown state '3'"),
        ("fit --focus p_0_0", "NAME=VALUE"),
        ("fit - -", "only once"),
    ],
)
def test_wrong_usage(arguments, word):
    assert run(*arguments.split(), stdin="0010110").refused(2, word)


def test_the_suffix_of_the_output_decides_the_format(tmp_path):
    assert run("fit", LAMBDA, "-o", tmp_path / "out.csv").out == ""
    assert (tmp_path / "out.csv").read_text() == run("fit", LAMBDA, "-f", "csv").out


def test_version_names_the_counter():
    environment = os.environ | {"MLPLQL_KERNEL": "numpy"}
    assert b"NumPy" in subprocess.check_output([*COMMAND, "--version"], env=environment)


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_start_up_stays_lean():
    assert not imported("fit", "--help") & {"numpy", "yaml", "rich"}
    modules = imported("fit", LAMBDA, "-m", "blaisdell", "--method", "all")
    assert "numpy" in modules and not modules & {"scipy", "Bio", "matplotlib", "numpy.ma"}


def test_a_terminal_gets_help_instead_of_a_wait():
    leader, follower = os.openpty()
    done = subprocess.run([*COMMAND, "fit"], stdin=follower, capture_output=True, timeout=60)
    os.close(leader), os.close(follower)
    assert done.returncode == 2 and b"Examples:" in done.stderr


def test_progress_shows_on_a_terminal(monkeypatch):
    from mlplql.report.messages import stderr as messages

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(messages, "_PATIENCE", -1)
    monkeypatch.setenv("TERM", "xterm")
    for stream, shown in ((Terminal(), True), (io.StringIO(), False)):
        monkeypatch.setattr(sys, "stderr", stream)
        with messages.TerminalMonitor().progress("Reading", 10) as advance:
            advance(5)
        assert ("Reading" in stream.getvalue()) == shown


@pytest.mark.parametrize("form", ["json", "tsv", "csv"])
def test_rows_are_woven_as_they_would_be_written_one_by_one(kernel, form):
    names = ["a", 'b"', "=c,", "é\t", "-1"]
    record = {
        "name": Texts(names),
        "plain": Texts(list("vwxyz")),
        "label": LabelColumn(np.array([1, -1, 0, 1, 1]), ["x y", ["p", "q"], None]),
        "value": {"x": np.array([0.5, np.nan, np.inf, -2.25, 3.0]), "n": np.arange(5)},
        "constant": "100%",
    }
    rows = [row_of(record, k) for k in range(5)]
    expected = [
        json_line(row)
        if form == "json"
        else delimited_line(dict(flattened(row)).values(), SEPARATORS[form])
        for row in rows
    ]
    assert bytes(long_text(record, form, 5)).decode() == "".join(expected)


@pytest.mark.parametrize("form", ["json", "tsv", "csv"])
def test_one_fit_in_parts_is_written_as_in_a_batch(form, monkeypatch, write):
    path = write('a,b "q" é a,b é é "q" a,b a,b -x\n'.encode() * 2)
    asked = "fit", path, "--symbols", "words", "--per-record", "-f", form
    lines = run(*asked).out.splitlines(keepends=True)
    write('a,b "q" é a,b é é "q" a,b a,b -x\n'.encode())
    monkeypatch.setattr(columns, "_AT_ONCE", 5)
    alone = run(*asked).out.splitlines(keepends=True)
    assert len(alone) == (len(lines) + 1) // 2 and alone == lines[: len(alone)]


def test_wide_counts_as_rows_are_those_of_the_count_file():
    asked = "count", LAMBDA, "--width", 9
    rows = [line.split("\t") for line in run(*asked, "-f", "tsv").out.splitlines()[-(4**9) :]]
    assert [int(row[2]) for row in rows] == run(*asked, "-f", "json").record["windows"][8]
    assert rows[2**16][:2] == ["9", "CAAAAAAAA"] and rows[-1][1] == "T" * 9
