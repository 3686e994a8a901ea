"""`regress`: against statsmodels, against `fit`, and against plain loops."""

import csv
import json

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from mlplql.models.registry import find_definition
from mlplql.readers.source import streams
from mlplql.regression.design import Transitions
from mlplql.regression.links import make_link
from mlplql.regression.objectives import LogitLikelihood, StepObjective
from tests.helpers import DATA, SAMPLES, run, says, values

PANEL = (SAMPLES / "panel.csv").read_text()
COLUMNS = "--column", "state", "--id", "subject"
AGEING = """states: 3
covariates: [age]
parameters: {a: {}, b: {}, c: {}, d: {}}
entry: >
  if(i == j, 1, if(abs(i - j) == 1, exp(a + b * age), exp(c + d * age)))
  / if(i == 2, 1 + 2 * exp(a + b * age), 1 + exp(a + b * age) + exp(c + d * age))
"""


def regress(*arguments, data=PANEL):
    return run("regress", *COLUMNS, "-f", "json", *arguments, stdin=data)


def with_column(name, make):
    rows = list(csv.DictReader(PANEL.splitlines()))
    rows = [row | {name: make(k, row)} for k, row in enumerate(rows)]
    return "\n".join(",".join(map(str, row)) for row in [rows[0], *(r.values() for r in rows)])


def test_saturated_ml_is_a_multinomial_logit_for_each_row():
    expected = json.loads((DATA / "peers.json").read_text())["mnlogit"]
    found = regress("--covariates", "age,sex").record["parameters"]
    assert list(found) == list(expected)
    for name, pair in expected.items():
        assert [found[name]["estimate"], found[name]["se"]] == pytest.approx(pair, abs=1e-6)


@pytest.mark.parametrize("method", ["ml", "pl"])
@pytest.mark.parametrize("model", ["three-state", "saturated", "independent"])
def test_without_covariates_it_is_fit(model, method):
    arguments = "-m", model, "--method", method
    plain = run("fit", *COLUMNS, "-f", "json", *arguments, stdin=PANEL).record
    found = regress(*arguments, "--predict", "").record
    assert found["objective"] == pytest.approx(plain["objective"], abs=1e-6)
    if plain["status"] == "ok":
        assert np.allclose(found["matrix"], plain["matrix"], atol=1e-6)


def naive(kind, matrices, steps):
    total, before = 0.0, None
    for t, (p, a, b) in enumerate(zip(matrices, steps.start, steps.end, strict=True)):
        if not steps.linked[t]:
            before = np.linalg.matrix_power(p, 500)[0]
        if kind != "pl":
            total += np.log(p[a, b]) + (kind == "ql") * np.log(before[a])
        elif steps.linked[t]:
            into = matrices[t - 1][steps.start[t - 1]]
            total += np.log(into[a] * p[a, b] / (into @ p[:, b]))
        before = before @ p
    return total


