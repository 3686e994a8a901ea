"""Coverage of the intervals under the model: `pytest -m statistical`."""

import pytest

from tests.helpers import KIMURA6, REFERENCE, SECOND_ORDER, point, records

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
