"""Numbers that do not exist, and maxima that are not ordinary."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import mlplql
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import parse_methods
from mlplql.inference.optimise import interior_point, newton
from mlplql.models.registry import find_definition
from tests import naive
from tests.helpers import SAMPLES, fit, run, says, two_state, values

NOTHING = {"estimate": None, "se": None, "lower": None, "upper": None}


def check_against_search(seed, model, method):
    rng, size = np.random.default_rng(seed), naive.MODELS[model][0]
    matrix = naive.matrix_of(model, naive.random_point(model, rng))
    if model != "reflecting-walk" and rng.random() < 0.4:
        matrix = rng.dirichlet(np.full(size, 0.5), size)
    records = [
        naive.sample(matrix, rng.choice([3, 6, 12, 30, 100]), rng, rng.integers(size))
        for _ in range(rng.choice([1, 1, 3]))
    ]
    text = "\n".join("".join(map(str, record)) for record in records)
    record = fit(
        text, "-m", model, "--method", method, "--states", f"0..{size - 1}", "--symbols", "chars"
    )
    if record["status"] == "not-converged" and method == "pl":
        # The one known stall, in the manual: rounding stops a climb towards a perfect fit.
        assert -1e-4 < record["objective"] <= 0 and says(record, "converge")
        return
    assert record["status"] in ("ok", "boundary", "not-identified")
    assert naive.best_by_search(model, records, method, rng)[0] <= record["objective"] + 1e-6
    if record["status"] == "ok":
        matrix = naive.matrix_of(model, values(record).values())
        assert naive.objective(records, method)(matrix) == pytest.approx(record["objective"])
    for name, value in (record["parameters"] | record["derived"]).items():
        known = [value[key] for key in ("lower", "estimate", "upper") if value[key] is not None]
        assert known == sorted(known), name
        assert value["se"] is not None or record["notes"], name
    for value in record["parameters"].values():
        assert value["estimate"] is None or (value["lower"] < value["upper"] and value["se"] != 0)


@pytest.mark.parametrize("model", naive.MODELS)
@settings(max_examples=4)
@given(st.integers(0, 2**32), st.sampled_from(["pl", "ql", "pl2", "ml", "ql3"]))
def test_no_search_finds_a_higher_objective(model, seed, method):
    check_against_search([seed, *model.encode()], model, method)


@pytest.mark.statistical
@pytest.mark.parametrize("model", naive.MODELS)
@pytest.mark.parametrize("method", ["ml", "ql", "pl", "pl2"])
def test_no_search_finds_a_higher_objective_at_length(model, method):
    for seed in range(40):
        check_against_search(seed, model, method)


@pytest.mark.statistical
def test_the_lighter_search_of_a_batch_seldom_misses():
    rng, (method,), missed = np.random.default_rng(0), parse_methods("pl"), []
    for model in ("equicorrelation", "saturated", "blaisdell", "kimura6"):
        size, triples = naive.MODELS[model][0], []
        for _ in range(2500):
            wrong = rng.choice([0, 0.2, 1])
            matrix = (1 - wrong) * naive.matrix_of(model, naive.random_point(model, rng))
            matrix += wrong * rng.dirichlet(np.full(size, 0.7), size)
            path = naive.sample(matrix, rng.choice([110, 300, 1000]), rng)
            triples.append(naive.window_array([path], 3, size).ravel())
        stack = CountStack.from_windows(np.array(triples), size, 3)
        estimator = Estimator(find_definition(model), tuple("AGCT"[:size]))
        light, full = (
            estimator.fit(stack, method, thorough=each, explain=False, likelihood_limits=False)
            for each in (False, True)
        )
        missed += [gap for gap in full.objective - light.objective if gap > 1e-3]
    assert len(missed) <= 5


@pytest.mark.parametrize("model", ["saturated", "two-state"])
def test_a_transition_never_seen_gets_the_exact_one_sided_limit(model):
    record = fit("11110000000000", "-m", model)
    assert record["status"] == "boundary" and says(record, "0 -> 1")
    found, reach = next(iter(record["parameters"].values())), 1 - 0.05 ** (1 / 9)
    edge = (0, None, 0, reach) if model == "two-state" else (1, None, 1 - reach, 1)
    assert tuple(found.values()) == pytest.approx(edge, abs=1e-5)
    assert list(values(record, "se").values())[1] == pytest.approx(math.sqrt(3 / 64))


def test_a_boundary_limit_is_that_of_the_profile():
    text = "AAGGAGGGAAAGA"
    value = naive.objective([["AGCT".index(base) for base in text]], "ml")

    def profile(alpha):
        def loss(gamma):
            return -value(naive.matrix_of("kimura2", (alpha, gamma)))

        return -minimize_scalar(loss, bounds=(0, 1 - 2 * alpha)).fun

    limit = brentq(lambda alpha: profile(alpha) - profile(0) - math.log(0.05), 0, 0.4)
    assert fit(text, "-m", "kimura2")["parameters"]["alpha"]["upper"] == pytest.approx(limit, 1e-4)


def test_limits_of_a_large_model_err_on_the_wide_side(write):
    general = write(run("models", "saturated").out.replace("p[i, j]", "1 * p[i, j]"), "m.yaml")
    text = "".join(map(str, np.random.default_rng(0).integers(0, 8, 3000))).replace("01", "021")
    exact, rough = (fit(text, *m)["parameters"]["p_0_1"]["upper"] for m in ([], ["-m", general]))
    assert exact <= rough < 1.02 * exact


def test_a_bound_of_the_model_file_is_a_boundary(write):
    record = fit("0" * 30 + "1", "-m", write(two_state("a", "a: {min: 0.2, max: 0.9}"), "m.yaml"))
    found = record["parameters"]["a"]
    assert (record["status"], found["estimate"], found["lower"]) == ("boundary", 0.2, 0.2)
    assert 0.2 < found["upper"] < 0.4


@pytest.mark.parametrize(
    ("text", "side", "sign"), [("0" * 11, "lower", 1), ("01" * 5 + "0", "upper", -1)]
)
def test_a_maximum_at_infinity(text, side, sign):
    outcome = run("fit", "-m", "ising", "-f", "json", stdin=text)
    assert (outcome.status, outcome.record["status"]) == (3, "boundary")
    stay = 0.05**0.1
    expected = NOTHING | {side: sign * math.log(stay / (1 - stay))}
    assert outcome.record["parameters"]["beta"] == pytest.approx(expected, abs=1e-4)
    assert says(outcome.record, "infinity", "beta")


def test_a_state_never_left_spoils_only_its_row():
    outcome = run("fit", "-f", "json", stdin="aab")
    record = outcome.record
    assert (outcome.status, record["status"]) == (0, "not-identified")
    assert record["matrix"] == [[0.5, 0.5], [None, None]]
    assert values(record, "se") == {"p_a_a": pytest.approx(0.125**0.5), "p_b_a": None}
    assert says(record, "never left", "b") and record["derived"]["pi_a"] == NOTHING
    assert run("fit", "--strict", stdin="aab").status == 3


@pytest.mark.parametrize("method", ["ml", "ql", "pl"])
def test_a_state_never_seen_leaves_the_others_as_they_were(method):
    text = "".join(np.random.default_rng(3).choice(list("ab"), 3000))
    narrow, wide = (fit(text, "--method", method, "--states", s) for s in ("a,b", "a,b,c"))
    assert wide["objective"] == pytest.approx(narrow["objective"])
    assert wide["matrix"][2] == [None] * 3 and says(wide, "never seen", "c")
    for name in ("p_a_a", "p_b_a"):
        for key in ("estimate", "se"):
            assert values(wide, key)[name] == pytest.approx(values(narrow, key)[name], rel=2e-3)


@pytest.mark.parametrize("method", ["ml", "ql"])
def test_a_chain_that_falls_apart_has_no_equilibrium(method):
    record = fit("000\n111\n", "--method", method)
    assert record["matrix"] == [[1, 0], [0, 1]]
    assert record["derived"]["pi_0"] == NOTHING and says(record, "falls apart", "pi_0")


def test_no_distance_without_a_positive_determinant():
    for model in ("blaisdell", "independent", "saturated"):
        record = fit("", SAMPLES / "lambda.fasta", "-m", model)
        assert record["derived"]["barry_hartigan"] == NOTHING and says(record, "mlplql distance")


def test_a_forbidden_transition_is_named():
    outcome = run("fit", "-m", "reflecting-walk", "--method", "all", "-f", "json", stdin="1232131")
    assert outcome.status == 3
    for record in outcome.records:
        assert (record["status"], record["objective"]) == ("impossible", None)
        assert record["parameters"]["p"] == NOTHING and says(record, "1 -> 3", "3 -> 1")
    assert fit("0010", "-m", "two-state", "--fix", "alpha=0")["status"] == "impossible"


def test_ql_is_impossible_from_a_transient_state():
    arguments = "-m", "two-state", "--fix", "beta=0", "--method", "all", "-f", "json"
    ml, ql, _ = run("fit", *arguments, stdin="00011").records
    assert values(ml)["alpha"] == pytest.approx(1 / 3)
    assert ql["status"] == "impossible" and says(ql, "equilibrium")


def test_pl_learns_the_walk_only_near_a_barrier():
    arguments = "-m", "reflecting-walk", "--states", "1..9", "--method", "ml,pl", "-f", "json"
    outcome = run("fit", *arguments, stdin="4565456543456")
    ml, pl = outcome.records
    assert (ml["status"], pl["status"], outcome.status) == ("ok", "not-identified", 3)
    assert pl["parameters"]["p"] == NOTHING and says(pl, "not estimable", "p")


def test_a_ridge_leaves_its_product_estimable(write):
    path = write(two_state("a * b", "a: {min: 0, max: 1}, b: {min: 0, max: 1}"), "m.yaml")
    record = fit("00001" * 50, "-m", path, "--focus", "ab=a*b")
    assert record["status"] == "not-identified" and values(record) == {"a": None, "b": None}
    found = record["derived"]["ab"]
    assert (found["estimate"], found["se"]) == pytest.approx((0.25, math.sqrt(3 / 16 / 200)))


def test_two_equal_summits(write):
    record = fit("00001" * 9, "-m", write(two_state("a^2", "a: {min: -1, max: 1}"), "m.yaml"))
    assert record["status"] == "not-identified" and record["matrix"][0][1] == pytest.approx(0.25)


def test_two_equal_summits_are_seen_in_each_record(write):
    model = write(two_state("a^2", "a: {min: -1, max: 1}"), "m.yaml")
    assert fit("00001" * 99, "-m", model, "--per-record")["status"] == "not-identified"


def test_a_sharp_summit_of_a_wrong_model_is_not_taken_on_trust():
    """PL has a second summit here, thousands lower, and the best screened point leads to it."""
    matrix = np.array([[346, 53338, 7494], [59301, 27566, 6006], [1530, 11968, 32447]])
    matrix = matrix / matrix.sum(1, keepdims=True)
    path = naive.sample(matrix, 20_000, np.random.default_rng(1))
    arguments = "".join(map(str, path)), "-m", "equicorrelation", "--method", "pl"
    pooled, alone = fit(*arguments), fit(*arguments, "--per-record")
    assert values(alone) == pytest.approx(values(pooled), abs=1e-6)
    assert values(alone) == pytest.approx({"rho": 0.1, "p_0": 0.42, "p_1": 0.576}, abs=0.02)


def test_a_maximum_with_two_arms():
    """One long stay is explained by rho = 1 with any p, and by p_2 = 1 with any rho."""
    record = fit("22222", "-m", "equicorrelation", "--states", "0..2")
    assert values(record) == {"rho": None, "p_0": None, "p_1": None}


def test_a_ridge_that_rises_into_a_corner():
    record = fit("CTT\nTGCGATATTATG", "-m", "kimura3", "--method", "pl", "--symbols", "chars")
    assert record["status"] == "boundary" and values(record) == {"alpha": 0, "beta": 1, "gamma": 0}


def test_not_converged_is_said(monkeypatch):
    monkeypatch.setattr(interior_point, "ITERATIONS", 2)
    monkeypatch.setattr(newton, "RULE", newton.RULE._replace(iterations=0))
    outcome = run("fit", SAMPLES / "seq.fasta", "-m", "blaisdell", "-f", "json")
    assert (outcome.status, outcome.record["status"]) == (3, "not-converged")
    assert set(values(outcome.record, "se").values()) == {None}


def test_a_rare_transition_in_a_huge_sample():
    counts = mlplql.Counts.from_pairs([[3 * 10**10, 2], [1, 10**10]], states="a,b")
    result = mlplql.fit(counts, "two-state")
    assert result.status == "ok"
    assert result.parameters["alpha"].estimate == pytest.approx(2 / 3e10, rel=1e-4, abs=0)


@pytest.mark.parametrize("method", ["ml", "ql", "pl"])
@pytest.mark.parametrize(
    "lengths", [[30, 90, 500], pytest.param([2, 20, 90, 500] * 3, marks=pytest.mark.statistical)]
)
def test_a_stack_is_fitted_like_its_rows(method, lengths):
    rng, matrix = np.random.default_rng(4), naive.matrix_of("blaisdell", (0.03, 0.04, 0.12, 0.13))
    triples = [naive.window_array([naive.sample(matrix, n, rng)], 3, 4) for n in lengths]
    stack = CountStack.from_windows(np.reshape(triples, (len(triples), -1)), 4, 3)
    estimator, (method,) = (
        Estimator(find_definition("blaisdell"), tuple("AGCT")),
        parse_methods(method),
    )
    together = estimator.fit(stack, method, thorough=False)
    for row in range(len(triples)):
        alone = estimator.fit(stack.take([row]), method)
        assert together.notes(row) == alone.notes(0)
        for part in ("estimate", "se", "lower", "upper"):
            expected = pytest.approx(getattr(alone, part)[0], rel=1e-3, abs=1e-5, nan_ok=True)
            assert getattr(together, part)[row] == expected
