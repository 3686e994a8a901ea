"""Joint models: those that are only windows, and those that define a chain."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mlplql
from tests.helpers import DATA, SAMPLES, fit, run, values

LAMBDA = (SAMPLES / "lambda.fasta").read_text()
CHAIN = run("simulate", "-m", "ising", "--at", "beta=0.8", "--length", 5000, "--seed", 1).out


def test_reversible_ml_equals_deeptime():
    peer = json.loads((DATA / "peers.json").read_text())["reversible"]
    found = mlplql.fit(mlplql.Counts.from_pairs(peer["counts"], states=list("abcd")), "reversible")
    assert np.allclose(found.matrix, peer["matrix"], rtol=0, atol=1e-7)


def test_ql_of_the_pair_models_symmetrises_the_counts():
    """The genome is closed into a ring, so that the margins of its counts are equal."""
    bases = "".join(LAMBDA.splitlines()[1:])
    bases += bases[0]
    counts = mlplql.Counts.from_sequences([bases], states=list("ACGT"))
    pairs = counts.windows()
    for model, mirror in (("reversible", pairs.T), ("strand-symmetric", pairs.T[::-1, ::-1])):
        expected = (pairs + mirror) / (pairs + mirror).sum(1, keepdims=True)
        for method in ("ml", "ql"):
            assert np.allclose(mlplql.fit(counts, model, method=method).matrix, expected, atol=1e-7)
        assert np.allclose(mlplql.fit(counts, model, method="pl").matrix, expected, atol=0.03)


def test_on_two_states_the_change_model_is_ising():
    joint = fit(CHAIN, "-m", "joint-change")
    ising = fit(CHAIN, "-m", "ising", "--method", "ql3", "--se", "robust")
    assert (joint["method"], joint["se_kind"], joint["matrix"]) == ("ql", "robust", None)
    assert joint["parameters"]["rho"] == pytest.approx(ising["parameters"]["beta"], rel=0.01)
    changes = np.convolve(np.diff(list(map(int, CHAIN.strip()))) != 0, [1, 1], "valid").mean() / 2
    assert values(joint)["rho"] == pytest.approx(np.log(1 / changes - 1), abs=1e-7)


def test_the_distance_model_equals_a_direct_maximisation():
    text = "1223321123443321122344432211233214"
    windows = list(product(range(4), repeat=3))
    cost = np.array([abs(b - a) + abs(b - c) for a, b, c in windows])
    seen = cost[[windows.index(tuple(int(s) - 1 for s in text[k : k + 3])) for k in range(32)]]
    best = minimize_scalar(lambda r: r * seen.sum() + 32 * np.log(np.exp(-r * cost).sum()))
    found = fit(text, "-m", "joint-distance")
    assert (values(found)["rho"], found["objective"]) == pytest.approx(
        (best.x, -best.fun), abs=1e-6
    )
    weights = np.exp(-best.x * cost)
    assert np.allclose(np.ravel(found["joint"]), weights / weights.sum())


@pytest.mark.parametrize(
    ("weight", "chain"),
    [
        ("exp(-r * (i != j))", True),
        ("exp(-r * (i < j))", False),
        ("exp(-r * (i != l) + (j == k))", False),
    ],
)
def test_only_pairs_with_equal_margins_get_ml(write, weight, chain):
    model = write(f"states: 2\nparameters: {{r: {{}}}}\njoint: {weight}", "m.yaml")
    outcome = run("fit", "-m", model, "--method", "ml", "-f", "json", stdin=CHAIN)
    if chain:
        assert values(outcome.record)["r"] == pytest.approx(
            values(fit(CHAIN, "-m", "ising"))["beta"]
        )
    else:
        assert outcome.refused(2, "ML needs transition probabilities")
        assert fit(CHAIN, "-m", model)["status"] == "ok"


@pytest.mark.parametrize(
    "arguments",
    [
        ["fit", "--method", "pl"],
        ["fit", "--se", "bootstrap"],
        ["fit", "--passage-times"],
        ["check"],
        ["compare"],
    ],
)
def test_what_needs_a_chain_says_so(arguments):
    assert run(*arguments, "-m", "joint-change", stdin=CHAIN).refused(2, "joint-change")


def test_a_file_has_one_of_matrix_entry_and_joint(write):
    model = write("states: 2\nparameters: {r: {}}\njoint: exp(r * i)\nentry: 0.5", "m.yaml")
    assert run("fit", "-m", model, stdin=CHAIN).refused(2, "joint")


def test_windows_with_unequal_margins_are_drawn_only_apart():
    arguments = (
        "simulate",
        "-m",
        "joint-distance",
        "--states",
        "1..4",
        "--at",
        "rho=0.7",
        "--seed",
        1,
    )
    assert run(*arguments).refused(2, "--length 3")
    drawn = run(*arguments, "--length", 3, "--records", 5000).out
    found = fit(drawn, "-m", "joint-distance", "--symbols", "chars")
    assert values(found)["rho"] == pytest.approx(0.7, abs=0.05)
