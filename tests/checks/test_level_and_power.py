"""How often the tests of `check` reject: `pytest -m statistical`."""

import numpy as np
import pytest

from mlplql.chain.sampler import Design, Sampler
from mlplql.checks import from_counts
from mlplql.checks.homogeneity import homogeneity_test
from mlplql.checks.hypothesis_test import Draws
from mlplql.counts.symbols import Symbols
from mlplql.inference.estimator import Estimator
from mlplql.inference.settings import Settings
from mlplql.models.layout import Layout
from mlplql.models.points import chain_at
from mlplql.models.registry import find_definition
from tests.helpers import DATA

pytestmark = pytest.mark.statistical


def chain_of(model, size, **values):
    layout = Layout(find_definition(str(model)), tuple(map(str, range(size))))
    return chain_at(layout, values, 1000)


def rejections(test, model, chains, shape, runs):
    """The share of data sets rejected at 5%. Each has `shape` = (records, length), drawn in turn
    from `chains`; for the test along the sequence, each record is two such draws."""
    size, (number, length) = chains[0][0].shape[1], shape
    estimator = Estimator(
        find_definition(model), tuple(map(str, range(size))), Settings(derived="none")
    )
    rejected = 0
    for seed in range(runs):
        design = np.full(max(1, number // len(chains)), length)
        codes = np.concatenate(
            [
                Sampler(m, [99, seed, k]).runs(Design(design, start))[0]
                for k, (m, start) in enumerate(chains)
            ]
        )
        symbols = Symbols(codes, np.linspace(0, len(codes), number + 1).astype(np.int64), size)
        counts, draws = (
            symbols.windows(symbols.edges[:-1], symbols.edges[1:], 3, separate=False),
            Draws(99, seed),
        )
        record = {
            "fit": lambda counts=counts, draws=draws: from_counts.fit_test(
                estimator, counts, draws
            ),
            "memory": lambda counts=counts, draws=draws: from_counts.memory_test(counts, 1, draws),
            "variance": lambda counts=counts, draws=draws: from_counts.variance_test(
                estimator, counts, draws
            ),
            "records": lambda symbols=symbols, draws=draws: homogeneity_test(
                symbols, 1, None, draws
            ),
            "along": lambda symbols=symbols, draws=draws: homogeneity_test(symbols, 1, 4, draws),
        }[test]()
        rejected += record.p_value is not None and record.p_value <= 0.05
    print(f"rejected {rejected / runs:.4f}")
    return rejected / runs


THREE = "three-state", [chain_of("three-state", 3, alpha=0.1, beta=0.3)]
DNA = "blaisdell", [chain_of("blaisdell", 4, alpha=0.027, beta=0.041, gamma=0.123, delta=0.128)]
WALK = "reflecting-walk", [chain_of("reflecting-walk", 6, p=0.4)]


@pytest.mark.parametrize("test", ["fit", "memory", "records", "along", "variance"])
@pytest.mark.parametrize(
    ("truth", "shape"),
    [(THREE, (4, 5000)), (DNA, (3, 150)), (WALK, (4, 500)), (THREE, (400, 5))],
    ids=["long", "thin", "walk", "short"],
)
def test_true_nulls_are_rejected_at_the_stated_rate(test, truth, shape):
    assert 0.035 <= rejections(test, *truth, shape, 2000) <= 0.065


BURSTS = [chain_of(DATA / "second-order.yaml", 2, calm=0.1, restless=0.6, tilt=1)]
TWO = [chain_of("symmetric", 2, theta=theta) for theta in (0.2, 0.4)]


@pytest.mark.parametrize(
    ("test", "chains", "shape"),
    [
        ("fit", [chain_of("two-state", 2, alpha=0.1, beta=0.3)], (1, 1000)),
        ("memory", BURSTS, (1, 1000)),
        ("variance", BURSTS, (1, 1000)),
        ("records", TWO, (2, 500)),
        ("records", [TWO[0], chain_of("symmetric", 2, theta=0.8)], (200, 6)),
        ("along", TWO, (1, 500)),
    ],
)
def test_plain_violations_are_found(test, chains, shape):
    assert rejections(test, "symmetric", chains, shape, 100) >= 0.95
