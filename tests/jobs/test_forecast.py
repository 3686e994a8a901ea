"""`forecast`: against NumPy, R's markovchain, and `fit` itself."""

import json

import numpy as np
import pandas as pd
import pytest

import mlplql
from tests.helpers import DATA, SAMPLES, records, run, says, values

RATINGS, HEART = SAMPLES / "ratings.csv", SAMPLES / "heart.csv"
PANEL = HEART, "--column", "state", "--id", "patient"
SEQ = SAMPLES / "seq.fasta"


def saved(path, *command):
    assert run(*command, "-o", path, "-q").status == 0
    return path


def derived(record, key="estimate"):
    return values(record, key, "derived")


def test_a_rating_matrix_against_numpy_and_markovchain():
    (record,) = records("forecast", "--chain", RATINGS, "--steps", "5,10", "--start", "A=3,B=1")
    table = pd.read_csv(RATINGS, index_col=0, skiprows=1)
    states, found = list(table.columns), derived(record)
    matrix = np.vstack([table.div(table.sum(axis=1), axis=0), np.eye(8)[-1]])
    for n in (5, 10):
        power = np.linalg.matrix_power(matrix, n)
        own = [[found[f"step{n}_{a}_{b}"] for b in states] for a in states]
        assert own == pytest.approx(power, abs=1e-12)
        shares = [found[f"share{n}_{state}"] for state in states]
        assert shares == pytest.approx(0.75 * power[2] + 0.25 * power[5])
    times = [found[f"time_to_absorption_{state}"] for state in states[:-1]]
    assert times == pytest.approx(
        [
            118.7388632202,
            109.3447289267,
            99.4003314910,
            85.6102634204,
            63.6643317940,
            41.5535509624,
            24.9751632367,
        ],
        rel=1e-9,
    )  # meanAbsorptionTime, markovchain 0.9.1
    assert set(derived(record, "se").values()) == {None} and says(record, "no standard errors")


def test_the_land_of_oz():
    """Kemeny and Snell's example, with their equilibrium and passage times."""
    matrix = [[1 / 2, 1 / 4, 1 / 4], [1 / 2, 0, 1 / 2], [1 / 4, 1 / 4, 1 / 2]]
    found = mlplql.forecast(matrix, states="R,N,S", passage_times=True, focus={"x": "pi[R]/pi[N]"})
    assert [found.derived[f"pi_{s}"].estimate for s in "RNS"] == pytest.approx([0.4, 0.2, 0.4])
    assert [found.derived[f"passage_R_{s}"].estimate for s in "RNS"] == pytest.approx(
        [2.5, 4, 10 / 3]
    )
    assert found.derived["x"].estimate == pytest.approx(2) and found.to_dict()["period"] == 1
    labelled = mlplql.forecast(pd.DataFrame(matrix, list("RNS"), list("RNS")))
    assert labelled.matrix == found.matrix and "pi_R" in repr(labelled)
    assert set(mlplql.simulate(matrix, states="R,N,S", length=99, seed=1)[0]) == set("RNS")


def test_the_gamblers_ruin(write):
    text = "from,to,p\n0,0,1\n1,0,1/2\n1,2,1/2\n2,1,1/2\n2,3,1/2\n3,2,1/2\n3,4,1/2\n"
    found = derived(records("forecast", "--chain", write(text))[0])
    assert [found[f"absorbed_{k}_4"] for k in (1, 2, 3)] == pytest.approx([0.25, 0.5, 0.75])
    assert [found[f"time_to_absorption_{k}"] for k in (1, 2, 3)] == pytest.approx([3, 4, 3])


@pytest.mark.parametrize(
    "fitted",
    [
        (*PANEL, "--absorbing", "dead"),
        (*PANEL, "--absorbing", "dead", "--se", "cluster"),
        (*PANEL, "--absorbing", "dead", "--fix", "p_well_severe=0.02"),
        (SEQ, "--order", 2),
        (SEQ, "--order", 0),
        (SEQ, "-m", "blaisdell", "--method", "ql", "--fix", "delta=0.12"),
        (SEQ, "-m", "kimura2", "--se", "block"),
    ],
    ids=lambda words: " ".join(map(str, words[1:])),
)
def test_a_saved_fit_gives_what_fit_would_have(tmp_path, fitted):
    asked = "--steps", "1,6", "--describe"
    (direct,) = records("fit", *fitted, *asked)
    (later,) = records("forecast", "--chain", saved(tmp_path / "f.json", "fit", *fitted), *asked)
    assert later["se_kind"] == direct["se_kind"]
    for key, near in (("estimate", 1e-7), ("se", 2e-2 if "--se" in fitted else 1e-5)):
        own, other = (np.array([*derived(r, key).values()], float) for r in (later, direct))
        assert own == pytest.approx(other, rel=near, abs=1e-7, nan_ok=True)


