"""The registry, model files and the expression language."""

import math

import numpy as np
import pytest

import mlplql
from mlplql.models import jets
from mlplql.models.expressions import Expression
from mlplql.models.layout import Layout
from mlplql.models.ranges import expression_range
from mlplql.models.region import Region
from mlplql.models.registry import find_definition
from tests import naive
from tests.helpers import fit, run, two_state, values

DRIFT = """\
name: drift
description: Three states in a ring
states: [low, mid, high]
parameters:
  up: {min: 0, max: 1}
  down: {min: 0, max: 1}
matrix:
  - [1 - up - down, up, down]
  - [down, 1 - up - down, up]
  - [up, down, 1 - up - down]
derived:
  bias: up / down
"""
RING = "low mid high low low high mid high high low mid"  # 6 up, 2 down, 2 stays


@pytest.mark.parametrize("name", naive.MODELS)
def test_built_in_matrices_are_the_papers(name):
    theta, states = naive.random_point(name, np.random.default_rng(1)), range(naive.MODELS[name][0])
    model = mlplql.load_model(name)
    at = dict(zip(model.parameters(states=states), theta, strict=True))
    assert model.matrix(at, states=states) == pytest.approx(naive.matrix_of(name, theta))


def test_listing_and_aliases():
    assert {r["name"] for r in run("models", "-f", "json").records} >= set(naive.MODELS)
    assert mlplql.load_model("kimura").name == mlplql.load_model("kimura4").name == "blaisdell"
    assert max(map(len, run("models").out.splitlines())) <= 80
    assert run("models", "blaisdel").refused(2, "did you mean 'blaisdell'")


def test_a_shown_model_is_a_model_file(write):
    copy = write(run("models", "kimura2").out, "copy.yaml")
    assert fit("ACGTTGGA", "-m", copy) == fit("ACGTTGGA", "-m", "kimura2")


