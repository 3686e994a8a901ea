"""The warnings that a pooled fit gives unasked."""

import re
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import mlplql
from mlplql.checks.dispersion import Pulls, between_records
from mlplql.inference.goodness import normal_score, normal_tail, pearson_score
from tests.checks.designs import (
    ALONG,
    CAUSES,
    FROM_THE_MODEL,
    HOSTILE,
    MEMORY,
    RECORDS,
    TIME,
    binary,
)
from tests.helpers import LAMBDA, SAMPLES, fasta, fit, records, run, says, text_of, values


def drawn(design, seed=0):
    return text_of(design.draw(np.random.default_rng(seed)))


def fits(data, *arguments):
    return run("fit", "--method", "all", "-f", "json", *arguments, stdin=data).records


@pytest.mark.parametrize("df", [5, 19, 319, 5000])
def test_the_normal_score_of_a_chi_square(df):
    found = normal_tail(normal_score(stats.chi2.isf([0.01, 0.001], df) / df, np.array(df)))
    assert found == pytest.approx([0.01, 0.001], rel=0.15)


def test_a_clean_fit_prints_no_note():
    for extra in (
        "-m blaisdell --method all",
        "--method all",
        "--se block",
        "--order 2 --group R=AG,Y=CT",
    ):
        assert run("fit", SAMPLES / "seq.fasta", *extra.split()).err == ""


@pytest.mark.parametrize("model", ["saturated", "blaisdell"])
def test_dispersion_is_the_median_ratio_of_block_to_model_errors(model):
    plain, by_blocks = (fit(LAMBDA, "-m", model, "--se", kind) for kind in ("model", "block"))
    ratios = [values(by_blocks, "se")[name] / se for name, se in values(plain, "se").items()]
    for record in (plain, by_blocks):
        assert record["dispersion"] == pytest.approx(np.median(ratios), rel=0.03)
    assert plain["warnings"][0] == "heterogeneous"
    assert says(plain, f"about {plain['dispersion']:.1f}", "--se block", "--window")
    assert says(by_blocks, "averages", "--window") and not says(by_blocks, "--se block")


def test_robust_errors_do_not_silence_it_and_are_not_advised():
    assert fit(LAMBDA, "-m", "blaisdell", "--se", "robust")["warnings"] == ["heterogeneous"]
    assert not says(fit(LAMBDA, "-m", "blaisdell"), "--se robust")


def test_robust_errors_do_cure_a_longer_memory():
    data = drawn(HOSTILE["second order"])
    assert "longer-memory" in fit(data)["warnings"]
    assert fit(data, "--se", "robust")["warnings"] == fit(data, "--order", 2)["warnings"] == []


def test_counts_show_a_longer_memory_but_no_dispersion(write):
    found = fit("", write(run("count", "-f", "json", stdin=LAMBDA).out))
    assert (found["dispersion"], found["warnings"]) == (None, ["longer-memory"])
    assert says(found, "fit the sequences with --se block")
    assert fit("0110100")["dispersion"] is None


def test_the_api_warns_too():
    text = "".join(LAMBDA.decode().split("\n")[1:])
    expected = fit(fasta(text))["dispersion"]
    for counts in (mlplql.count(SAMPLES / "lambda.fasta"), mlplql.Counts.from_sequences([text])):
        assert mlplql.fit(counts).to_dict()["dispersion"] == pytest.approx(expected)


def test_each_note_is_said_once_and_the_gravest_first():
    lines = run("fit", "-m", "blaisdell", "--method", "all", stdin=LAMBDA).err.splitlines()
    starts = [
        "the chain varies",
        "the model does not",
        "the data has a longer",
        "ql, pl: the estimates",
    ]
    assert len(lines) == 5
    assert all(line.startswith(f"note: {s}") for line, s in zip(lines, starts, strict=False))


def test_check_shows_the_errors_by_block_length():
    (test,) = records("check", SAMPLES / "lambda.fasta", "--tests", "variance", "--replicates", 9)
    rows = test["by_block_length"]
    assert [row["blocks"] for row in rows] == [1280, 320, 80, 20]
    assert np.all(np.diff([row["dispersion"] for row in rows]) > 0)
    assert rows[-1]["dispersion"] == pytest.approx(fit(LAMBDA)["dispersion"], rel=0.02)


@pytest.mark.parametrize("name", ["200 of 150 from one state", "19 of 30 from one state"])
@pytest.mark.parametrize("model", ["two-state", "saturated"])
def test_only_the_fits_that_assume_equilibrium_are_warned(name, model):
    data = drawn(HOSTILE[name])
    warned = ["off-equilibrium" in record["warnings"] for record in fits(data, "-m", model)]
    assert warned == [False, True, False]
    assert "off-equilibrium" in fit(data, "-m", model, "--equilibrium-start")["warnings"]


def test_starts_that_bias_nothing_get_no_warning():
    rng = np.random.default_rng(2)
    long_runs = text_of(binary(rng, 0.4, 0.3, 5000, start=0) for _ in range(25))
    for data in (long_runs, drawn(FROM_THE_MODEL["panel"])):
        assert fit(data, "--method", "ql")["warnings"] == []


