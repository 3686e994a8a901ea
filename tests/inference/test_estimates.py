"""Estimates and errors against reference values, the paper and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import mlplql
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import parse_methods
from mlplql.inference.uncertainty.propositions import sandwich
from mlplql.models.registry import find_definition
from tests import naive
from tests.helpers import REFERENCE, SAMPLES, fit, run, values

TYPICAL = (0.027, 0.041, 0.123, 0.128)


def chain(model, theta, length=3000):
    record = naive.sample(naive.matrix_of(model, theta), length, np.random.default_rng(5))
    size = naive.MODELS[model][0]
    tables = (naive.window_array([record], width, size) for width in (2, 3))
    return "".join(map(str, record)), *tables


@pytest.mark.parametrize("entry", REFERENCE["lambda"], ids=lambda e: e["model"] + e["method"])
def test_lambda(entry):
    path = SAMPLES / "lambda.fasta"
    record = fit("", path, "-m", entry["model"], "--method", entry["method"])
    assert values(record) == pytest.approx(entry["estimate"], abs=1e-6)
    assert list(values(record, "se").values()) == pytest.approx(entry["se"], rel=0.005)
    assert record["objective"] == pytest.approx(entry["objective"], abs=1e-3)
    assert np.sqrt(np.diag(record["covariance"])) == pytest.approx(entry["se"], rel=0.005)
    assert record["status"] == "ok"


def test_onegin():
    counts = mlplql.Counts.from_pairs([[1104, 7534], [7533, 3829]], states="vowel,consonant")
    result = mlplql.fit(counts, "two-state")
    found = *result.parameters.values(), result.derived["pi_vowel"]
    assert [round(value.estimate, 3) for value in found] == [0.872, 0.663, 0.432]


def limit_covariance(model, size, theta, method):
    """The engine's variance for one transition's worth of expected counts."""
    definition = find_definition(model)
    local = Estimator(definition, definition.states.labels(size)).region.linearise(
        np.array([theta])
    )
    pairs = naive.equilibrium(local.matrix[0])[:, None] * local.matrix
    counts = CountStack.from_windows(pairs.reshape(1, -1), size, 2)
    return sandwich(local, counts, parse_methods(method)[0], np.array([True])).covariance()[0]


@pytest.mark.parametrize("entry", REFERENCE["limit_sd"], ids=lambda entry: entry["model"])
@pytest.mark.parametrize("method", ["ml", "ql", "ql3", "pl", "pl2"])
def test_limit_standard_deviations(entry, method):
    found = limit_covariance(entry["model"], entry["states"], list(entry["at"].values()), method)
    assert np.sqrt(np.diag(found)) == pytest.approx(entry[method], abs=5.1e-5)


def test_symmetric_closed_forms():
    text, pairs, triples = chain("symmetric", [0.2])
    n, theta = pairs.sum(), (pairs[0, 1] + pairs[1, 0]) / pairs.sum()
    for method in ("ml", "ql"):
        found = fit(text, "-m", "symmetric", "--method", method)["parameters"]["theta"]
        expected = theta, math.sqrt(theta * (1 - theta) / n)
        assert (found["estimate"], found["se"]) == pytest.approx(expected, rel=1e-9)
    rho = (triples[0, 1, 0] + triples[1, 0, 1]) / (triples[0, :, 0].sum() + triples[1, :, 1].sum())
    found = fit(text, "-m", "symmetric", "--method", "pl")["parameters"]["theta"]
    expected = rho**0.5 / (rho**0.5 + (1 - rho) ** 0.5), 0.5 / math.sqrt(n)
    assert (found["estimate"], found["se"]) == pytest.approx(expected, rel=1e-9)


def test_two_state_closed_forms():
    text, pairs, _ = chain("two-state", [0.1, 0.05])
    visits = pairs.sum(1)
    a, b = theta = np.array([pairs[0, 1], pairs[1, 0]]) / visits
    record = fit(text, "-m", "two-state")
    assert list(values(record).values()) == pytest.approx(theta, rel=1e-9)
    variances = theta * (1 - theta) / visits
    assert record["covariance"] == pytest.approx(np.diag(variances), abs=1e-13)
    se = math.sqrt(a**2 * variances[1] + b**2 * variances[0]) / (a + b) ** 2
    assert record["derived"]["pi_0"]["estimate"] == pytest.approx(b / (a + b))
    assert record["derived"]["pi_0"]["se"] == pytest.approx(se)
    assert record["derived"]["barry_hartigan"]["estimate"] == pytest.approx(
        -math.log(1 - a - b) / 2
    )

    record = fit(text, "-m", "two-state", "--method", "ql")
    (a, b), n = values(record).values(), pairs.sum()
    for stays, x in ((pairs[0, 0], a), (pairs[1, 1], b)):
        other = pairs[0, 1] + visits[1] if x == a else pairs[1, 0] + visits[0]
        assert other / x - stays / (1 - x) - n / (a + b) == pytest.approx(0, abs=1e-6)
    ml = np.diag([a * (1 - a) / b, b * (1 - b) / a]) * (a + b) / n
    assert record["covariance"] == pytest.approx(ml, abs=1e-13)


@pytest.mark.parametrize("beta", [1.5, -1.0])
def test_ising_closed_forms(beta):
    text, pairs, triples = chain("ising", [beta])
    ml, ql, pl = run("fit", "-m", "ising", "--method", "all", "-f", "json", stdin=text).records
    beta = math.log(np.trace(pairs) / (pairs[0, 1] + pairs[1, 0]))
    assert values(ml)["beta"] == pytest.approx(beta, rel=1e-9) == values(ql)["beta"]
    information = pairs.sum() * math.exp(beta) / (1 + math.exp(beta)) ** 2
    assert values(ml, "se")["beta"] == pytest.approx(information**-0.5)
    odds = (triples[0, 0, 0] + triples[1, 1, 1]) / (triples[0, 1, 0] + triples[1, 0, 1])
    assert values(pl)["beta"] == pytest.approx(math.log(odds) / 2, rel=1e-9)


def test_walk_closed_forms():
    text, pairs, _ = chain("reflecting-walk", [0.4])
    up, down = np.diag(pairs, 1)[1:].sum(), np.diag(pairs, -1)[:-1].sum()
    p, record = up / (up + down), fit(text, "-m", "reflecting-walk")
    assert values(record)["p"] == pytest.approx(p, rel=1e-9)
    assert values(record, "se")["p"] == pytest.approx(math.sqrt(p * (1 - p) / (up + down)))
    q = 1 - p
    weights = np.array([1, 1 / q, p / q**2, p**2 / q**3, (p / q) ** 3])
    shares = [record["derived"][f"pi_{k}"]["estimate"] for k in range(5)]
    assert shares == pytest.approx(weights / weights.sum())


def test_ql_on_a_long_walk_with_vanishing_equilibrium():
    """The far end has probability 1e-50; QL needs its logarithm and that one's derivative."""
    record = naive.sample(naive.walk(0.1, 60), 400, np.random.default_rng(2), start=59)
    found = fit(" ".join(map(str, record)), "-m", "reflecting-walk", "--method", "ql")
    pairs, p = naive.window_array([record], 2, 60), np.linspace(0.2, 0.8, 60_001)[:, None]
    weights = np.hstack([p**0, (p / (1 - p)) ** np.arange(58) / (1 - p), (p / (1 - p)) ** 58])
    curve = np.log(weights / weights.sum(1, keepdims=True)) @ pairs.sum(1)
    curve += np.diag(pairs, 1)[1:].sum() * np.log(p[:, 0])
    curve += np.diag(pairs, -1)[:-1].sum() * np.log(1 - p[:, 0])
    assert values(found)["p"] == pytest.approx(p[curve.argmax(), 0], abs=2e-5)


