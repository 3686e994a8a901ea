"""`compare` and `check`."""

import math

import numpy as np
import pytest
from scipy import stats

from mlplql.counts import symbols
from mlplql.inference.goodness import chi_square_tail
from tests import naive
from tests.helpers import LAMBDA, REFERENCE, SAMPLES, fit, panel, run, text_of

PAIRS = np.array(REFERENCE["lambda_pair_counts_AGCT"])


def checked(data, test, *arguments):
    return run("check", "--tests", test, "-f", "json", *arguments, stdin=data).record


def compared(data, *arguments):
    return run("compare", "-f", "json", *arguments, stdin=data).records


def g_test(table):
    table = table[table.any(1)][:, table.any(0)]
    return np.array(
        stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")[::2], dtype=object
    )[:2]


@pytest.mark.parametrize("df", [1, 2, 3, 8, 35, 5000])
@pytest.mark.parametrize("share", [0, 0.01, 0.9, 1, 1.1, 3, 40])
def test_chi_square_tail(df, share):
    assert chi_square_tail(share * df, df) == pytest.approx(
        stats.chi2.sf(share * df, df), rel=1e-9, abs=1e-300
    )


def test_nothing_to_find_gives_statistic_zero():
    for record in (
        checked("0001011100", "memory"),
        checked("00110\n00110\n", "homogeneity-records"),
    ):
        assert (record["statistic"], record["df"], record["p_value"]) == (
            pytest.approx(0, abs=1e-12),
            2,
            1,
        )


def test_the_fit_test_and_the_line_in_fit():
    saturated = (PAIRS * np.log(PAIRS / PAIRS.sum(1, keepdims=True))).sum()
    record = checked(LAMBDA, "fit", "-m", "blaisdell")
    assert record["statistic"] == pytest.approx(
        2 * (saturated - REFERENCE["lambda"][0]["objective"]), abs=0.01
    )
    assert (record["df"], record["cells"][0]["from"], record["cells"][0]["observed"]) == (
        8,
        "T",
        2170,
    )
    line = fit(LAMBDA, "-m", "blaisdell", "--method", "pl")
    assert line["goodness_of_fit"] == pytest.approx(
        {key: record[key] for key in line["goodness_of_fit"]}
    )
    assert "misfit" in line["warnings"]
    assert "misfit" not in fit(LAMBDA, "-m", "blaisdell", "--se", "robust")["warnings"]
    good = run("fit", SAMPLES / "seq.fasta", "-m", "blaisdell")
    assert "on 8 df, p = 0.094" in good.out and good.err == ""


def test_degrees_of_freedom_leave_out_empty_rows_and_structural_zeros():
    walk = "2343234323212343232123432"
    assert checked(walk, "fit", "-m", "reflecting-walk", "--states", "1..9")["df"] == 3 - 1
    # Only purines are seen: two rows of three free cells, and beta does not enter.
    assert checked("AAGGAGAAGG", "fit", "-m", "blaisdell")["df"] == 6 - 3
    assert checked(walk, "memory")["df"] == 2
    assert checked("1213", "fit", "-m", "reflecting-walk")["p_value"] == 0


def test_memory_and_homogeneity_are_sums_of_g_tests():
    records = panel(4, 401)
    text, triples = text_of(records), naive.window_array(records, 3, 3)
    by_record = np.array([naive.window_array([record], 2, 3) for record in records])
    by_part = np.array(
        [naive.window_array([r[k : k + 201] for r in records], 2, 3) for k in (0, 200)]
    )
    for test, tables in (
        ("memory", triples),
        ("homogeneity-records", by_record),
        ("homogeneity-along", by_part),
    ):
        statistic, df = sum(g_test(tables[:, state]) for state in range(3))
        found = checked(text, test, "--parts", 2)
        assert (found["statistic"], found["df"], found["reference"]) == (
            pytest.approx(statistic),
            df,
            "chi-square",
        )
        assert found["p_value"] == pytest.approx(stats.chi2.sf(statistic, df))
    assert checked(LAMBDA, "memory", "--order", 0)["statistic"] == pytest.approx(g_test(PAIRS)[0])


def test_thin_counts_are_simulated():
    """Of the 16 equally likely chains, 01010, 00000 and 01111 are this far from theta = 1/2."""
    found = checked("01010", "fit", "-m", "symmetric", "--fix", "theta=0.5", "--replicates", 4000)
    assert found["reference"] == "simulation" and found["p_value"] == pytest.approx(
        3 / 16, abs=0.02
    )


