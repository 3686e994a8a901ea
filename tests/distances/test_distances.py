"""Distances against reference values, formulas written out, and simulation."""

import csv
import io
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from mlplql.distances.kinds import measure
from mlplql.distances.modelled import fit_pairs
from mlplql.distances.pairs import Planes, pair_blocks
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import parse_methods
from mlplql.inference.settings import Settings
from mlplql.models.registry import find_definition
from tests import naive
from tests.helpers import REFERENCE, WOODMOUSE, fasta, fit, pairs, run

KINDS = ["bh", "paralinear", "logdet", "jc69", "k80"]
TYPICAL = naive.matrix_of("blaisdell", (0.027, 0.041, 0.123, 0.128))
TABLE = np.array([[300, 41, 9, 12], [30, 220, 7, 5], [14, 6, 150, 33], [10, 15, 28, 190]])


def spelled(table, states="AGCT"):
    cells = [(states[a], states[b]) for (a, b), n in np.ndenumerate(table) for _ in range(n)]
    return fasta(*map("".join, zip(*cells, strict=True)))


def formula(kind, joint):
    """States in the order A G C T."""
    size, rows = len(joint), joint.sum(1)
    if kind == "bh":
        return -math.log(np.linalg.det(joint / rows[:, None])) / size
    if kind == "paralinear":
        return (formula("bh", joint) + formula("bh", joint.T)) / 2
    if kind == "logdet":
        return -math.log(np.linalg.det(joint)) / size - math.log(size)
    changed = joint.sum() - np.trace(joint)
    if kind == "jc69":
        return -(1 - 1 / size) * math.log(1 - changed / (1 - 1 / size))
    p = joint[0, 1] + joint[1, 0] + joint[2, 3] + joint[3, 2]
    return -math.log(1 - p - changed) / 2 - math.log(1 - 2 * (changed - p)) / 4


@pytest.mark.parametrize("entry", REFERENCE["woodmouse"], ids=lambda e: e["from"] + e["deletion"])
@pytest.mark.parametrize("kind", KINDS[:3])
def test_woodmouse(entry, kind):
    found = pairs("", WOODMOUSE, "--kind", kind, "--deletion", entry["deletion"])[
        entry["from"], entry["to"]
    ]
    assert found["sites"] == entry["sites"]
    assert {key: found[key] for key in entry[kind]} == pytest.approx(entry[kind], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "states"),
    [*((kind, "AGCT") for kind in KINDS), *((kind, "HEL") for kind in KINDS[:4])],
)
def test_formulas_with_errors_by_differences(kind, states):
    table = TABLE[: len(states), : len(states)]
    joint, steps = table / table.sum(), 1e-6 * np.eye(table.size).reshape(-1, *table.shape)
    slope = np.array([formula(kind, joint + h) - formula(kind, joint - h) for h in steps]) / 2e-6
    se = math.sqrt((joint.ravel() @ slope**2 - (joint.ravel() @ slope) ** 2) / table.sum())
    found = pairs(spelled(table, states), "--kind", kind)["s0", "s1"]
    assert (found["distance"], found["se"]) == pytest.approx((formula(kind, joint), se), rel=1e-6)


@given(st.integers(2, 9), st.sampled_from([1, 63, 64, 65, 700, 1100, 2500]), st.integers(0, 99))
def test_tables_equal_a_plain_count(kernel, size, sites, seed):
    codes = np.random.default_rng(seed).integers(0, size + 1, (3, sites)).astype(np.uint8)
    (block,) = pair_blocks(3, 99, reference=None, once=False)
    for a, b, table in zip(*block, Planes(codes, size).tables(block), strict=True):
        expected = np.zeros((size + 1, size + 1), int)
        np.add.at(expected, (codes[a], codes[b]), 1)
        assert (table == expected[:size, :size]).all()


@given(st.integers(2, 12), st.integers(1, 20), st.booleans(), st.none() | st.integers(0, 1))
def test_blocks_cover_the_pairs_in_order(count, most, once, reference):
    blocks = pair_blocks(count, most, reference=reference, once=once)
    everything = [(a, b) for a in range(count) for b in range(count) if a != b]
    expected = [
        p
        for p in everything
        if (p[0] == reference if reference is not None else not once or p[0] < p[1])
    ]
    assert [pair for block in blocks for pair in zip(*block, strict=True)] == expected


@pytest.mark.parametrize("kind", ["bh", "paralinear", "jc69", "k80"])
@pytest.mark.parametrize("sequences", [("AACGT", "A-CGT"), ("AAACCGT", "AAACCGT")])
def test_no_change_is_exactly_zero(kind, sequences):
    for found in pairs(fasta(*sequences), "--kind", kind).values():
        assert repr(found["distance"]) == repr(found["lower"]) == "0.0"
        assert found["se"] is None and found["upper"] > 0 and "one-sided" in found["notes"][0]
    assert "-" not in run("distance", "--kind", kind, "-f", "matrix", stdin=fasta(*sequences)).out


