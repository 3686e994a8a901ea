"""Coverage of the intervals of `regress`: `pytest -m statistical`."""

import numpy as np
import pytest

from tests.helpers import assert_recovers, point, run

pytestmark = pytest.mark.statistical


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