def test_kimura_quantities_by_their_formulas():
    def formulas(theta):
        a, b, g, d = theta
        return {
            "barry_hartigan": -np.log(np.linalg.det(naive.matrix_of("blaisdell", theta))) / 4,
            "pi_A": b / (a + b) * (a + d) / (2 * a + g + d),
            "pi_T": a / (a + b) * (b + g) / (2 * b + g + d),
            "purine_purine": b * (1 - 2 * a) / (a + b),
            "pyrimidine_pyrimidine": a * (1 - 2 * b) / (a + b),
            "purine_pyrimidine": 2 * a * b / (a + b),
            "pyrimidine_purine": 2 * a * b / (a + b),
            "purine_wait": 1 / (2 * a),
            "pyrimidine_wait": 1 / (2 * b),
            "gamma_over_delta": g / d,
            "mine": math.log(g / (1 - 2 * a - g)) + 1 / (2 * a),
        }

    focus = "mine=log(P[A,G] / P[A,A]) + purine_wait"
    record = fit("", SAMPLES / "seq.fasta", "-m", "blaisdell", "--method", "ql", "--focus", focus)
    theta = np.array(list(values(record).values()))
    for name, value in formulas(theta).items():
        slope = [
            (formulas(theta + h)[name] - formulas(theta - h)[name]) / 2e-7 for h in 1e-7 * np.eye(4)
        ]
        se = math.sqrt(slope @ np.array(record["covariance"]) @ slope)
        found = record["derived"][name]
        assert (found["estimate"], found["se"]) == pytest.approx((value, se), rel=1e-6)