def test_logdet_is_not_zero_for_uneven_twins():
    found = pairs(fasta("AAACCGT", "AAACCGT"), "--kind", "logdet")["s0", "s1"]
    assert found["distance"] == pytest.approx(-math.log(6 / 7**4) / 4 - math.log(4))


@pytest.mark.parametrize(
    ("sequences", "kind", "word"),
    [
        (("ACGT", "CAGT"), "bh", "determinant"),
        (("AACCGT", "ACACGT"), "paralinear", "determinant"),
        (("ACGG", "ACGT"), "logdet", "missing"),
        (("ACGT----", "NNNNACGT"), "jc69", "no site"),
        (("ACGT", "ATAC"), "jc69", "unrelated"),
        (("ACGT", "CAGT"), "k80", "unrelated"),
    ],
)
def test_undefined_distances_have_reasons(sequences, kind, word):
    found = pairs(fasta(*sequences, "ACGT".ljust(len(sequences[0]), "-")), "--kind", kind)
    assert [found["s0", "s1"][key] for key in ("distance", "se", "lower", "upper")] == [None] * 4
    assert word in found["s0", "s1"]["notes"][0] and len(found) == 6


@given(st.integers(0, 10**6))
def test_a_singular_table_is_never_given_a_distance(seed):
    table = np.random.default_rng(seed).integers(1, 5000, (4, 4))
    table[3] = 3 * table[0] + 7 * table[1]
    assert np.isnan(measure(table[None], "bh", tuple("ACGT"), 0.95).distance).all()


def test_saturation_is_noted():
    outcome = run("distance", "-f", "json", stdin=fasta("ACGT", "CATG"))
    assert "saturation" in outcome.records[0]["notes"][0] and "saturation" in outcome.err
    assert "0*" in run("distance", stdin=fasta("ACGT", "CATG")).out
    assert run("distance", WOODMOUSE).err == ""


def test_group_and_protein():
    merged = TABLE.reshape(2, 2, 2, 2).sum((1, 3))
    found = pairs(spelled(TABLE), "--group", "R=AG,Y=CT")["s0", "s1"]
    assert found["distance"] == pytest.approx(formula("bh", merged / merged.sum()))
    table = 30 * np.eye(20, dtype=int) + np.random.default_rng(0).integers(0, 2, (20, 20))
    protein = spelled(table, "ACDEFGHIKLMNPQRSTVWY")
    assert pairs(protein)["s0", "s1"]["distance"] == pytest.approx(
        formula("bh", table / table.sum())
    )
    assert run("distance", "--kind", "k80", stdin=protein).refused(1, "four bases")


def test_the_saturated_model_is_no_model():
    plain, fitted = pairs("", WOODMOUSE), pairs("", WOODMOUSE, "-m", "saturated")
    for key in ("distance", "se", "upper"):
        assert [r[key] for r in fitted.values()] == pytest.approx([r[key] for r in plain.values()])


def test_jukes_cantor_by_its_closed_form():
    found = pairs(spelled(TABLE), "-m", "jukes-cantor")["s0", "s1"]
    expected = pairs(spelled(TABLE), "--kind", "jc69")["s0", "s1"]
    assert (found["distance"], found["se"]) == pytest.approx((expected["distance"], expected["se"]))


def test_ql_is_the_joint_likelihood_with_its_information():
    def joint(theta):
        matrix = naive.matrix_of("blaisdell", theta)
        return (naive.equilibrium(matrix)[:, None] * matrix).ravel()

    def loss(theta):
        return -TABLE.ravel() @ np.log(joint(np.exp(theta)))

    theta = np.exp(optimize.minimize(loss, np.log([0.03, 0.04, 0.1, 0.1]), tol=1e-9).x)
    slopes = np.array([joint(theta + h) - joint(theta - h) for h in 1e-6 * np.eye(4)]) / 2e-6
    se = np.sqrt(np.diag(np.linalg.inv(TABLE.sum() * slopes / joint(theta) @ slopes.T)))
    found = pairs(spelled(TABLE), "-m", "blaisdell", "--method", "ql")["s0", "s1"]["parameters"]
    assert [value["estimate"] for value in found.values()] == pytest.approx(theta, rel=1e-4)
    assert [value["se"] for value in found.values()] == pytest.approx(se, rel=1e-4)


def test_hard_pairs_do_not_stop_a_model():
    found = pairs(fasta("AACCGGTT--", "AACCGGTT--", "--------AC", "CCAATTGGAC"), "-m", "blaisdell")
    assert (found["s0", "s1"]["distance"], found["s0", "s1"]["se"]) == (0, None)
    assert found["s0", "s1"]["upper"] > 0
    assert found["s0", "s2"]["distance"] is None and "no site" in found["s0", "s2"]["notes"][0]
    assert all(record["notes"] for record in found.values() if record["distance"] is None)