def test_counts_are_fitted(tmp_path):
    counts = saved(tmp_path / "c.json", "count", *PANEL)
    (direct,) = records("fit", counts, "--absorbing", "dead", "--steps", 5)
    (later,) = records("forecast", "--chain", counts, "--steps", 5, "--start", "well")
    assert direct["derived"].items() <= later["derived"].items()
    assert later["derived"]["share5_dead"] == direct["derived"]["step5_well_dead"]
    assert later["warnings"] == direct["warnings"] and says(later, "taken as absorbing", "dead")
    unasked = saved(tmp_path / "f.json", "fit", *PANEL)
    (found,) = records("forecast", "--chain", unasked, "--steps", 5)
    assert derived(found, "se") == pytest.approx(derived(direct, "se"))
    assert "longer-memory" in found["warnings"]


def test_the_error_of_a_share_is_that_of_the_mixture(tmp_path):
    asked = "--steps", 3, "--start", "A=1/4,C=3/4", "--focus", "mix=step3_A_G/4+3*step3_C_G/4"
    (record,) = records("forecast", "--chain", saved(tmp_path / "f.json", "fit", SEQ), *asked)
    assert record["derived"]["share3_G"] == pytest.approx(record["derived"]["mix"])


def test_a_fit_of_the_first_release_has_errors():
    (record,) = records("forecast", "--chain", DATA / "fit-1.json")
    stored = json.loads((DATA / "fit-1.json").read_text().splitlines()[0])
    assert derived(record, "se") == pytest.approx(derived(stored, "se"), rel=1e-6)


def test_a_fit_of_ones_own_model_needs_its_file(tmp_path, write):
    text = "name: own\nstates: 2\nparameters: {a: {min: 0, max: 1}}\nmatrix: [[1-a, a], [X]]\n"
    model, other = (
        write(text.replace("X", row), f"m{k}.yaml") for k, row in enumerate(["a, 1-a", "0.5, 0.5"])
    )
    asked = (
        "forecast",
        "--chain",
        saved(tmp_path / "f.json", "fit", write("0001101110010000"), "-m", model),
    )
    (without,), (given,) = records(*asked), records(*asked, "-m", model)
    assert says(without, "--model") and without["derived"]["barry_hartigan"]["se"] is None
    assert given["derived"]["barry_hartigan"]["se"] > 0
    assert run(*asked, "-m", other).refused(2, "not the model")


def test_each_group_is_a_chain(tmp_path):
    fits = saved(tmp_path / "f.json", "fit", *PANEL, "--by", "sex")
    assert [own["chain"] for own in records("forecast", "--chain", fits)] == ["f", "m"]
    lines = run("forecast", "--chain", fits, "-f", "tsv").out.splitlines()
    assert lines[0].startswith("chain\tname\testimate") and lines[-1].startswith("m\ttime_to_abs")


@pytest.mark.parametrize("start", ["X", "A=0.5,B=0.3", "A=-1,B=2", "A=x", "A=0.5,A=0.5", "A=1/0"])
def test_a_bad_start(start):
    assert run("forecast", "--chain", RATINGS, "--start", start).refused(2, "--start")


def test_simulate_starts_from_shares():
    asked = "--chain", RATINGS, "--start", "AAA=0.25,B=0.75", "--length", 1, "--records", 2000
    firsts = run("simulate", *asked, "--seed", 1).out.split()
    assert set(firsts) == {"AAA", "B"} and abs(firsts.count("B") - 1500) < 80


def test_the_plot_has_the_shares_and_their_bands():
    found = mlplql.forecast(
        mlplql.count(HEART, column="state", id="patient"), start="well", steps=9
    )
    (panel,) = found.plot().axes
    ends = [line.get_ydata()[-1] for line in panel.lines]
    assert ends == pytest.approx([found.derived[f"share9_{s}"].estimate for s in found.states])
    heights = panel.collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx(found.derived["share9_dead"].upper)


@pytest.mark.parametrize("row", ["NA,0.25", "NA,NA"])
def test_a_row_with_na_is_unknown_and_not_absorbing(row, tmp_path):
    (path := tmp_path / "m.csv").write_text(f",sun,rain\nsun,{row}\nrain,0.4,0.6\n")
    (found,) = run("forecast", "--chain", path, "--steps", 2, "-f", "json").records
    assert found["matrix"][0] == [None, None]
    assert found["derived"]["pi_sun"]["estimate"] is None
    assert found["derived"]["step2_rain_sun"]["estimate"] is None
