"""`lattice`: patterns, orthant probabilities, the fits and the grid reader."""

import gzip
import io
from itertools import product

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal

from mlplql.lattices import gaussian, ising
from mlplql.lattices.patterns import CROSS, count_patterns
from tests.helpers import SAMPLES, run, says, values

TEXT = (SAMPLES / "grid.txt").read_text()
GRID = np.array([list(map(int, line)) for line in TEXT.split()])
HOLES = np.where(np.random.default_rng(1).random(GRID.shape) < 0.05, np.nan, GRID)


def lattice(data, *arguments):
    return run("lattice", "-f", "json", *arguments, stdin=data)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def written(separator, missing, labels="01"):
    rows = ([missing if np.isnan(x) else labels[int(x)] for x in row] for row in HOLES)
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize("offsets", [CROSS, ((0, 0), (1, -2))])
def test_patterns_equal_a_plain_loop(offsets):
    cells = np.random.default_rng(2).choice(3, (13, 17), p=[0.45, 0.45, 0.1]).astype(np.uint8)
    expected = np.zeros((3, 4, 2 ** len(offsets)), int)
    for r, c in product(range(13), range(17)):
        seen = [
            cells[r + a, c + b] if 0 <= r + a < 13 and 0 <= c + b < 17 else 2 for a, b in offsets
        ]
        if 2 not in seen:
            expected[r // 5, c // 5, int("".join(map(str, seen)), 2)] += 1
    assert (count_patterns(cells, offsets, 5) == expected).all()


@pytest.mark.parametrize("field", [False, True])
def test_ising_pl_is_a_logistic_regression_on_the_neighbours(field):
    y = HOLES[1:-1, 1:-1]
    around = HOLES[:-2, 1:-1] + HOLES[2:, 1:-1] + HOLES[1:-1, :-2] + HOLES[1:-1, 2:]
    known = np.isfinite(y + around)
    x = np.column_stack([2 * around[known] - 4, np.ones(known.sum())])[:, : 1 + field]
    beta = np.zeros(1 + field)
    for _ in range(20):
        p = expit(x @ beta)
        beta += np.linalg.solve(x.T * (p * (1 - p)) @ x, x.T @ (y[known] - p))
    found = lattice(npy(HOLES), *["--field"] * field).record
    assert list(values(found).values())[: 1 + field] == pytest.approx(beta, abs=1e-6)
    assert (found["patterns"], found["skipped"]) == (known.sum(), np.isnan(HOLES).sum())


@pytest.mark.parametrize(
    ("threshold", "reach", "nugget"), [(0, 1, 0), (0.3, 2, 0.3), (-1.5, 0.2, 0), (1, 40, 0)]
)
def test_the_32_probabilities(threshold, reach, nugget):
    rho = gaussian.correlation(np.sqrt([1, 2, 4]), reach, nugget)
    found = gaussian.cross_probabilities(threshold, *rho)
    assert found.sum() == pytest.approx(1, abs=1e-9) and (found > 0).all()
    pairs, cube = gaussian.pair_probabilities(threshold, rho), found.reshape([2] * 5)
    for pair, others in zip(pairs, [(2, 3, 4), (0, 2, 4), (0, 3, 4)], strict=True):
        assert cube.sum(others).ravel() == pytest.approx(pair, abs=1e-8)
    both = multivariate_normal(cov=[[1, rho[0]], [rho[0], 1]]).cdf([threshold] * 2)
    assert pairs[0, 0] == pytest.approx(both, abs=1e-5)
    distance = np.linalg.norm(np.array(CROSS)[:, None] - CROSS, axis=2)
    covariance = (1 - nugget) * np.exp(-distance / reach) + nugget * np.eye(5)
    drawn = np.random.default_rng(3).multivariate_normal(np.zeros(5), covariance, 400_000)
    shares = np.bincount((drawn > threshold) @ [16, 8, 4, 2, 1], minlength=32) / 400_000
    assert (np.abs(shares - found) < 4.5 * np.sqrt(found / 400_000) + 3e-6).all()


@pytest.mark.parametrize(("beta", "field"), [(0.7, 0.4), (-0.9, 0.3)])
def test_ising_draws_have_the_exact_distribution(monkeypatch, beta, field):
    monkeypatch.setattr(ising, "SWEEPS", 8)
    grids = np.array(list(product([0, 1], repeat=4))).reshape(-1, 2, 2)
    agreeing = (grids[:, 0] == grids[:, 1]).sum(1) + (grids[:, :, 0] == grids[:, :, 1]).sum(1)
    exact = np.exp(beta * agreeing + field * grids.sum((1, 2)))
    exact, rng = exact / exact.sum() * 1500, np.random.default_rng(4)
    drawn = [ising.draw(beta, field, (2, 2), rng).ravel() @ [8, 4, 2, 1] for _ in range(1500)]
    assert ((np.bincount(drawn, minlength=16) - exact) ** 2 / exact).sum() < 37.7  # p = 0.001


def test_a_simulated_gaussian_field_is_recovered():
    truth = {"threshold": -0.4, "range": 3, "nugget": 0.25}
    at = "--at", "threshold=-0.4,range=3,nugget=0.25"
    grid = run("simulate", "-m", "threshold-gaussian", "--grid", "400x300", *at, "--seed", 1).out
    records = lattice(grid, "-m", "threshold-gaussian", "--nugget").records
    assert [(r["method"], r["shape"]) for r in records] == [("ql", [400, 300]), ("ql5", [400, 300])]
    for record, (name, value) in product(records, truth.items()):
        found = record["parameters"][name]
        assert abs(found["estimate"] - value) < 3.5 * found["se"] < 0.3 * abs(value)


def test_bootstrap_and_subsampling_agree():
    arguments = "-m", "threshold-gaussian", "--method", "ql"
    drawn = lattice(TEXT, *arguments, "--se", "bootstrap", "--replicates", 60).record
    blocks = lattice(TEXT, *arguments).record
    for name in ("threshold", "range"):
        assert values(drawn, "se")[name] == pytest.approx(values(blocks, "se")[name], rel=0.4)


@pytest.mark.parametrize(
    "data",
    [
        written("", "?"),
        written(" ", "NA") + "\n\n",
        written(",", "").replace("\n", "\r\n"),
        written("\t", ""),
        written(";", "NaN", ["off", "on"]).encode("utf-16"),
        gzip.compress(written(" ", "nan", ["-1", "1"]).encode(), mtime=0),
        npy(np.asfortranarray(HOLES.astype(">f4"))),
    ],
    ids=["characters", "spaces", "csv", "tsv", "utf16", "gzip", "fortran"],
)
def test_every_way_of_writing_a_grid_gives_the_same_fit(data):
    expected = lattice(npy(HOLES), "--field").record
    assert lattice(data, "--field").record["parameters"] == expected["parameters"]


@pytest.mark.parametrize("model", ["ising", "threshold-gaussian"])
def test_a_uniform_grid_has_no_estimate(model):
    outcome = lattice(("1" * 30 + "\n") * 30, "-m", model, "--states", "0,1")
    assert outcome.status == 3
    for record in outcome.records:
        assert record["status"] != "ok" and next(iter(values(record).values())) is None


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("0101\n010\n0110\n", "line 2"),
        ("012\n010\n011\n", "two states"),
        ("0101\n", "no site"),
        (npy(np.zeros(5)), "two-dimensional"),
        (npy(GRID)[:-9], "truncated"),
        (npy(np.array([[None, 1]])), "not objects"),
        (npy(np.arange(100.0).reshape(10, 10)), "--breaks"),
    ],
    ids=list("abcdefg"),
)
def test_bad_grids(data, words):
    assert lattice(data).refused(1, words)