@pytest.mark.parametrize(("model", "sd"), [("blaisdell", 0.568), ("saturated", 0.577)])
def test_barry_hartigan_at_the_typical_point(model, sd):
    matrix = naive.matrix_of("blaisdell", TYPICAL)
    table = np.rint(1e10 * naive.equilibrium(matrix)[:, None] * matrix)
    result = mlplql.fit(mlplql.Counts.from_pairs(table, states="A,G,C,T"), model)
    assert 1e5 * result.derived["barry_hartigan"].se == pytest.approx(sd, abs=5e-4)


@pytest.mark.parametrize("text", ["0012210200112021122200", "001110002201", "0011001", "0010012"])
def test_the_ratio_shortcut_equals_the_general_engine(write, text):
    general = write(run("models", "saturated").out.replace("p[i, j]", "1 * p[i, j]"), "m.yaml")
    extra = "--states", "0..2", "--focus", "f=P[0,2] + pi[1] * p_0_0"
    quick, slow = fit(text, *extra), fit(text, "-m", general, *extra)
    assert (quick["status"], quick["notes"]) == (slow["status"], slow["notes"])
    for kind in ("parameters", "derived"):
        for name, value in slow[kind].items():
            assert quick[kind][name] == pytest.approx(value, abs=2e-5), name
    for key in ("matrix", "covariance"):
        expected = pytest.approx(np.array(slow[key], float), abs=1e-7, nan_ok=True)
        assert np.array(quick[key], float) == expected


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_proportion_gets_wilsons_interval(level):
    found = fit("00010", "--level", level)["parameters"]["p_0_0"]
    assert found["se"] == pytest.approx(0.272, abs=5e-4)
    expected = stats.binomtest(2, 3).proportion_ci(level, method="wilson")
    assert (found["lower"], found["upper"]) == pytest.approx(tuple(expected))


def test_fix():
    record = fit("0001020011", "--fix", "p_0_0=0.2")
    assert record["fixed"] == ["p_0_0"]
    assert record["parameters"]["p_0_0"] == {
        "estimate": 0.2,
        "se": None,
        "lower": None,
        "upper": None,
    }
    assert values(record)["p_0_1"] == pytest.approx(0.8 * 2 / 3)
    assert record["parameters"]["p_0_1"]["upper"] < 0.8
    everything = fit("00010", "-m", "symmetric", "--fix", "theta=1/4", "--method", "pl")
    matrix = naive.matrix_of("symmetric", [0.25])
    assert everything["objective"] == pytest.approx(
        naive.objective([[0, 0, 0, 1, 0]], "pl")(matrix)
    )
    assert values(fit("1212", "-m", "three-state", "--fix", "alpha=1")) == {"alpha": 1, "beta": 0}


@pytest.mark.parametrize("method", ["ql", "ql3", "pl", "pl2"])
def test_short_run_variance_equals_enumeration(method):
    """Every possible record of six symbols, weighted by its probability."""
    theta, length = np.array([0.25, 0.125]), 6
    matrix = naive.matrix_of("two-state", theta)
    start = naive.equilibrium(matrix) if method[:2] == "ql" else np.array([1.0, 0.0])
    tables, variance = [0] * 4, 0
    for record in map(list, np.ndindex((2,) * length)):
        weight = start[record[0]] * matrix[record[:-1], record[1:]].prod()
        value = naive.objective([record], method)
        ends = [
            [value(naive.matrix_of("two-state", theta + s * h)) for s in (1, -1)]
            for h in 1e-6 * np.eye(2)
        ]
        score = -np.diff(ends)[:, 0] / 2e-6
        variance += 1000 * weight * np.outer(score, score)
        for w in range(4):
            tables[w] += 1000 * weight * naive.window_array([record], w + 1, 2).reshape(1, -1)
    runs = 1000 * (np.arange(65) == length)[None]
    local = Estimator(find_definition("two-state"), ("0", "1")).region.linearise(theta[None])
    counts = CountStack(2, tuple(tables), runs, np.zeros(1))
    found = sandwich(local, counts, parse_methods(method)[0], np.array([True]))
    assert found.score_variance[0] == pytest.approx(variance, rel=1e-6)
