"""Each function gives what its command gives."""

import copy
import dataclasses
import inspect
import io
import json
import pickle
import typing

import click
import numpy as np
import pandas as pd
import pytest

import mlplql
from mlplql.cli.main import COMMANDS, cli
from tests.helpers import SAMPLES, WOODMOUSE, run

SEQ, HEART, PANEL = (SAMPLES / name for name in ("seq.fasta", "heart.csv", "panel.csv"))
TWO = {"alpha": 0.1, "beta": 0.3}
VISITS = {"column": "state", "id": "patient"}
CALLS = {
    "fit": (
        lambda: mlplql.fit(SEQ, "kimura2", steps=[2], se="block"),
        f"{SEQ} -m kimura2 --steps 2 --se block",
    ),
    "fit by methods": (lambda: mlplql.fit(SEQ, method="all"), f"{SEQ} --method all"),
    "fit by windows": (
        lambda: mlplql.fit(
            SEQ, "kimura2", method=["ml", "ql"], window=900, focus={"r": "gamma/alpha"}
        ),
        f"{SEQ} -m kimura2 --method ml,ql --window 900 --focus r=gamma/alpha",
    ),
    "fit by records": (lambda: mlplql.fit(WOODMOUSE, per_record=True), f"{WOODMOUSE} --per-record"),
    "fit by groups": (
        lambda: mlplql.fit(HEART, by="sex", absorbing="dead", **VISITS),
        f"{HEART} --by sex --absorbing dead --column state --id patient",
    ),
    "distance": (lambda: mlplql.distance(WOODMOUSE, symmetry=True), f"{WOODMOUSE} --symmetry"),
    "compare": (
        lambda: mlplql.compare(SEQ, "kimura2", order=range(2)),
        f"{SEQ} -m kimura2 --order 0,1",
    ),
    "check": (
        lambda: mlplql.check(SEQ, "kimura2", replicates=9),
        f"{SEQ} -m kimura2 --replicates 9",
    ),
    "score": (
        lambda: mlplql.score(WOODMOUSE, {"x": SAMPLES.parent / "tests/data/fit-1.json"}),
        f"{WOODMOUSE} --chain x={SAMPLES.parent}/tests/data/fit-1.json",
    ),
    "forecast": (
        lambda: mlplql.forecast(SAMPLES / "ratings.csv", steps=[5], start="BB"),
        f"--chain {SAMPLES}/ratings.csv --steps 5 --start BB",
    ),
    "regress": (
        lambda: mlplql.regress(
            PANEL, column="state", id=1, covariates=["age"], predict={"age": 50}
        ),
        f"{PANEL} --column state --id 1 --covariates age --predict age=50",
    ),
    "lattice": (
        lambda: mlplql.lattice(SAMPLES / "grid.txt", field=True),
        f"{SAMPLES}/grid.txt --field",
    ),
    "efficiency": (
        lambda: mlplql.efficiency("symmetric", vary={"theta": (0.1, 0.4, 3)}, target_se=0.01),
        "-m symmetric --vary theta=0.1:0.4:3 --target-se 0.01",
    ),
    "least-false": (
        lambda: mlplql.least_false("symmetric", TWO, truth="two-state"),
        "-m symmetric --truth two-state --at alpha=0.1,beta=0.3",
    ),
    "study": (
        lambda: mlplql.study("two-state", TWO, replicates=20, seed=np.int64(1)),
        "-m two-state --at alpha=0.1,beta=0.3 --replicates 20 --seed 1",
    ),
}
NO_PLOT = {"check", "least-false", "study"}


def with_notes_counted(record):
    """Each face spells the options in a note its own way."""
    return record | {"notes": len(record.get("notes", ()))}


@pytest.mark.parametrize("name", CALLS)
def test_a_function_gives_what_its_command_does(name, tmp_path):
    result, command = CALLS[name][0](), [name.split()[0], *CALLS[name][1].split()]
    items = [result] if isinstance(result, mlplql.Fit | mlplql.Forecast) else list(result)
    expected = run(*command, "-f", "json").records
    found = [i if isinstance(i, dict) else i.to_dict() for i in items]
    assert list(map(with_notes_counted, found)) == list(map(with_notes_counted, expected))

    result.save(tmp_path / "out.tsv")
    text = (tmp_path / "out.tsv").read_text()
    assert text == run(*command, "-f", "tsv").out
    table = pd.read_csv(io.StringIO(text), sep="\t", dtype=str).drop(
        columns="notes", errors="ignore"
    )
    frame = result.to_frame()
    assert list(frame) == text.partition("\n")[0].split("\t")
    for column, texts in table.items():
        cells = ["" if pd.isna(cell) else cell for cell in frame[column]]
        pairs = zip(cells, texts.fillna(""), strict=True)
        assert all(cell == type(cell)(float(t) if cell != str(cell) else t) for cell, t in pairs), (
            column
        )

    shown = repr(result)
    assert (
        "--" not in shown and max(map(len, shown.splitlines()[1:])) <= 80 and shown.count("\n") < 90
    )
    assert "<table>" in result._repr_html_()
    if name in NO_PLOT:
        with pytest.raises(mlplql.UsageError, match="no plot"):
            result.plot()
    else:
        assert result.plot().axes