def test_a_small_file_is_enough(write, monkeypatch):
    monkeypatch.setenv("MLPLQL_MODEL_PATH", str(write(DRIFT, "ring.yaml").parent))
    record = fit(RING, "-m", "drift")
    assert record["states"] == ["low", "mid", "high"]
    assert values(record) == pytest.approx({"up": 0.6, "down": 0.2})
    bias = record["derived"]["bias"]
    assert (bias["estimate"], bias["se"]) == pytest.approx((3, 3 * math.sqrt(1 / 6 + 1 / 2)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_model_files_in_other_encodings(write, encoding):
    path = write(DRIFT.replace("mid", "médian").replace("\n", "\r\n").encode(encoding), "m.yaml")
    assert values(fit(RING.replace("mid", "médian"), "-m", path))["up"] == pytest.approx(0.6)


def test_an_unknown_code_page_matters_only_in_names(write):
    path = write((DRIFT + "# кольцо").encode("cp1251"), "m.yaml")
    assert values(fit(RING, "-m", path))["up"] == pytest.approx(0.6)
    path = write(DRIFT.replace("mid", "середина").encode("cp1251"), "m.yaml")
    assert run("models", path).refused(2, "UTF-8")


@pytest.mark.parametrize("states", [["no", "on"], ["01", "1"], ["N", "null"], ["1e3", "1_0"]])
def test_states_stay_text(write, states):
    path = write(two_state("a", "a: {min: 1e-3, max: 1}", f"[{', '.join(states)}]"), "m.yaml")
    record = fit("{0} {0} {1} {0} {0}".format(*states), "-m", path)
    assert record["states"] == states and values(record)["a"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("cell", "parameters", "expected"),
    [
        ("1 - exp(-lambda)", "lambda: {min: 0}", math.log(4 / 3)),
        ("exp(a) / (1 + exp(a))", "a: {}", -math.log(3)),
        ("a^2", "a: {max: 0}", -0.5),
        ("1 / a", "a: {}", 4),
        ("1e6 * a", "a: {min: 0, max: 1}", 2.5e-7),
        ("a / 1e6", "a: {min: 0}", 2.5e5),
        ("(a - 500)^3", "a: {}", 500 + 0.25 ** (1 / 3)),
    ],
)
def test_starting_values_are_found_on_any_scale(write, cell, parameters, expected):
    record = fit("00001", "-m", write(two_state(cell, parameters), "m.yaml"))
    assert record["status"] == "ok"
    assert list(values(record).values()) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[down, 1 - up - down, up]", "[down, 1 - up, up]", ["line 9", "row 2", "sum to 1"]),
        ("[up, down, 1", "[upp, down, 1", ["line 10", "column 1", "did you mean 'up'"]),
        ("matrix:", "  side: {}\nmatrix:", ["line 7", "never uses the parameter side"]),
        ("up / down", "__import__('os').system('true')", ["line 12", "unknown function"]),
        ("up / down", "up.real", ["line 12", "unexpected '.'"]),
        ("up / down", "!!python/object/apply:os.getcwd []", ["line 12", "tags"]),
        ("up / down", "(" * 99 + "up" + ")" * 99, ["line 12", "nested"]),
        ("up / down", "-" * 99 + "up", ["line 12", "nested"]),
        ("up / down", "up + " * 999 + "1", ["line 12", "at most"]),
        ("up / down", "[" * 50_000 + "]" * 50_000, ["line 12", "nest"]),
        ("up / down", "x" * 300_000, ["bytes at most"]),
        ("up / down", "&a [1]\n  more: [*a, *a]", ["line 13", "aliases"]),
        ("up / down", "pi[middle]", ["line 12", "did you mean 'mid'"]),
        ("bias:", "up:", ["line 12", "taken"]),
        ("[1 - up - down, up, down]", "[1 - up - down, abs(up), down]", ["line 8", "smooth"]),
        ("[1 - up - down, up, down]", "[1 - up, up]", ["line 8", "2 entries"]),
        ("[low, mid, high]", "[low, low, high]", ["line 3", "twice"]),
        ("[low, mid, high]", "1000000", ["line 3", "2 to 1,000"]),
        ("  down:", "  up:", ["line 6", "twice"]),
        ("  down:", "\tdown:", ["line 6", "tabs"]),
        ("{min: 0, max: 1}", "{min: 0.6, max: 1}", ["line 7", "no parameter values"]),
        ("{min: 0, max: 1}", "{min: 1, max: 0}", ["line 5", "below max"]),
        ("{min: 0, max: 1}", "{min: 0, max: 0,9}", ["line 5", "decimal comma"]),
        ("derived:", "derivd:", ["line 11", "did you mean 'derived'"]),
        ("name: drift", "format: 99", ["line 1", "upgrade"]),
        (DRIFT, "", ["empty"]),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_model_files_name_the_place(write, old, new, words):
    path = write(DRIFT.replace(old, new), "bad.yaml")
    assert run("fit", "-m", path, stdin=RING).refused(2, "bad.yaml", *words)
    assert run("models", path).refused(2, "bad.yaml", *words)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("1e-3 + .5", 0.501),
        ("if(1 + 1 == 2, max(3, 4), 1 / 0)", 4),
        ("9^9^9^9", math.inf),
    ],
)
def test_arithmetic(text, value):
    assert jets.evaluate(Expression(text, "here"), None).value == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x / y", (0, math.inf)),
        ("1 / (2 * x)", (0.5, math.inf)),
        ("(x - y)^2", (0, 1)),
        ("log(x)", (-math.inf, 0)),
        ("1 / (x - y)", (-math.inf, math.inf)),
        ("100 * (pi[C] + pi[G])", (0, 100)),
        ("P[A,C] + P[C,A]", (0, 2)),
    ],
)
def test_ranges(text, expected):
    assert expression_range(Expression(text, "here"), lambda _: (0.0, 1.0)) == expected


@pytest.mark.parametrize(
    "cell", ["logistic(a * b)", "tanh(a)^2 / (1 + b)", "a^b", "sqrt(a) * exp(-b)", "log(1 + a * b)"]
)
def test_derivatives_equal_differences(write, cell):
    path = write(two_state(cell, "a: {min: 0, max: 1}, b: {min: 0, max: 1}"), "m.yaml")
    region = Region(Layout(find_definition(str(path)), ("0", "1")), {})
    theta, steps, weights = np.array([[0.3, 0.6]]), 1e-6 * np.eye(2), np.array([[[1, 3], [0, 0.0]]])
    here, up, down = (region.linearise(t) for t in (theta, theta + steps, theta - steps))
    assert here.slopes[0] == pytest.approx((up.matrix - down.matrix) / 2e-6, abs=1e-8)
    second = ((up.slopes - down.slopes) * weights).sum((2, 3)) / 2e-6
    assert here.curvature(weights)[0] == pytest.approx(second, abs=1e-7)