@pytest.mark.parametrize("kind", ["ml", "ql", "pl", "fast"])
@pytest.mark.parametrize("chunk", [7, 1000])
def test_objectives_and_gradients_equal_plain_loops(kind, chunk):
    rng = np.random.default_rng(1)
    codes, x = rng.choice(4, 90, p=[0.3, 0.3, 0.35, 0.05]), rng.normal(size=(90, 1))
    steps = Transitions.of(codes, 3, np.arange(90) // 30, x)
    link = make_link(find_definition("three-state"), ("1", "2", "3"), ["x"], steps.x, {})
    objective = (
        LogitLikelihood(link, steps, 3) if kind == "fast" else StepObjective(link, steps, 3, kind)
    )
    objective._chunk, theta = chunk, rng.normal(size=4) / 2

    def slow(at):
        return naive(kind, link.matrices(at, steps.x), steps)

    assert objective.value(theta) == pytest.approx(slow(theta), rel=1e-10)
    differences = [(slow(theta + h) - slow(theta - h)) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert objective.slopes(theta)[0] == pytest.approx(differences, abs=1e-5)


def test_the_covariates_of_a_row_govern_the_step_into_it():
    """With x = 1 on arrival, 3 of 4 steps switch; with x = 0, 1 of 4."""
    pairs = [(1, "ab")] * 3 + [(1, "aa"), (0, "ab")] + [(0, "aa")] * 3
    rows = "".join(f"{k},{s[0]},{1 - x}\n{k},{s[1]},{x}\n" for k, (x, s) in enumerate(pairs))
    found = regress(
        "-m", "symmetric", "--covariates", "x", "--predict", "x=1", data="subject,state,x\n" + rows
    ).record
    assert list(values(found).values()) == pytest.approx([-np.log(3), 2 * np.log(3)])
    switch = found["derived"]["P[a,b]"]
    assert [switch["estimate"], switch["se"]] == pytest.approx([0.75, (0.75 * 0.25 / 4) ** 0.5])


@pytest.mark.parametrize("method", ["ml", "ql", "pl"])
def test_a_model_file_with_covariates_equals_the_link_it_spells_out(write, method):
    data = with_column("state", lambda _, row: min(int(row["state"]), 2))
    model = write(
        "states: 2\ncovariates: [age]\nparameters: {a: {}, b: {}}\n"
        "entry: (i == j) + if(i == j, -1, 1) * logistic(a + b * age)",
        "own.yaml",
    )
    own = regress("-m", model, "--method", method, data=data).record
    link = regress("-m", "symmetric", "--covariates", "age", "--method", method, data=data).record
    for key in ("estimate", "se"):
        assert list(values(own, key).values()) == pytest.approx(
            list(values(link, key).values()), rel=1e-3
        )
    assert run("fit", "-m", model, stdin="0101").refused(2, "regress")


def test_units_of_a_covariate_change_only_its_coefficient():
    arguments = "-m", "three-state", "--covariates", "age", "--method", "ql"
    usual = regress(*arguments).record["parameters"]["alpha_age"]
    seconds = with_column("age", lambda _, row: 1.7e9 + float(row["age"]) * 1e7)
    found = regress(*arguments, data=seconds).record["parameters"]["alpha_age"]
    assert {key: 1e7 * value for key, value in found.items()} == pytest.approx(
        usual | {"p_value": 1e7 * usual["p_value"]}, rel=1e-5
    )


def test_a_missing_value_drops_the_step_and_is_reported():
    data = with_column("age", lambda k, row: {0: "NA", 3: "", 4: "NA"}.get(k, row["age"]))
    found = regress("--covariates", "age", data=data).record
    assert (found["transitions"], found["skipped"]) == (1398, 2)
    assert "2 steps dropped for a missing state or covariate" in found["notes"]


def test_collinearity_is_named():
    data = with_column("months", lambda _, row: 12 * float(row["age"]))
    found = regress("-m", "three-state", "--covariates", "age,months,sex", data=data).record
    assert found["status"] == "not-identified"
    assert "months is collinear with age; leave one out" in found["notes"]
    assert values(found)["alpha_age"] is values(found)["alpha_months"] is None
    without = regress("-m", "three-state", "--covariates", "age,sex").record
    assert found["parameters"]["alpha_sex_m"] == pytest.approx(
        without["parameters"]["alpha_sex_m"], rel=1e-5
    )


@pytest.mark.parametrize("method", ["ml", "ql", "pl"])
def test_separation_is_named(method):
    data = with_column("state", lambda k, r: k // 8 % 2 if r["sex"] == "m" else int(r["state"]) % 2)
    arguments = "-m", "symmetric", "--covariates", "sex", "--method", method
    found = regress(*arguments, data=data).record
    assert found["status"] == "boundary"
    assert any(note.startswith("separation") for note in found["notes"])
    assert values(found)["theta_sex_m"] is None
    assert regress(*arguments, "--strict", data=data).status == 3


def separated(groups):
    """One step for each subject. A group is its covariate, its stays and its changes."""
    steps = [(x, end) for x, stays, changes in groups for end in [0] * stays + [1] * changes]
    return "subject,state,x\n" + "".join(
        f"{k},0,{x}\n{k},{end},{x}\n" for k, (x, end) in enumerate(steps)
    )


def test_a_separated_coefficient_gets_the_limit_of_its_profile():
    data = separated([("f", 30, 20), ("m", 40, 0)])
    asked = "--covariates", "x", "--predict", "x=m", "--focus", "odds=exp(theta_x_m)"
    record = regress("-m", "symmetric", *asked, data=data).record

    def profile(b):
        def loss(a):
            return 50 * np.logaddexp(0, a) - 20 * a + 40 * np.logaddexp(0, a + b)

        return -minimize_scalar(loss, (-1, 1)).fun

    limit = brentq(lambda b: profile(b) - profile(-50) - np.log(0.05), -50, 5)
    found, exact = record["parameters"] | record["derived"], 1 - 0.05 ** (1 / 40)
    for name, expected in {
        "theta_x_m": (None, None, None, limit),
        "odds": (None, None, 0, np.exp(limit)),
        "P[0,1]": (0, None, 0, exact),
        "P[0,0]": (1, None, 1 - exact, 1),
    }.items():
        assert tuple(found[name].values())[:4] == pytest.approx(expected, abs=1e-4), name
    robust = regress("-m", "symmetric", *asked, "--se", "cluster", data=data).record
    assert robust["parameters"]["theta_x_m"]["upper"] is None
    assert says(robust, "ML with model errors")


@pytest.mark.parametrize("scale", [1, 1000])
def test_complete_separation_bounds_the_slope_only(scale):
    data = separated([(-2 * scale, 9, 0), (-scale, 5, 0), (scale, 0, 5), (2 * scale, 0, 9)])
    found = regress("-m", "symmetric", "--covariates", "x", data=data).record["parameters"]
    limit = brentq(
        lambda b: 10 * np.logaddexp(0, -b) + 18 * np.logaddexp(0, -2 * b) + np.log(0.05), 0, 50
    )
    assert found["theta_x"]["lower"] == pytest.approx(limit / scale, rel=1e-4)
    assert found["theta_x"]["upper"] is None and set(found["theta_intercept"].values()) == {None}


def test_kinds_of_error():
    found = regress("-m", "three-state", "--covariates", "age", "--method", "all").records
    assert [record["se_kind"] for record in found] == ["model", "cluster", "cluster"]
    for extra, kind in (
        (["--se", "robust"], "cluster"),
        (["--lags", 2], "robust"),
    ):
        record = regress("-m", "three-state", "--covariates", "age", *extra).record
        assert record["se_kind"] == kind
        assert values(record, "se") == pytest.approx(values(found[0], "se"), rel=0.25)


def test_forbidden_transitions_are_impossible(write):
    model = write(
        "states: 2\nparameters: {a: {min: 0, max: 1}}\nmatrix: [[1 - a, a], [1, 0]]", "m.yaml"
    )
    outcome = regress("-m", model, "--covariates", "x", data="subject,state,x\n1,a,1\n1,b,2\n1,b,4")
    assert (outcome.status, outcome.record["status"]) == (3, "impossible")
    assert "b -> b" in outcome.record["notes"][-1]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--covariates", "agee"], 1, "agee"),
        (["--covariates", "age", "--predict", "sex=f"], 2, "unknown covariate"),
        (["--covariates", "age,sex", "--predict", "sex=f"], 2, "a value for age"),
        (["--covariates", "sex", "--predict", "sex=x"], 2, "level of sex"),
        (["--covariates", "age", "--predict", "age=old"], 2, "needs a number"),
        (["-m", "equicorrelation"], 2, "no logit link"),
        (["-m", "joint-change"], 2, "need a chain"),
        (["--method", "ql3"], 2, "ml, ql and pl"),
        (["--fix", "nothing=1"], 2, "nothing"),
        (["--covariates", "state"], 2, "cannot be a covariate"),
        (["--se", "cluster", "--lags", "2"], 2, "--lags"),
    ],
)
def test_bad_usage(arguments, status, words):
    assert regress(*arguments).refused(status, words)


def test_a_typo_in_a_numeric_column_does_not_make_it_a_factor():
    data = with_column("age", lambda k, row: "4O" if k == 9 else row["age"])
    assert regress("--covariates", "age", data=data).refused(1, "'4O'")


def test_simulation_on_a_design_is_recovered(write):
    ages = np.random.default_rng(2).uniform(0, 2, 20_000)
    design = write("subject,age\n" + "".join(f"{k // 10},{a:.3f}\n" for k, a in enumerate(ages)))
    model, truth = write(AGEING, "ageing.yaml"), {"a": -2, "b": 1, "c": -1, "d": -0.5}
    arguments = "-m", model, "--design", design, "--id", "subject", "--seed", 1
    drawn = run("simulate", *arguments, "--at", "a=-2,b=1,c=-1,d=-0.5")
    for name, found in regress("-m", model, data=drawn.out).record["parameters"].items():
        assert abs(found["estimate"] - truth[name]) < 3.5 * found["se"] < 0.2


def test_with_everything_fixed_the_objectives_are_those_of_that_point():
    fixed = "--fix", "alpha_intercept=0,beta_intercept=0"
    found = regress("-m", "three-state", "--method", "all", *fixed).records
    assert [r["objective"] for r in found] == pytest.approx(
        np.log(1 / 3) * np.array([1400, 2800, 1200])
    )


def test_plain_pieces_are_read_like_quoted_ones(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", 512)
    arguments = "--covariates", "age,sex", "--time", "age"
    quoted = PANEL.replace(",m,", ',"m",').replace(",f,", ',"f",')
    assert regress(*arguments).record == regress(*arguments, data=quoted).record
    lines = PANEL.splitlines()
    lines[1000] = "," + lines[1000].partition(",")[2]
    assert regress(data="\n".join(lines)).refused(1, "line 1,001", "no id")


def test_the_plot_gives_each_covariate_one_axis(tmp_path):
    path = tmp_path / "a.svg"
    asked = "-m", "three-state", "--covariates", "age", "--fix", "beta_age=0", "--plot", path
    assert regress(*asked).status == 0
    drawing = path.read_text()
    assert drawing.count('id="axes_') == 2 and "<!-- age -->" in drawing
    assert (drawing.count("<!-- alpha -->"), drawing.count("<!-- beta -->")) == (2, 1)


BOUNDED = """states: 2
covariates: [x]
parameters: {a: {min: 0, max: 1}, b: {}, c: {}}
matrix: [[1 - a, a], [logistic(b + c * x), 1 - logistic(b + c * x)]]
"""


def never_leaving_zero():
    """Subjects that leave the state 1 at times, and never the state 0 in 50 chances."""
    paths = ["1000", "11000", "1110", "100", "1111", "0"] * 5 + ["0" * 26]
    rows = [f"{k},{state},{k % 2}\n" for k, path in enumerate(paths) for state in path]
    return "subject,state,x\n" + "".join(rows)


@pytest.mark.parametrize("errors", ["model", "cluster"])
def test_a_bounded_parameter_at_zero_gets_the_limit_that_fit_gives(write, errors):
    data = never_leaving_zero()
    asked = "-m", write(BOUNDED, "m.yaml"), "--predict", "x=1", "--focus", "twice=2*a"
    record = regress(*asked, "--se", errors, data=data).record
    plain = run("fit", *COLUMNS, "-m", "two-state", "-f", "json", stdin=data).record
    limit = 1 - 0.05 ** (1 / 50)
    assert plain["parameters"]["alpha"]["upper"] == pytest.approx(limit, rel=1e-4)
    found = record["parameters"] | record["derived"]
    for name, expected in {
        "a": (0, None, 0, limit),
        "P[0,1]": (0, None, 0, limit),
        "P[0,0]": (1, None, 1 - limit, 1),
        "twice": (0, None, 0, 2 * limit),
    }.items():
        assert tuple(found[name].values())[:4] == pytest.approx(expected, abs=1e-6), name
    assert record["status"] == "boundary" and found["b"]["se"] > 0


def test_at_a_bound_ql_and_pl_claim_no_more_than_ml(write):
    asked = "-m", write(BOUNDED, "m.yaml"), "--method", "all", "--fix", "b=-2,c=0"
    ml, *others = (
        values(r, "upper")["a"] for r in regress(*asked, data=never_leaving_zero()).records
    )
    assert all(0.9 * ml < limit < 6 * ml for limit in others), (ml, others)


def test_a_parameter_at_its_bound_leaves_the_others_the_errors_of_fit(write):
    cells = "[1 - a - b, a, b + 0 * x], [a, 1 - a - b, b], [a, b, 1 - a - b]"
    bounds = "{a: {min: 0, max: 0.5}, b: {min: 0, max: 0.5}}"
    model = write(f"states: 3\ncovariates: [x]\nparameters: {bounds}\nmatrix: [{cells}]", "m.yaml")
    data = "subject,state,x\n" + "".join(f"1,{state},1\n" for state in "1111333222233332233322")
    found = regress("-m", model, data=data).record["parameters"]
    plain = run("fit", *COLUMNS, "-m", "three-state", "-f", "json", stdin=data).record["parameters"]
    assert found["b"]["se"] == pytest.approx(plain["beta"]["se"], rel=1e-5)
    assert found["a"] == pytest.approx(plain["alpha"] | {"p_value": None}, abs=1e-5)


def test_a_parameter_at_zero_leaves_those_that_it_multiplies_undetermined(write):
    entry = "(i == j) + if(i == j, -1, 1) * a * logistic(b * x)"
    model = "states: 2\ncovariates: [x]\nparameters: {a: {min: 0, max: 1}, b: {}}\nentry: " + entry
    data = separated([(0, 30, 0), (1, 20, 0)])
    record = regress("-m", write(model, "m.yaml"), "--states", "0,1", data=data).record
    assert record["status"] == "not-identified" and says(record, "not estimable", "b")
    assert record["warnings"] == [] and values(record) == {"a": 0, "b": None}


def test_a_probability_that_tends_to_one_as_two_others_vanish():
    data = separated([("f", 5, 5), ("m", 6, 0)]) + "99,0,f\n99,2,f\n"
    record = regress("-m", "three-state", "--covariates", "x", "--predict", "x=m", data=data).record
    assert record["derived"]["P[0,0]"]["lower"] == pytest.approx(0.05 ** (1 / 6), rel=1e-5)
    assert record["warnings"] == ["separation"]


def test_a_probability_of_zero_is_a_boundary_though_no_bound_says_so(write):
    model = write(BOUNDED.replace("{min: 0, max: 1}", "{}"), "m.yaml")
    record = regress("-m", model, data=never_leaving_zero()).record
    assert (record["status"], record["warnings"]) == ("boundary", [])
    expected = 0, None, 0, 1 - 0.05 ** (1 / 50)
    assert tuple(record["parameters"]["a"].values())[:4] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "moves", [10, 3, *(pytest.param(n, marks=pytest.mark.statistical) for n in (7, 13, 17, 21))]
)
def test_a_linear_probability_that_reaches_zero_in_one_group(write, moves):
    entry = "(i == j) + if(i == j, -1, 1) * (a + b * x)"
    model = write(
        "states: 2\ncovariates: [x]\nparameters: {a: {}, b: {}}\nentry: " + entry, "m.yaml"
    )
    data, share = separated([(0, 40 - moves, moves), (1, 20, 0)]), moves / 40
    record = regress("-m", model, "--predict", "x=1", data=data).record
    assert record["status"] == "boundary" and values(record) == pytest.approx(
        {"a": share, "b": -share}
    )
    assert values(record, "se")["a"] == pytest.approx((share * (1 - share) / 40) ** 0.5, rel=1e-5)
    expected = 0, None, 0, 1 - 0.05 ** (1 / 20)
    assert tuple(record["derived"]["P[0,1]"].values()) == pytest.approx(expected, abs=1e-6)
