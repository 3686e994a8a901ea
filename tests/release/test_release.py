"""What each release offered still holds. Keys, columns and options may be added."""

import csv
import json

import pytest

from tests.helpers import DATA, ROOT, run
from tests.release.cases import CASES
from tests.release.interface import command_options, python_names
from tests.release.record import RECORD, RELEASES

STATUSES = json.loads((RECORD / "statuses.json").read_text())
FREE_TO_CHANGE = ("notes", "version", "description")
ROUNDING = 1e-13  # what a covariance that is zero in theory comes out as
# From one processor to another, the release itself moves by up to 7e-6 in these: the Gaussian
# lattice's Hessian is found by differences, and a profile limit by a search.
COARSER = ("lattice-gaussian", "lattice-nugget", "lattice-boundary", "distance-model")


def recorded(name):
    return dict(map(json.loads, (RECORD / name).read_text().splitlines()))


def assert_holds(old, new, rel=1e-6, place=""):
    if isinstance(old, dict):
        assert isinstance(new, dict) and old.keys() <= new.keys(), place
        for key in old:
            if key in FREE_TO_CHANGE:
                assert type(old[key]) is type(new[key]), f"{place}/{key}"
            else:
                assert_holds(old[key], new[key], rel, f"{place}/{key}")
    elif isinstance(old, list):
        assert isinstance(new, list) and len(old) == len(new), place
        for k, pair in enumerate(zip(old, new, strict=True)):
            assert_holds(*pair, rel, f"{place}/{k}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=rel, abs=ROUNDING), place
    else:
        assert (new, type(new)) == (old, type(old)), place


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def table(text, delimiter):
    header, *rows = csv.reader(text.splitlines(), delimiter=delimiter)
    return header, [
        {
            key: cell if key in FREE_TO_CHANGE else number_or_text(cell)
            for key, cell in zip(header, row, strict=True)
        }
        for row in rows
    ]


@pytest.mark.parametrize("name", CASES)
def test_output(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    old, outcome = (RECORD / name).read_text(), run(*CASES[name].split())
    assert outcome.status == STATUSES[name], outcome.err
    rel = 3e-5 if name.startswith(COARSER) else 1e-6
    if name.endswith(".json"):
        assert_holds(list(map(json.loads, old.splitlines())), outcome.records, rel)
    elif name.endswith((".tsv", ".csv", "fit.matrix", ".bedgraph")):
        delimiter = "," if name.endswith(".csv") else "\t"
        above = "record\tstart\tend\tvalue\n" if name.endswith(".bedgraph") else ""
        old_header, old_rows = table(above + old, delimiter)
        header, rows = table(above + outcome.out, delimiter)
        assert header[: len(old_header)] == old_header, "new columns go at the right"
        assert_holds(old_rows, rows, rel)
    else:
        assert outcome.out == old


@pytest.mark.parametrize(
    "new",
    [{"a": 1.00001, "b": [None]}, {"a": 1.0}, {"a": 1.0, "b": [0.0]}, {"a": None, "b": [None]}],
)
def test_the_comparison_sees_a_change(new):
    old = {"a": 1.0, "b": [None]}
    assert_holds(old, {"a": 1.0000001, "b": [None], "added": 2})
    with pytest.raises(AssertionError):
        assert_holds(old, new)


@pytest.mark.parametrize("release", RELEASES)
def test_python_names_and_signatures(release):
    today = python_names()
    for name, old in recorded(f"python-{release}.jsonl").items():
        assert name in today
        if old is None:
            continue
        new = {parameter["name"]: parameter for parameter in today[name]}
        for place, parameter in enumerate(old):
            if parameter["default"] is None:  # what was required may have become optional
                new[parameter["name"]]["default"] = None
            assert new.pop(parameter["name"]) == parameter, name
            if parameter["kind"] != "KEYWORD_ONLY":
                assert today[name][place] == parameter, name
        assert all(added["default"] is not None for added in new.values()), name


@pytest.mark.parametrize("release", RELEASES)
def test_options(release):
    today = command_options()
    for command, options in recorded(f"options-{release}.jsonl").items():
        for spelling, old in options.items():
            new, place = today[command][spelling], f"{command} {spelling}"
            assert new["flag"] == old["flag"], place
            assert new["repeatable"] >= old["repeatable"], place
            assert new["required"] <= old["required"], place
            assert not new["choices"] or set() < set(old["choices"]) <= set(new["choices"]), place
        added = today[command].keys() - options.keys()
        assert not any(today[command][spelling]["required"] for spelling in added), command


def test_a_stored_fit_of_format_1_has_nothing_that_a_new_one_lacks(monkeypatch):
    monkeypatch.chdir(ROOT)
    stored = list(map(json.loads, (DATA / "fit-1.json").read_text().splitlines()))
    assert {record["schema"] for record in stored} == {"mlplql.fit/1"}
    assert_holds(stored, run(*CASES["fit-every-method.json"].split()).records)