def coverage(kind, method, replicates):
    joint = naive.equilibrium(TYPICAL)[:, None] * TYPICAL
    tables = (
        np.random.default_rng(11).multinomial(2000, joint.ravel(), replicates).reshape(-1, 4, 4)
    )
    if method:
        estimator = Estimator(
            find_definition("blaisdell"), tuple("AGCT"), Settings(derived="distance")
        )
        measured, _ = fit_pairs(tables, estimator, parse_methods(method)[0])
    else:
        measured = measure(tables, kind, tuple("AGCT"), 0.95)
    _, lower, upper = measured.errors
    return np.mean((lower <= formula(kind, joint)) & (formula(kind, joint) <= upper))


@pytest.mark.parametrize(
    ("kind", "method"), [*((k, None) for k in KINDS), ("bh", "ml"), ("bh", "ql")]
)
def test_intervals_cover(kind, method):
    assert 0.935 <= coverage(kind, method, 5000) <= 0.965


def test_symmetry_tests_by_hand():
    found = pairs(spelled(TABLE), "--symmetry")["s0", "s1"]
    upper, lower = TABLE[np.triu_indices(4, 1)], TABLE.T[np.triu_indices(4, 1)]
    bowker = ((upper - lower) ** 2 / (upper + lower)).sum()
    excess = (TABLE.sum(1) - TABLE.sum(0))[:3]
    variance = (np.diag(TABLE.sum(0) + TABLE.sum(1)) - TABLE - TABLE.T)[:3, :3]
    for name, statistic, df in (
        ("bowker", bowker, 6),
        ("stuart", excess @ np.linalg.solve(variance, excess), 3),
    ):
        expected = {"statistic": statistic, "df": df, "p_value": stats.chi2.sf(statistic, df)}
        assert found[name] == pytest.approx(expected)


def test_empty_cells_cost_degrees_of_freedom():
    found = pairs(fasta("AAAAGCCCTACGT", "GGGGATTTCACGT", "AAAAGCCCTACGT"), "--symmetry")
    for name in ("bowker", "stuart"):
        assert found["s0", "s1"][name]["df"] == 2
        assert found["s0", "s1"][name]["statistic"] == pytest.approx(9 / 5 + 4 / 4)
        assert found["s0", "s2"][name] == {"statistic": 0, "df": 0, "p_value": None}


def test_reference_triangle_and_threads_select_the_same_numbers():
    everything = pairs("", WOODMOUSE, "-j", 1)
    assert pairs("", WOODMOUSE, "--reference", "No306") == {
        k: v for k, v in everything.items() if k[0] == "No306"
    }
    once = pairs("", WOODMOUSE, "--triangle")
    assert len(once) == 105 and once.items() <= everything.items()
    codes = np.random.default_rng(0).choice(list("ACGT"), (150, 30))
    many = fasta(*("ACGT" * 20 + "".join(row) for row in codes))
    assert run("distance", "-f", "tsv", "-j", 1, stdin=many) == run(
        "distance", "-f", "tsv", "-j", 3, stdin=many
    )


def test_tidy_rows_carry_the_parameters_and_tests():
    arguments = WOODMOUSE, "-m", "kimura2", "--symmetry", "--reference", "No305"
    row = next(csv.DictReader(io.StringIO(run("distance", *arguments, "-f", "csv").out)))
    record = pairs("", *arguments)["No305", "No304"]
    assert list(row)[:8] == ["from", "to", "sites", "distance", "se", "lower", "upper", "notes"]
    assert float(row["gamma_se"]) == record["parameters"]["gamma"]["se"]
    assert float(row["stuart_p_value"]) == record["stuart"]["p_value"]


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("-m blaisdell --method pl", "independent pairs"),
        ("--method pl", "needs --model"),
        ("-m blaisdell --method ql3", "ml or ql"),
        ("--method ql", "--model"),
        ("-m blaisdell --kind logdet", "bh"),
        ("--kind paralinar", "did you mean 'paralinear'"),
        ("--reference no305", "did you mean 'No305'"),
        ("--reference No305 -f phylip", "every pair"),
        ("--symmetry -f matrix", "--symmetry"),
        ("--undefined nan -f nexus", "finite"),
        ("--plot x.jpg", ".png"),
    ],
)
def test_wrong_usage(arguments, word):
    assert run("distance", WOODMOUSE, *arguments.split()).refused(2, word)


def test_fit_points_to_distance_for_an_alignment_only():
    assert run("fit", WOODMOUSE).err.count("looks like an alignment") == 1
    reads = run(
        "simulate", "-m", "kimura2", "--at", "alpha=0.1,gamma=0.2", "--records", 9, "--seed", 1
    ).out
    assert not any("alignment" in note for note in fit(reads)["notes"])
