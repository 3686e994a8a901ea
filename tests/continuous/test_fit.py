"""`fit --continuous`. The figures of R's msm are from version 1.7-1."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import mlplql
from tests.continuous.panels import COLUMNS, HEART, NO_LEAPS, panel
from tests.helpers import DATA, SAMPLES, records, run, says, values

LONG = ["--column", "s", "--id", "id", "--time", "t", "--continuous"]
MSM = {
    "q_well_mild": (0.12788, 0.00902), "q_well_dead": (0.04248, 0.00476),
    "q_mild_well": (0.22510, 0.03392), "q_mild_severe": (0.34257, 0.03958),
    "q_mild_dead": (0.04030, 0.02605), "q_severe_mild": (0.13062, 0.03308),
    "q_severe_dead": (0.30642, 0.03938),
}  # fmt: skip


@pytest.fixture(scope="module")
def heart():
    return records("fit", *HEART, *NO_LEAPS, "--exact", "dead", "--steps", "0.5,5")[0]


@pytest.fixture(scope="module")
def drawn():
    return panel(1, subjects=120, exact=(2,))


def of_frame(frame, **options):
    return mlplql.fit(frame, **COLUMNS | {"absorbing": "c", "exact": "c"} | options)


def numbers(fit):
    return np.array([(own.estimate, own.se) for own in fit.parameters.values()], float)


def test_the_heart_panel_as_msm_fits_it(heart):
    assert -2 * heart["objective"] == pytest.approx(3968.829, abs=1e-3)
    for name, (estimate, se) in MSM.items():
        assert values(heart)[name] == pytest.approx(estimate, 1e-3)
        assert values(heart, "se")[name] == pytest.approx(se, 4e-3)
    derived = values(heart, kind="derived")
    assert derived["step5_well_dead"] == pytest.approx(0.2506, abs=1e-4)
    assert derived["time_to_absorption_well"] == pytest.approx(12.794, abs=2e-3)
    (undated,) = records("fit", *HEART, *NO_LEAPS)
    assert -2 * undated["objective"] == pytest.approx(3986.105, abs=1e-3)


def test_derived_quantities_and_their_errors_by_differences(heart):
    places = [(0, 1), (0, 3), (1, 0), (1, 2), (1, 3), (2, 1), (2, 3)]

    def derived(rates):
        q = np.zeros((4, 4))
        q[*zip(*places, strict=True)] = rates
        q -= np.diag(q.sum(1))
        life = np.linalg.solve(-q[:3, :3], np.ones(3))
        return np.array(
            [expm(q / 2)[1, 2], -1 / q[1, 1], -q[1, 2] / q[1, 1], life[2], expm(q)[0, 2]]
        )

    rates, covariance = (
        np.array([values(heart)[name] for name in MSM]),
        np.array(heart["rates_covariance"]),
    )
    slopes = np.array([derived(rates + h) - derived(rates - h) for h in 1e-6 * np.eye(7)]).T / 2e-6
    names = ["step0.5_mild_severe", "stay_mild", "next_mild_severe", "time_to_absorption_severe"]
    for key, cells, expected in (
        ("estimate", "matrix", derived(rates)),
        ("se", "matrix_se", np.sqrt(np.diag(slopes @ covariance @ slopes.T))),
    ):
        found = [*(heart["derived"][name][key] for name in names), heart[cells][0][2]]
        assert found == pytest.approx(expected, 1e-6)
    assert np.array(heart["rates"]).sum(1) == pytest.approx(0)


def test_equal_gaps_give_the_logarithm_of_the_matrix():
    rain = [SAMPLES / "alofi_rain.csv", "--column", "rain", "--time", "day"]
    rain += ["--group", "wet=1-5|6+"]
    (steps,), (rates,) = records("fit", *rain), records("fit", *rain, "--continuous")
    assert np.array(rates["matrix"]) == pytest.approx(np.array(steps["matrix"]), abs=1e-6)
    assert np.array(rates["matrix_se"]) == pytest.approx(np.array(steps["matrix_se"]), abs=1e-6)
    for name in ("pi_0", "barry_hartigan"):
        assert rates["derived"][name] == pytest.approx(steps["derived"][name], 1e-4)


def test_a_log_of_every_move_gives_moves_over_time():
    log = "id,t,s\n1,0,a\n1,2,b\n1,3,a\n1,7,a\n1,8,b\n1,10,b\n2,0,c\n2,4,c\n"
    found = run("fit", *LONG, "--exact", "all", "-f", "json", stdin=log).record
    assert found["status"] == "boundary" and found["transitions"] == 6
    assert values(found)["q_a_b"] == pytest.approx(2 / 7) and values(found)[
        "q_b_a"
    ] == pytest.approx(1 / 3)
    assert values(found, "se")["q_a_b"] == pytest.approx(2**0.5 / 7)
    zero = {"estimate": 0, "se": None, "lower": 0, "upper": -np.log(0.05) / 4}
    assert found["parameters"]["q_c_a"] == pytest.approx(zero, abs=1e-3)


def test_the_limit_of_a_zero_is_where_the_profile_has_dropped():
    (found,) = records("fit", *HEART, "--exact", "dead")
    zero = found["parameters"]["q_well_severe"]
    assert zero["estimate"] == 0 and found["derived"]["next_well_severe"]["upper"] > 0.01
    (held,) = records("fit", *HEART, "--exact", "dead", "--fix", f"q_well_severe={zero['upper']}")
    assert found["objective"] - held["objective"] == pytest.approx(-np.log(0.05), abs=0.01)


@pytest.mark.parametrize(
    "text", ["ab" * 20, pytest.param("aabb" * 20 + "ab", marks=pytest.mark.statistical, id="aabb")]
)
def test_rates_too_fast_for_the_visits_are_not_given(text):
    rows = "".join(f"1,{k},{state}\n" for k, state in enumerate(text))
    found = run("fit", *LONG, "-f", "json", stdin="id,t,s\n" + rows).record
    assert found["status"] == "not-identified" and set(values(found).values()) == {None}
    assert found["derived"]["pi_a"]["estimate"] == pytest.approx(0.5, abs=0.02)
    assert says(found, "too seldom")


def test_a_state_that_is_never_seen_at_a_visit_may_be_left_at_once(drawn):
    found = of_frame(drawn[drawn.state != "b"], states="a,b,c")
    assert found.parameters["q_b_c"].upper is None and says(found.to_dict(), "too seldom", "q_b_c")
    assert found.derived["next_b_a"].se is None and found.derived["next_b_a"].upper > 0.1


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_unit_of_time_does_not_matter(drawn, unit):
    scaled = of_frame(drawn.assign(time=drawn.time * unit), steps=2 * unit)
    plain = of_frame(drawn, steps=2)
    assert numbers(scaled) * unit == pytest.approx(numbers(plain), 1e-6)
    last = [list(own.derived.values())[-7] for own in (scaled, plain)]
    assert vars(last[0]) == pytest.approx(vars(last[1]), 1e-6)


def test_dates_wide_tables_and_several_files(tmp_path):
    wide = "id,0,0.5,2,6\n1,a,a,b,b\n2,a,,b,a\n3,b,b,b,\n4,a,a,a,b\n5,b,a,a,a\n"
    long = pd.read_csv(io.StringIO(wide)).melt("id", var_name="time", value_name="state")
    long = long.assign(time=long.time.astype(float))
    expected = numbers(mlplql.fit(long.dropna(), **COLUMNS))
    found = run("fit", "--wide", "--continuous", "-f", "json", stdin=wide).record
    assert list(values(found).values()) == pytest.approx(expected[:, 0])
    dated = long.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(long.time * 14, "D"))
    assert numbers(mlplql.fit(dated, **COLUMNS)) * 14 == pytest.approx(expected)
    dated[dated.id < 3].to_csv(tmp_path / "one.csv", date_format="%Y%m%d")
    dated[dated.id > 2].to_csv(tmp_path / "two.csv", date_format="%d %b %Y")
    both = mlplql.fit(sorted(tmp_path.glob("*.csv")), time_unit="week", **COLUMNS)
    assert numbers(both) * 2 == pytest.approx(expected) and both.to_dict()["time_unit"] == "weeks"


@pytest.mark.parametrize("se", ["model", "cluster"])
def test_weights_are_copies(drawn, se):
    twice = drawn[drawn.id % 2 == 0].assign(id=lambda own: own.id + 1000)
    weighted = of_frame(drawn.assign(w=2 - drawn.id % 2), weight="w", se=se)
    assert numbers(weighted) == pytest.approx(
        numbers(of_frame(pd.concat([drawn, twice]), se=se)), 1e-6
    )


def test_the_kinds_of_error_agree_under_the_model(drawn):
    model = numbers(of_frame(drawn))[[0, 2, 3], 1]
    for se in ("cluster", "bootstrap"):
        found = of_frame(drawn, se=se, replicates=40)
        assert (
            numbers(found)[[0, 2, 3], 1] == pytest.approx(model, 0.35)
            and found.to_dict()["se_kind"] == se
        )


def test_groups_are_tested_by_the_likelihood_ratio(heart):
    groups = records("fit", *HEART, *NO_LEAPS, "--exact", "dead", "--by", "sex")
    gain = 2 * (sum(own["objective"] for own in groups) - heart["objective"])
    assert (
        groups[0]["equality"]["statistic"] == pytest.approx(gain) == pytest.approx(14.02, abs=0.02)
    )
    assert [own["record"] for own in groups] == ["f", "m"] and groups[0]["equality"]["df"] == 7


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize("log", [False, True])
def test_a_model_file_of_rates(tmp_path, drawn, unit, log):
    u, bounds = ("exp(u)", "{}") if log else ("u", "{min: 0}")
    (path := tmp_path / "tied.yaml").write_text(
        f"states: [a, b, c]\nparameters: {{u: {bounds}, k: {{min: 0}}}}\nderived: "
        f"{{twice: 2 * k}}\n"
        f"rates:\n- [-{u}, {u}, 0]\n- [{u}, 0, k * {u}]\n- [0, 0, 0]\n"
    )
    pairs = drawn.join(drawn.groupby("id").shift(-1).add_suffix("2")).dropna()
    a, b = (own.map("abc".index).to_numpy() for own in (pairs.state, pairs.state2))

    def loss(logs):
        u, k = np.exp(logs)
        q = np.array([[-u, u, 0], [u, -u - k * u, k * u], [0, 0, 0]])
        p = expm(q * (pairs.time2 - pairs.time).to_numpy()[:, None, None])
        return -np.log(p[range(len(a)), a, b]).sum()

    found = mlplql.fit(drawn.assign(time=drawn.time * unit), path, **COLUMNS)
    rate, k = numbers(found)[:, 0]
    logs = np.log([(np.exp(rate) if log else rate) * unit, k])
    assert found.status == "ok" and found.derived["twice"].estimate == 2 * k
    assert -found.objective == pytest.approx(loss(logs))
    assert minimize(loss, logs, options={"maxiter": 1}).fun > loss(logs) - 1e-6
    assert "--continuous" in run("fit", SAMPLES / "seq.fasta", "-m", path).err


def test_a_saved_fit_forecasts_and_simulates(tmp_path, heart):
    run("fit", *HEART, *NO_LEAPS, "--exact", "dead", "-o", path := tmp_path / "heart.json")
    (found,) = records("forecast", "--chain", path, "--steps", "0.5,5", "--start", "well")
    for name, expected in heart["derived"].items():
        assert found["derived"][name] == pytest.approx(expected, 1e-6), name
    assert found["derived"]["share5_dead"] == pytest.approx(heart["derived"]["step5_well_dead"])
    paths = mlplql.simulate(mlplql.load(path), length=6, records=3000, start="well", seed=1)
    assert np.mean([own[-1] == "dead" for own in paths]) == pytest.approx(0.25, abs=0.025)


@pytest.mark.parametrize(
    ("rows", "options", "status", "words"),
    [
        ("7,0,a\n7,1,b\n7,1,a\n", "", 1, "line 4: the subject '7' has two rows at the time '1'"),
        ("7,0,a\n7,1,b\n7,2,a\n", "--absorbing b", 1, "line 4: the subject '7' goes from 'b' to"),
        ("7,0,a\n7,1,c\n7,2,b\n", "--exact all --fix q_a_c=0", 1, "line 3"),
        ("7,0,a\n8,1,b\n", "", 1, "no subject has two visits"),
        ("7,01/02/2024,a\n7,03/05/2024,b\n", "", 1, "each gap depends on it"),
        *(
            ("7,0,a\n7,1,b\n", options, 2, words)
            for options, words in {
                "--method pl": "ml only", "--se robust": "--se cluster", "--order 2": "no memory",
                "--per-record": "--by", "-m two-state": "`rates:`", "--lag 2": "in steps",
                "--steps 0": "above 0", "--time-unit m": "minutes", "--fix q_a_b=-1": "outside",
                "--exact z": "unknown state", "--focus x=P[a,z]": "unknown name",
            }.items()
        ),
    ],
)  # fmt: skip
def test_refusals(rows, options, status, words):
    outcome = run("fit", *LONG, *options.split(), stdin="id,t,s\n" + rows)
    assert (outcome.status, outcome.out) == (status, "") and words in outcome.err


def test_uneven_times_point_here_and_steps_stay_whole():
    assert "--continuous" in run("fit", *HEART[:7]).err
    assert run("fit", *HEART[:7], "--steps", "0.5").status == 2


def test_the_plots(tmp_path):
    run("fit", *HEART, "--by", "sex", "--plot", tmp_path / "a.svg", "-o", tmp_path / "fit.json")
    run("forecast", "--chain", tmp_path / "fit.json", "--plot", tmp_path / "b.svg")
    assert (
        "observed" in (tmp_path / "a.svg").read_text()
        and "from mild" in (tmp_path / "b.svg").read_text()
    )


def test_a_stored_fit_of_rates_still_opens():
    assert mlplql.load(DATA / "fit-1-rates.json").rates[0][1] == pytest.approx(0.12788, 1e-3)
    (found,) = records("forecast", "--chain", DATA / "fit-1-rates.json", "--steps", "5")
    assert found["derived"]["step5_well_dead"]["estimate"] == pytest.approx(0.2506, 1e-3)
