"""Long Monte Carlo checks: `pytest -m statistical`."""

import numpy as np
import pytest
from conftest import DATA, REFERENCE, point
from test_theory import KIMURA6, SECOND_ORDER, records

from mlplql.checks import from_counts
from mlplql.checks.homogeneity import Symbols, homogeneity_test
from mlplql.checks.verdict import Draws
from mlplql.inference.estimator import Estimator
from mlplql.inference.settings import Settings
from mlplql.models.layout import Layout
from mlplql.models.registry import find_definition
from mlplql.simulation.sampler import Design, Sampler, chain_at

pytestmark = pytest.mark.statistical

POINTS = {
    entry["model"]: (entry["states"], point(entry["at"])) for entry in REFERENCE["limit_sd"]
} | {
    "jukes-cantor": (4, "alpha=0.05"),
    "kimura2": (4, "alpha=0.03,gamma=0.12"),
    "kimura3": (4, "alpha=0.03,beta=0.05,gamma=0.12"),
    "independent": (3, "p_1=0.2,p_2=0.5"),
    "saturated": (3, "p_1_1=0.6,p_1_2=0.3,p_2_1=0.2,p_2_2=0.5,p_3_1=0.3,p_3_2=0.1"),
}


def at(model):
    return "-m", model, "--states", f"1..{POINTS[model][0]}", "--at", POINTS[model][1]


def assert_covers(*arguments, replicates=4000):
    found = records("study", *arguments, "--replicates", replicates, "--seed", 1, "-j", 1)
    coverages = {
        (r["method"], name): e["coverage"] for r in found for name, e in r["parameters"].items()
    }
    print(f"coverage {min(coverages.values()):.4f} to {max(coverages.values()):.4f}")
    assert all(0.935 <= value <= 0.965 for value in coverages.values()), coverages


@pytest.mark.parametrize("model", POINTS)
def test_intervals_cover_at_n_20000(model):
    assert_covers(*at(model), "--length", 20_001)


def test_intervals_cover_at_order_two():
    assert_covers("-m", *SECOND_ORDER, "--length", 20_002)


def test_profile_intervals_cover():
    assert_covers(*at("three-state"), "--length", 2001, "--interval", "profile")


def test_robust_intervals_cover_under_kimura6():
    assert_covers(
        "-m",
        "blaisdell",
        "--truth",
        "kimura6",
        "--at",
        KIMURA6,
        "--length",
        20_001,
        "--se",
        "robust",
    )


def test_robust_intervals_cover_under_longer_memory_and_model_ones_do_not():
    arguments = "-m", "two-state", "--truth", *SECOND_ORDER, "--length", 20_001
    assert_covers(*arguments, "--se", "robust")
    assert (
        records("study", *arguments, "--method", "ml", "--seed", 1)[0]["parameters"]["alpha"][
            "coverage"
        ]
        < 0.9
    )


@pytest.mark.parametrize("model", POINTS)
def test_intervals_cover_on_many_short_chains(model):
    assert_covers(*at(model), "--length", 5, "--records", 2000)


def test_intervals_cover_with_the_starts():
    assert_covers(
        *at("two-state"), "--length", 5, "--records", 2000, "--equilibrium-start", "--method", "ml"
    )


def test_table_6_1():
    """The paper's 1,000 chains have a Monte Carlo error of 2.2% in an sd; three errors are
    allowed."""
    printed = {
        "ml": ([0.028, 0.042, 0.123, 0.128], [0.158, 0.232, 0.441, 0.475]),
        "ql": ([0.028, 0.042, 0.122, 0.129], [0.156, 0.234, 0.453, 0.493]),
    }
    typical = "alpha=0.027,beta=0.041,gamma=0.122,delta=0.126"
    for record in records(
        "study",
        "-m",
        "blaisdell",
        "--at",
        typical,
        "--length",
        501,
        "--method",
        "ml,ql",
        "--replicates",
        10_000,
        "--seed",
        1,
    ):
        for entry, mean, sd in zip(
            record["parameters"].values(), *printed[record["method"]], strict=True
        ):
            assert entry["sd"] == pytest.approx(sd, rel=0.07)
            assert entry["mean"] == pytest.approx(mean, abs=0.0005 + 3 * sd / (500 * 1000) ** 0.5)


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
        rejected += record["p_value"] is not None and record["p_value"] <= 0.05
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
