"""Long Monte Carlo checks of regression, joint models and lattices: `pytest -m statistical`."""

import io

import numpy as np
import pytest
from conftest import point, run
from test_theory import records

from mlplql.lattice.models import lattice_model

pytestmark = pytest.mark.statistical


def assert_recovers(truth, runs):
    """`runs` holds each data set's records. Returns each method's standard deviations."""
    spreads = {}
    for fits in zip(*runs, strict=True):
        method, keys = fits[0]["method"], ("estimate", "lower", "upper")
        table = [[[fit["parameters"][name][key] for name in truth] for fit in fits] for key in keys]
        (estimate, lower, upper), true = np.array(table, float), list(truth.values())
        coverage, spreads[method] = ((lower <= true) & (true <= upper)).mean(0), estimate.std(0)
        print(method, "coverage", coverage.round(3), "sd", spreads[method].round(4))
        assert (np.abs(estimate.mean(0) - true) < 0.3 * spreads[method]).all()
        assert ((coverage >= 0.92) & (coverage <= 0.98)).all()
    return spreads


@pytest.mark.parametrize(("subjects", "errors"), [(200, "model"), (1, "robust")])
def test_regression(write, subjects, errors):
    truth = {"alpha_intercept": -1.5, "alpha_x": 0.6, "beta_intercept": -0.5, "beta_x": -0.4}
    xs = np.random.default_rng(1).normal(size=2000)
    design = write(
        "id,x\n" + "".join(f"{k * subjects // 2000},{x:.3f}\n" for k, x in enumerate(xs))
    )
    shared = "-m", "two-state", "--id", "id", "--covariates", "x"
    options = "--column", "state", "--method", "all", "--se", errors, "-f", "json"
    tables = (
        run("simulate", *shared, "--design", design, "--at", point(truth), "--seed", seed).out
        for seed in range(600)
    )
    assert_recovers(truth, [run("regress", *shared, *options, stdin=t).records for t in tables])


@pytest.mark.parametrize(
    ("model", "states", "at", "shape"),
    [
        ("joint-change", "1..3", "rho=0.8", (3000, 1)),
        ("joint-distance", "1..4", "rho=0.7", (3, 1000)),
        ("reversible", "1..3", "f_1_1=0.3,f_1_2=0.1,f_1_3=0.1,f_2_2=0.2,f_2_3=0.1", (5000, 1)),
        (
            "strand-symmetric",
            "A,C,G,T",
            "AC=0.04,AG=0.05,AT=0.03,CA=0.05,CC=0.1,CG=0.02,GA=0.05",
            (20_000, 1),
        ),
    ],
)
def test_joint_models(model, states, at, shape):
    size = "--length", shape[0], "--records", shape[1], "--replicates", 1000, "--seed", 1
    for record in records("study", "-m", model, "--states", states, "--at", at, *size):
        entries = record["parameters"].values()
        print(record["method"], "coverage", [entry["coverage"] for entry in entries])
        for entry in entries:
            assert 0.92 <= entry["coverage"] <= 0.98
            assert (
                abs(entry["mean"] - entry["true"])
                < 0.3 * entry["sd"] / record["transitions"] ** 0.5
            )


def fitted_grids(model, truth, side, number, *options):
    for seed in range(number):
        kind, file = lattice_model(model), io.BytesIO()
        np.save(file, kind.draw(kind.point(truth), (side, side), np.random.default_rng(seed)))
        arguments = "lattice", "-m", model, *options, "--seed", seed, "-f", "json"
        yield run(*arguments, stdin=file.getvalue()).records


def test_ising_field():
    truth = {"beta": 0.6, "field": 0.1}
    assert_recovers(truth, list(fitted_grids("ising", truth, 100, 600, "--field")))


@pytest.mark.parametrize(
    ("model", "method", "truth", "grids"),
    [
        ("ising", "pl", {"beta": 0.6}, 400),
        ("threshold-gaussian", "ql", {"threshold": 0.3, "range": 1.5}, 1000),
    ],
)
def test_the_bootstrap_on_small_grids(model, method, truth, grids):
    options = "--method", method, "--se", "bootstrap", "--replicates", 50, "-j", 1
    assert_recovers(truth, list(fitted_grids(model, truth, 40, grids, *options)))


@pytest.mark.parametrize("nugget", [0, 0.2])
def test_gaussian_field_and_the_gain_of_five_sites(nugget):
    truth = {"threshold": 0.3, "range": 2} | ({"nugget": nugget} if nugget else {})
    runs = fitted_grids("threshold-gaussian", truth, 200, 600, *["--nugget"] * bool(nugget))
    spreads = assert_recovers(truth, list(runs))
    gain = (spreads["ql"] / spreads["ql5"]) ** 2
    print("variance of ql over that of ql5", gain.round(3))
    assert gain == pytest.approx(1, abs=0.05)  # as the manual says
