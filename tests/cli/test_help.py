"""Help, completion, and tables on a page of 80 columns."""

import re

import pytest

from mlplql.cli.main import COMMANDS, cli
from tests.helpers import SAMPLES, WOODMOUSE, run


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_every_option_once_and_no_ranges(name):
    text = run(name, "--help").out
    listed = re.findall(r"^  (?:-\w, )?(--[a-z-]+)", text, re.MULTILINE)
    options = [p.opts[-1] for p in cli.get_command(None, name).params if p.opts[-1][0] == "-"]
    assert sorted(listed) == sorted([*options, "--help"]) and "<=" not in text and ">=" not in text
    if name == "fit":
        assert listed[:3] == ["--model", "--method", "--format"] and "Reading tables:" in text


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("fit -m kim", ["plain,kimura2", "plain,kimura3", "plain,kimura6"]),
        ("compare -m ising,bl", ["plain,ising,blaisdell"]),
        ("lattice -m t", ["plain,threshold-gaussian"]),
        ("fit -m ./m", ["file,./m"]),
        ("fit --se b", ["plain,block", "plain,bootstrap"]),
        ("fit se", ["file,se"]),
        ("di", ["plain,distance"]),
    ],
)
def test_completion(typed, offered, monkeypatch):
    monkeypatch.setenv("_MLPLQL_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"mlplql {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert run().out.split() == offered


def one_table(text):
    lines = text.splitlines()
    assert sum(line.startswith("──") for line in lines) == 1
    assert max(len(line) for line in lines if not line.startswith("Read")) <= 80
    return lines


def test_windows_show_what_was_asked_for():
    asked = "fit", SAMPLES / "lambda.fasta", "--window", 5000, "--method", "ml,ql"
    lines = one_table(run(*asked, "--focus", "cpg=P[C,G]/pi[G],gc=pi[G]+pi[C]").out)
    assert lines[0].split()[-3:] == ["cpg", "gc", "status"] and "NC_001416.1" in lines[2]
    plain = run(*asked)
    assert "p_A_A" in one_table(plain.out)[0] and "no room in the table" in plain.err


def test_symmetry_with_long_names():
    data = WOODMOUSE.read_text().replace(">", ">Apodemus_sylvaticus_cytochrome_b_")
    lines = one_table(run("distance", "--symmetry", stdin=data.replace("cytochrome", "cyt")).out)
    assert any(line.endswith("Bowker p  Stuart p") for line in lines)
