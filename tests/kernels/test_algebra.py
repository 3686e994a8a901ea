"""The algebra and objective kernels against their NumPy twins, on usual and on awkward input."""

from unittest import mock

import numpy as np
import pytest

from mlplql import algebra, chain, kernels
from mlplql.algebra import KERNELS
from mlplql.inference.objectives import Objective
from mlplql.kernels import fallback
from mlplql.models.function import Linearised
from tests.helpers import COMPILED, WOODMOUSE, records, values

pytestmark = pytest.mark.skipif(not COMPILED, reason="built without a compiler")


def both(function, *arguments):
    with np.errstate(all="ignore"):
        compiled = function(*arguments)
        with mock.patch.object(kernels, "active", fallback):
            return compiled, function(*arguments)


def agree(function, *arguments, rtol=1e-9, atol=1e-9):
    compiled, plain = both(function, *arguments)
    for one, other in zip(compiled, plain, strict=True):
        np.testing.assert_allclose(one, other, rtol, atol)


def chains(size, zeros=0.0):
    rng = np.random.default_rng(size)
    cells = rng.random((40, size, size)) * (rng.random((40, size, size)) >= zeros)
    cells += np.eye(size) * 0.1
    return cells / cells.sum(2, keepdims=True)


@pytest.mark.parametrize("size", [1, 2, 4, 5, 12])
def test_matrices(size):
    rng = np.random.default_rng(size)
    square, tall = rng.normal(size=(30, size, size)), rng.normal(size=(30, size, size + 5))
    square[0], square[1, 0, 0] = 0, np.nan
    definite = tall @ tall.mT
    agree(KERNELS.inverse, square, rtol=1e-7)
    agree(KERNELS.log_determinant, square, rtol=1e-7)
    agree(KERNELS.solve_definite, definite - 2 * np.eye(size), tall, rtol=1e-7)
    agree(lambda columns: np.abs(KERNELS.inverse_triangle(columns)), tall)
    (eigenvalues, axes), _ = both(KERNELS.eigenvectors, symmetric := definite - 5 * np.eye(size))
    np.testing.assert_allclose(np.sort(eigenvalues), np.linalg.eigvalsh(symmetric), atol=1e-11)
    np.testing.assert_allclose(axes * eigenvalues[:, None] @ axes.mT, symmetric, atol=1e-11)


@pytest.mark.parametrize("size", [2, 4, 7])
def test_equilibria_with_transient_states_and_several_classes(size):
    matrices = chains(size, zeros=0.65)
    compiled, plain = both(chain.equilibrium, matrices, KERNELS)
    assert np.isnan(plain).any() and (plain[:, 0] == 0).any()
    np.testing.assert_allclose(compiled, plain, 1e-12)
    drift = (np.eye(12, k=1) + 1e-40 * np.eye(12, k=-1) + np.diag([0] * 11 + [1]))[None]
    np.testing.assert_allclose(*both(chain.equilibrium, drift, KERNELS), 1e-12, 1e-300)


@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("steps", [2, 4])
@pytest.mark.parametrize("shared", [False, True])
def test_the_objective_with_every_term(size, steps, shared):
    rng, matrices = np.random.default_rng(1), chains(size)
    matrices[:, 0, 1] = 0
    matrices /= matrices.sum(2, keepdims=True)
    pairs, ends, drain = rng.poisson(2, (3, *matrices.shape)) * (matrices > 0) * 1.0
    objective = Objective(pairs, pairs.sum(2), ends, steps, drain)
    slopes = rng.normal(size=(1 if shared else 40, 5, size, size)) * (matrices[0] > 0)
    agree(objective.value, matrices, KERNELS)
    slopes = np.broadcast_to(slopes, (40, 5, size, size))
    agree(objective.derivatives, Linearised(matrices, slopes, backend=KERNELS))


@pytest.mark.parametrize("model", ["blaisdell", "equicorrelation"])
def test_whole_fits(model, monkeypatch):
    monkeypatch.setattr(algebra, "MANY", 2)
    asked = "fit", WOODMOUSE, "--per-record", "-m", model, "--method", "all", "-j", 1
    for compiled, plain in zip(*both(records, *asked), strict=True):
        for key in ("estimate", "se", "lower", "upper"):
            assert values(compiled, key) == pytest.approx(values(plain, key), rel=1e-5)
