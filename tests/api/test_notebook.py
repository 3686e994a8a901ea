"""What someone tries first in a notebook."""

import doctest
import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import mlplql
from tests.helpers import SAMPLES, run

SEQ, PANEL = SAMPLES / "seq.fasta", pd.read_csv(SAMPLES / "panel.csv")
FUNCTIONS = [own for name in mlplql.__all__ if inspect.isfunction(own := getattr(mlplql, name))]
METHODS = [
    *(getattr(mlplql.Counts, name) for name in dir(mlplql.Counts) if name.startswith("from_")),
    mlplql.Fit.predict,
]
HOSTILE = ["a=:b", "--se", "--id=x", "{wide}", "`mlplql"]


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=lambda own: own.__name__)
def test_the_example_in_the_help(function, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(SAMPLES)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(function.__doc__, {"mlplql": mlplql}, "", None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


def test_the_data_by_keyword():
    expected = mlplql.fit(SEQ).matrix
    assert mlplql.fit(data=SEQ).matrix == mlplql.fit(counts=SEQ).matrix == expected
    assert mlplql.fit(mlplql.count(data=SEQ)).matrix == expected
    pairs = pd.DataFrame({"from": list("aabb"), "to": list("abab"), "count": [3, 1, 2, 2]})
    assert np.allclose(mlplql.fit(data=pairs, counts=True).matrix, [[0.75, 0.25], [0.5, 0.5]])


def test_the_labelled_matrix_and_its_errors():
    fit = mlplql.fit(mlplql.Counts.from_pairs([[30, 10], [20, 20]], states=["dry", "wet"]))
    assert fit.matrix_frame().loc["dry", "wet"] == pytest.approx(0.25)
    assert fit.matrix_se[0][1] == pytest.approx(np.sqrt(0.25 * 0.75 / 40))
    second = mlplql.fit(SEQ, order=2)
    windows = mlplql.count(SEQ).windows(3)[tuple(map(second.states.index, "CG"))]
    assert second.matrix_frame().loc["CG"].tolist() == pytest.approx(windows / windows.sum())


def test_what_was_saved_loads(tmp_path):
    fits, counts = mlplql.fit(SEQ, "blaisdell", method="all"), mlplql.count(SEQ)
    for name, result in {"fits": fits, "fit": fits["ql"], "counts": counts}.items():
        result.save(tmp_path / f"{name}.json")
    assert [f.to_dict() for f in mlplql.load(tmp_path / "fits.json")] == [f.to_dict() for f in fits]
    assert mlplql.load(tmp_path / "fit.json").parameters == fits[1].parameters
    assert (mlplql.load(tmp_path / "counts.json").windows(3) == counts.windows(3)).all()
    (tmp_path / "cut.json").write_text((tmp_path / "fit.json").read_text()[:-30])
    for path, words in ((tmp_path / "cut.json", "damaged"), (SEQ, "not the JSON")):
        with pytest.raises(mlplql.DataError, match=words):
            mlplql.load(path)


@pytest.mark.parametrize("name", ["fit-1.json", "counts-1.json"])
def test_the_files_of_the_first_release_load(name):
    loaded = mlplql.load(SAMPLES.parent / "tests" / "data" / name)
    one = loaded[0] if isinstance(loaded, mlplql.Fits) else loaded
    assert one.transitions > 0 and len(loaded.to_frame()) > 1


def test_predict_agrees_with_the_keyword():
    given = {"column": "state", "id": "subject", "covariates": "age"}
    fit = pickle.loads(pickle.dumps(mlplql.regress(PANEL, **given)))
    found = fit.predict(pd.DataFrame({"age": [40, None]}))
    expected = mlplql.regress(PANEL, predict={"age": 40}, **given).matrix
    assert found.iloc[0].tolist() == pytest.approx(np.ravel(expected))
    assert found.iloc[1].isna().all()
    with pytest.raises(mlplql.MlplqlError, match="age"):
        fit.predict({"years": [40]})


def test_fits_by_name():
    fits = mlplql.fit({"f": "ACGTAGCA" * 9, "m": "AACCGGTT" * 7}, per_record=True, method="ml,ql")
    assert (fits["m", "ql"].record, fits["m", "ql"].method) == ("m", "ql")
    for name in ("f", "nobody"):
        with pytest.raises(KeyError, match=name):
            fits[name]


@pytest.mark.parametrize("state", HOSTILE)
def test_a_state_comes_through_messages_unchanged(state):
    counts = mlplql.Counts.from_sequence(["x", "y", "x", "x", "y", "y", state], literal=True)
    fit = mlplql.fit(counts)
    assert any(state in note for note in fit.notes) and state in repr(fit)
    with pytest.raises(mlplql.UsageError) as error:
        mlplql.fit(counts, absorbing=[state + "?"])
    assert state + "?" in str(error.value) and "absorbing" in str(error.value)


def test_a_limit_blames_its_cause():
    assert "--steps" in (done := run("fit", SEQ, "--steps", "1..100000")).err and done.refused(2)
    assert run("count", SEQ, "--order", 2).refused(2, "--width")


@pytest.mark.statistical
def test_mypy_rejects_a_misspelt_keyword_or_choice(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    calls = ["column='s', se='cluster'", "colum='s'", "se='clustre'"]
    script = tmp_path / "script.py"
    script.write_text("import mlplql\n" + "".join(f"mlplql.fit('a', {c})\n" for c in calls))
    report, _, _ = mypy.run(["--follow-imports=silent", str(script)])
    assert set(re.findall(r"script.py:(\d+): error", report)) == {"3", "4"}