@pytest.mark.parametrize(
    "arguments",
    [
        ["--method", "ml"],
        ["--nugget"],
        ["-m", "isin"],
        ["--fix", "beta=1"],
        ["--max-lag", 0.5],
        ["--method", "pl2"],
        ["-m", "threshold-gaussian", "--method", "ql25"],
    ],
)
def test_bad_usage(arguments):
    assert lattice(TEXT, *arguments).refused(2)


def test_one_distance_cannot_tell_range_from_nugget():
    arguments = "-m", "threshold-gaussian", "--method", "ql", "--max-lag", 1
    found, plain = lattice(TEXT, *arguments, "--nugget").record, lattice(TEXT, *arguments).record
    assert found["status"] == "not-identified"
    assert values(found)["range"] is values(found)["nugget"] is None
    assert found["parameters"]["threshold"] == pytest.approx(
        plain["parameters"]["threshold"], rel=1e-3
    )


def test_white_noise_has_no_range():
    noise = npy(np.random.default_rng(0).random((100, 100)) < 0.5)
    for record in lattice(noise, "-m", "threshold-gaussian").records:
        assert (record["status"], values(record)["range"]) == ("boundary", None)
        assert "no dependence" in record["notes"][0]


def test_an_empty_last_cell_is_missing_also_where_a_question_mark_is_a_state():
    found = lattice(written(",", "", "x?"), "--states", "x,?").record
    assert found["skipped"] == np.isnan(HOLES).sum()
    assert found["parameters"] == lattice(npy(HOLES)).record["parameters"]


def test_methods_are_spelled_as_for_fit():
    assert lattice(TEXT, "--method", "PL1").record == lattice(TEXT).record
    found = lattice(TEXT, "-m", "threshold-gaussian", "--method", "ql5,ql2,ql").records
    assert [record["method"] for record in found] == ["ql5", "ql"]


@pytest.mark.parametrize("fixed", [["--fix", "range=0.5"], []])
def test_a_threshold_that_diverges_is_not_called_a_lack_of_dependence(fixed):
    arguments = "-m", "threshold-gaussian", "--states", "0,1", *fixed
    for record in lattice(("1" * 30 + "\n") * 30, *arguments).records:
        assert says(record, "to infinity: threshold") and not says(record, "dependence")


def test_a_nugget_of_zero_gets_a_likelihood_limit():
    at = "--at", "threshold=0.3,range=1.5"
    grid = run("simulate", "-m", "threshold-gaussian", "--grid", "40x40", *at, "--seed", 2).out
    arguments = "-m", "threshold-gaussian", "--method", "ql"
    record = lattice(grid, *arguments, "--nugget").record
    estimate, se, lower, upper = record["parameters"]["nugget"].values()
    assert (record["status"], estimate, se, lower) == ("boundary", 0, None, 0)
    at_limit = lattice(grid, *arguments, "--fix", f"nugget={upper}").record
    assert record["objective"] - at_limit["objective"] == pytest.approx(-np.log(0.05), rel=1e-5)
