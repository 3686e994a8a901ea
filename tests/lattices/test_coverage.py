"""Coverage of the intervals of `lattice`: `pytest -m statistical`."""

import io

import numpy as np
import pytest

from mlplql.lattices.models import lattice_model
from tests.helpers import assert_recovers, run

pytestmark = pytest.mark.statistical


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