def test_a_table_of_counts_can_be_off_equilibrium():
    asked = "--counts", "--method", "ql"
    assert fit(",a,b\na,700,300\nb,20,80\n", *asked)["warnings"] == ["off-equilibrium"]
    assert fit(",a,b\na,700,300\nb,301,80\n", *asked)["warnings"] == []


@pytest.mark.parametrize("moves_the_start", [True, False])
def test_regress_warns_when_a_covariate_sets_the_first_state(moves_the_start):
    rng, rows = np.random.default_rng(4), ["id,x,state"]
    for k in range(200):
        path = binary(rng, 0.1, 0.1, 8, start=k % 2 if moves_the_start else None)
        rows += [f"{k},{k % 2},{state}" for state in path]
    asked = "--column", "state", "--id", "id", "--covariates", "x", "--method", "all", "-f", "json"
    found = run("regress", *asked, stdin="\n".join(rows)).records
    assert ["off-equilibrium" in r["warnings"] for r in found] == [False, moves_the_start, False]


def test_auto_takes_the_profile_where_the_objective_is_not_quadratic():
    design = HOSTILE["walk of 500"]
    data, asked = drawn(design, 1), (*design.model, "--symbols", "chars")
    auto, score, profile = (
        [values(record, "upper")["p"] for record in fits(data, *asked, "--interval", kind)]
        for kind in ("auto", "score", "profile")
    )
    assert auto == pytest.approx([score[0], score[1], profile[2]]) and auto[2] > score[2] + 0.01


@pytest.mark.parametrize("asked", ["--order 5 --se robust", "--se block", "--method all"])
def test_typing_the_states_changes_nothing(asked):
    data = drawn(FROM_THE_MODEL["one long"])
    for extra in (
        [],
        ["--per-record"] * ("block" not in asked),
        ["--per-file"] * ("block" not in asked),
    ):
        found, typed = (
            run("fit", "-f", "json", *asked.split(), *extra, *states, stdin=data).records
            for states in ([], ["--states", "0,1"])
        )
        assert found == typed and found


def test_lower_case_bases_are_states_of_a_record_as_of_the_pool():
    data = fasta("ACGTACGGTCAacgtacgtggACGT")
    pooled, record = (fit(data, "--case-sensitive", *extra) for extra in ([], ["--per-record"]))
    assert (record["transitions"], record["matrix"]) == (24, pooled["matrix"])


def test_pl_has_no_equilibrium_if_a_state_is_entered_and_never_left():
    rng = np.random.default_rng(5)
    data = "\n".join(text_of([binary(rng, 0.3, 0.4, 30)]) + "2" for _ in range(40))
    found = fit(data, "--method", "pl", "--passage-times", "--focus", "odds=pi[0]/pi[1]")
    assert set(values(found, "estimate", "derived").values()) == {None}
    assert set(values(found, "upper", "derived").values()) == {None}
    assert found["warnings"][0] == "absorbing-state"


@pytest.mark.parametrize("order", [5, 7])
def test_many_thin_contexts_show_no_longer_memory(order):
    bases = "".join(np.random.default_rng(3).choice(list("ACGT"), 48_000))
    assert "longer-memory" not in fit(bases, "--order", order)["warnings"]


def test_pearsons_score_has_its_exact_moments():
    """Over every arrangement of seven items in a table with fixed margins."""
    rows, scores = [0, 0, 0, 0, 1, 1, 2], []
    for columns in set(permutations([0, 0, 0, 1, 1, 1, 2])):
        table = np.zeros((1, 3, 3))
        np.add.at(table[0], (rows, columns), 1)
        scores.append(pearson_score(table))
    assert (np.mean(scores), np.var(scores)) == pytest.approx((0, 1), abs=1e-9)


@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_is_named_and_its_remedy_works(name):
    design, cause = CAUSES[name]
    data, asked = drawn(design), (*design.model, "--symbols", "chars")
    found = fit(data, *asked)
    others = {RECORDS, TIME, ALONG} - {cause}
    assert says(found, cause) and not any(says(found, words) for words in others)
    if cause in (RECORDS, MEMORY):
        note = next(note for note in found["notes"] if cause in note)
        remedy = re.search(r"use (--se \w+( --memory \d)?)", note)[1].split()
        assert not {"heterogeneous", "longer-memory"} & {*fit(data, *asked, *remedy)["warnings"]}
    if cause == TIME:
        assert says(fit(data, *asked, "--se", "cluster"), TIME)


@pytest.mark.parametrize("kind", ["model", "robust", "block"])
def test_one_long_record_among_short_ones(kind):
    found = fit(drawn(HOSTILE["8,000 and 39 of 50"]), "--se", kind)
    assert found["warnings"] == ["few-clusters"] and says(found, "80%", "--se cluster")


def test_the_test_between_records_has_its_level_for_any_lengths():
    """On normal pulls, with 20,000 data sets side by side as its columns."""
    rng, h = np.random.default_rng(1), np.append(0.8, np.full(39, 0.2 / 39))[:, None]
    pull = rng.normal(size=(40, 20_000)) * np.sqrt(h)
    pulls = Pulls(pull, h + 0 * pull, np.zeros(20_000), np.arange(20_000))
    p_values = between_records(pulls).p_values
    assert [(p_values < level).mean() for level in (0.01, 0.1)] == pytest.approx(
        [0.01, 0.1], rel=0.2
    )