def test_counts_allow_some_tests(write):
    outcome = run("check", SAMPLES / "onegin.csv", "--counts", "-m", "symmetric", "-f", "json")
    assert [record["p_value"] is None for record in outcome.records] == [
        False,
        True,
        True,
        True,
        True,
    ]
    assert all(record["notes"] for record in outcome.records[1:])
    stored = write(run("count", "-f", "json", stdin=LAMBDA).out)
    for test in ("memory", "variance"):
        from_sequence = checked(LAMBDA, test, "-m", "kimura2")
        from_sequence.pop("by_block_length", None)
        assert checked("", test, stored, "-m", "kimura2") == from_sequence
    assert run("check", "--both-strands", stdin=LAMBDA).refused(1, "twice")


@pytest.mark.parametrize("text", ["ab", "aab", "0101010101", ">x\nACNNGT\n>y\n>z\nA"])
def test_tiny_inputs(text):
    assert len(run("check", "-f", "json", "--replicates", 19, stdin=text).records) == 5
    assert (
        run("check", "--replicates", 19, stdin=text).status
        == run("compare", "--method", "ml,ql", stdin=text).status
        == 0
    )


def test_ml_criteria():
    found = compared(LAMBDA, "-m", "blaisdell,kimura6")
    for record, entry in zip(found, (REFERENCE["lambda"][3], REFERENCE["lambda"][0]), strict=True):
        free, objective = len(entry["se"]), entry["objective"]
        assert (record["model"], record["free_parameters"]) == (entry["model"], free)
        expected = 2 * free - 2 * objective, math.log(48501) * free - 2 * objective
        assert (record["aic"], record["bic"]) == pytest.approx(expected, abs=0.01)


def test_every_order_is_scored_on_the_same_windows():
    """The symmetric model, scored by hand on the windows that order 2 needs."""
    records = [[min(symbol, 1) for symbol in record] for record in panel(30, 12)]
    found = compared(text_of(records), "-m", "symmetric,saturated", "--order", 2, "--method", "all")
    scores = {r["method"]: r for r in found if r["model"] == "symmetric"}
    assert {r["windows"] for r in found if r["method"] == "pl"} == {30 * 8}
    triples = [list(w) for r in records for w in zip(r, r[1:], r[2:], strict=False)]
    objectives = {
        "ml": naive.objective([r[1:] for r in records], "ml"),
        "pl": naive.objective([r[1:-1] for r in records], "pl"),
        "ql": lambda matrix: naive.objective(triples, "ml")(matrix) - len(triples) * math.log(2),
    }
    for method, value in objectives.items():
        top = max(value(naive.matrix_of("symmetric", [t])) for t in np.linspace(0.2, 0.7, 2001))
        assert scores[method]["objective"] == pytest.approx(top, abs=1e-3)


def test_composite_penalties():
    """By section 5.1 the PL variance is 1/4, so tr(J⁻¹K) is a quarter of 2J − M."""
    text = run(
        "simulate", "-m", "symmetric", "--at", "theta=0.2", "--length", 5000, "--seed", 1
    ).out
    (record,) = compared(text, "-m", "symmetric", "--method", "pl")
    theta = fit(text, "-m", "symmetric", "--method", "pl")["parameters"]["theta"]["estimate"]
    same = theta**2 + (1 - theta) ** 2
    sensitivity = 2 / (theta * (1 - theta)) - 4 * (2 * theta - 1) ** 2 / (same * (1 - same))
    assert record["effective_parameters"] == pytest.approx(sensitivity / 4)
    assert record["aic"] == pytest.approx(sensitivity / 2 - 2 * record["objective"])


def test_the_default_list_finds_the_true_model():
    found = compared("", SAMPLES / "seq.fasta")
    assert {"blaisdell", "kimura6", "independent"} < {r["model"] for r in found}
    assert not {"ising", "reflecting-walk"} & {r["model"] for r in found}
    assert min(found, key=lambda record: record["bic"])["model"] == "blaisdell"
    assert [r["order"] for r in compared(LAMBDA, "--order", "0..3")] == [2, 3, 1, 0]


def test_an_impossible_model_ranks_last():
    last = compared("1213231", "-m", "reflecting-walk,three-state")[-1]
    assert (last["model"], last["bic"], last["status"]) == ("reflecting-walk", None, "impossible")


@pytest.mark.parametrize("part", [7, 500])
def test_symbols_may_be_read_in_parts(part, monkeypatch):
    asked = "check", SAMPLES / "woodmouse.fasta", "--tests", "memory,homogeneity-records"
    whole = run(*asked, "-f", "json").records
    monkeypatch.setattr(symbols, "_PART", part)
    assert run(*asked, "-f", "json").records == whole