# What says where the output goes is a method of the result; the rest have a reason each.
NOT_KEYWORDS = {"format", "output", "quiet", "plot", "strict", "files_from"}
EXCEPTIONS = {
    "check": {"scheduler"},  # which it refuses
    "count": {"pseudocount"},  # for MEME output
    "score": {"chain"},  # `chains`
    "simulate": {"chain", "grid", "design", "covariates", "factors", "id", "threads"},
}


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "models"])
def test_the_keywords_are_the_options(name):
    options = {
        option.opts[-1].lstrip("-").replace("-", "_"): option.to_info_dict()["default"]
        for option in cli.get_command(None, name).params
        if isinstance(option, click.Option)
    }
    keywords = inspect.signature(getattr(mlplql, name.replace("-", "_"))).parameters
    own = keywords.keys() - {"data", "paths", "chains"}
    assert own == options.keys() - NOT_KEYWORDS - EXCEPTIONS.get(name, set())
    for keyword in own - {"counts"}:  # which in `fit` may also be the data
        if isinstance(usual := options[keyword], str | int | float):
            assert keywords[keyword].default in (usual, inspect.Parameter.empty), keyword


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"window": 1}, "window: 1 is too small"),
        ({"window": 2.5}, "not a whole number"),
        ({"interval": "profil"}, "did you mean 'profile'"),
        ({"fix": {"alpha": "x"}}, "not a number"),
        ({"focus": "r=1"}, "dictionary"),
        ({"pseudocount": -1}, "from 0 up"),
        ({"blocks": 5}, "blocks= needs se='block'"),
    ],
)
def test_a_wrong_keyword(keywords, words):
    with pytest.raises(mlplql.UsageError, match=words):
        mlplql.fit(SEQ, **keywords)
    with pytest.raises(TypeError, match="did you mean 'column'"):
        mlplql.count(SEQ, colum=2)


def test_a_fit_is_plain_data_that_can_be_sent():
    result = mlplql.fit(mlplql.count(SEQ), "blaisdell")
    assert json.loads(json.dumps(dataclasses.asdict(result)))["status"] == "ok"
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert other == result and repr(other) == repr(result)
    counts = pickle.loads(pickle.dumps(mlplql.Counts.from_sequence("abba")))
    assert counts.transitions == 3
    one = mlplql.fit(WOODMOUSE, "kimura2", per_record=True)[1]
    assert one.record == "No304" and "on No304" in repr(one)
    assert one.to_frame().set_index("name").estimate["alpha"] == one.parameters["alpha"].estimate


def test_names_stay_text():
    name = "<script>$x^$</script>"
    result = mlplql.fit(mlplql.Counts.from_sequence([name, "b", name, name, "b", "b"]))
    assert "<script>" not in result._repr_html_() and "&lt;script&gt;" in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    named = mlplql.fit({"NA": "abba", "1": "baab"}, per_record=True).to_frame()
    assert set(named.record) == {"NA", "1"}


def test_simulate_and_score_take_a_fit():
    result = mlplql.fit(SEQ, "blaisdell")
    at = {name: value.estimate for name, value in result.parameters.items()}
    drawn = mlplql.simulate(result, length=50, records=2, seed=4)
    assert drawn == mlplql.simulate("blaisdell", at, length=50, records=2, seed=4)
    (scored,) = mlplql.score(SEQ, {"own": result, "free": mlplql.count(SEQ, width=2)})
    assert scored["log_likelihood"]["own"] == pytest.approx(result.objective)
    assert scored["best"] == "free" and len(mlplql.score(drawn, result)) == 2


def test_a_tree_and_a_grid():
    found = mlplql.distance(WOODMOUSE, bootstrap=9).newick()
    assert found == run("distance", WOODMOUSE, "-f", "newick", "--bootstrap", 9).out.strip()
    grid = np.genfromtxt(SAMPLES / "grid.txt", delimiter=1, dtype=int)
    assert mlplql.lattice(grid).parameters == mlplql.lattice(SAMPLES / "grid.txt").parameters


def test_a_saved_track_is_the_commands(tmp_path):
    mlplql.fit(SEQ, window=900, focus={"gc": "pi[G]+pi[C]"}).save(path := tmp_path / "gc.bedgraph")
    saved = pd.read_csv(path, sep="\t", header=None)
    text = run("fit", SEQ, "--window", 900, "--focus", "gc=pi[G]+pi[C]", "-f", "bedgraph").out
    pd.testing.assert_frame_equal(saved, pd.read_csv(io.StringIO(text), sep="\t", header=None))


def test_the_overloads_of_fit_have_its_keywords():
    from mlplql.api import fitting

    named = {
        name
        for own in typing.get_overloads(fitting.fit)
        for name in inspect.signature(own).parameters
    }
    typed = (named | fitting._OfAnyFit.__annotations__.keys()) - {"others"}
    assert typed == inspect.signature(mlplql.fit).parameters.keys()
