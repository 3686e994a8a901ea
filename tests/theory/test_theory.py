"""`efficiency`, `least-false` and `study`, against reference values and the paper."""

import csv
import io
import math

import numpy as np
import pytest

from tests import naive
from tests.helpers import KIMURA6, REFERENCE, SECOND_ORDER, point, records, run, values


@pytest.mark.parametrize("entry", REFERENCE["limit_sd"], ids=lambda entry: entry["model"])
def test_limit_standard_deviations(entry):
    found = records(
        "efficiency",
        "-m",
        entry["model"],
        "--states",
        f"1..{entry['states']}",
        "--at",
        point(entry["at"]),
        "--method",
        "ml,ql,ql3,pl,pl2",
    )
    for record in found:
        expected = np.array(entry[record["method"]])
        assert list(values(record, "sd").values()) == pytest.approx(expected, abs=5.1e-5)
        assert list(values(record, "efficiency").values()) == pytest.approx(
            (entry["ml"] / expected) ** 2, rel=2e-3
        )
        assert record["at"] == entry["at"]


def test_ql_of_order_100_on_the_walk():
    found = records(
        "efficiency",
        "-m",
        "reflecting-walk",
        "--states",
        "1..10",
        "--at",
        "p=0.3",
        "--method",
        "ml,ql100",
    )
    assert [round(values(record, "sd")["p"], 4) for record in found] == [0.5424, 0.5430]


def test_table_5_2():
    found = records("efficiency", "-m", "ising", "--vary", "beta=0:3:7", "--method", "pl")
    assert [round(values(found[k], "sd")["beta"], 3) for k in (0, 1, 2, 3, 6)] == [
        2.0,
        2.128,
        2.543,
        3.352,
        11.068,
    ]


def test_a_grid_with_expressions_derived_quantities_and_lengths():
    arguments = (
        "--vary",
        "s=0.5:1.5:3",
        "--vary",
        "alpha=0:0.6:3",
        "--at",
        "beta=s - alpha",
        "--target-se",
        "0.01,pi_0=0.1",
    )
    found = records("efficiency", "-m", "two-state", "--method", "ml", *arguments)
    assert len(found) == 9 and found[4]["at"] == pytest.approx({"s": 1, "alpha": 0.3, "beta": 0.7})
    assert found[4]["parameters"]["alpha"] == pytest.approx(
        {"value": 0.3, "sd": 0.3**0.5, "efficiency": 1, "length": 3001}
    )
    assert found[4]["derived"]["pi_0"] == pytest.approx(
        {"value": 0.7, "sd": 0.21**0.5, "efficiency": 1, "length": 22}
    )
    assert "boundary" in found[0]["notes"][0] and "outside" in found[2]["notes"][0]
    assert values(found[2], "sd") == {"alpha": None, "beta": None}
    rows = list(
        csv.DictReader(
            io.StringIO(run("efficiency", "-m", "two-state", *arguments, "-f", "csv").out)
        )
    )
    assert len(rows) == 9 * 3 * 5 and rows[-1]["at_s"] == "1.5"


def test_known_parameters():
    """Section 5.3: with p known, QL is ML, and J has a closed form."""
    p, rho = np.array([0.3, 0.6, 0.1]), 0.5
    ml, ql, pl = records(
        "efficiency",
        "-m",
        "equicorrelation",
        "--states",
        "1..3",
        "--fix",
        "p_1=0.3,p_2=0.6",
        "--at",
        "rho=0.5",
    )
    information = p @ ((np.eye(3) - p) ** 2 / ((1 - rho) * p + rho * np.eye(3))).sum(1)
    assert values(ml, "sd") == pytest.approx({"rho": information**-0.5}) == values(ql, "sd")
    assert values(pl, "efficiency")["rho"] < 0.8


def test_a_model_that_cannot_be_identified_has_no_sd(write):
    path = write(
        "states: 2\nparameters: {a: {}, b: {}}\nmatrix: [[1 - a * b, a * b], [0.5, 0.5]]", "m.yaml"
    )
    (record,) = records(
        "efficiency", "-m", path, "--at", "a=0.5,b=0.5", "--focus", "ab=a*b", "--method", "ml"
    )
    assert values(record, "sd") == {"a": None, "b": None}
    assert record["derived"]["ab"]["sd"] == pytest.approx(math.sqrt(3 / 16 * 1.5))


@pytest.mark.parametrize("entry", REFERENCE["least_false"], ids=lambda entry: entry["method"])
def test_least_false(entry):
    (record,) = records(
        "least-false",
        "-m",
        "blaisdell",
        "--truth",
        "kimura6",
        "--at",
        KIMURA6,
        "--method",
        entry["method"],
    )
    assert values(record, "value") == pytest.approx(entry["value"], abs=1e-6)
    assert list(values(record, "sd").values()) == pytest.approx(entry["robust_sd"], abs=5.1e-5)

    true = naive.matrix_of("kimura6", record["at"].values())
    model, p = (
        naive.matrix_of("blaisdell", values(record, "value").values()),
        naive.equilibrium(true),
    )
    onward = p @ (true * np.log(true / model)).sum(1)
    expected = {
        "ml": onward,
        "ql": onward + p @ np.log(p / naive.equilibrium(model)),
        "pl": 2 * onward - p @ (true @ true * np.log(true @ true / (model @ model))).sum(1),
    }
    assert record["divergence"] == pytest.approx(expected[entry["method"]], rel=1e-6)


def test_inside_the_model_nothing_is_false():
    at = "--at", "alpha=0.21,beta=0.55", "--method", "all,ql3,pl2"
    inside = records("efficiency", "-m", "three-state", *at)
    for record, expected in zip(
        records("least-false", "-m", "three-state", "--truth", "three-state", *at),
        inside,
        strict=True,
    ):
        assert record["divergence"] == pytest.approx(0, abs=1e-12)
        assert values(record, "sd") == pytest.approx(values(expected, "sd"), rel=1e-6)


def test_the_two_variance_codes_agree_at_order_two():
    inside = records("efficiency", "-m", *SECOND_ORDER)
    outside = records("least-false", "-m", SECOND_ORDER[0], "--truth", *SECOND_ORDER)
    for record, expected in zip(outside, inside, strict=True):
        assert values(record, "value") == pytest.approx(expected["at"])
        assert values(record, "sd") == pytest.approx(values(expected, "sd"), rel=1e-6)


def test_a_truth_with_longer_memory():
    """With no tilt the switches are themselves a two-state chain, whose mean ML estimates."""
    arguments = (
        "-m",
        "symmetric",
        "--truth",
        SECOND_ORDER[0],
        "--at",
        "calm=0.1,restless=0.6,tilt=1",
    )
    (record,) = records("least-false", *arguments, "--method", "ml")
    assert record["parameters"]["theta"] == pytest.approx(
        {"value": 0.2, "sd": math.sqrt(0.16 * 1.5 / 0.5)}
    )


def test_a_truth_that_the_model_forbids():
    (record,) = records(
        "least-false",
        "-m",
        "reflecting-walk",
        "--truth",
        "three-state",
        "--at",
        "alpha=0.2,beta=0.3",
        "--method",
        "ml",
    )
    assert (record["status"], record["divergence"], values(record, "value")) == (
        "impossible",
        None,
        {"p": None},
    )
    assert "the truth has: 1 -> 1, 1 -> 3" in record["notes"][0]


def test_study_of_a_binomial_proportion():
    arguments = (
        "study",
        "-m",
        "symmetric",
        "--at",
        "theta=0.2",
        "--length",
        401,
        "--replicates",
        2500,
        "--seed",
        1,
    )
    ml, _, pl = found = records(*arguments, "-j", 1)
    assert found == records(*arguments, "-j", 3) != records(*arguments[:-1], 2)
    assert (ml["statuses"], ml["transitions"]) == ({"ok": 2500}, 400)
    for record, sd in ((ml, 0.4), (pl, 0.5)):
        theta = record["parameters"]["theta"]
        assert (theta["true"], theta["theory"]) == pytest.approx((0.2, sd))
        assert theta["sd"] == pytest.approx(sd, rel=0.06) and theta["mean"] == pytest.approx(
            0.2, abs=0.003
        )
        assert 0.93 < theta["coverage"] < 0.97


def test_no_replicate_is_dropped_in_silence():
    (record,) = records(
        "study", "-m", "ising", "--at", "beta=2", "--length", 11, "--method", "ml", "--seed", 1
    )
    beta, stays = record["parameters"]["beta"], 1000 / (1 + math.exp(-2)) ** 10
    assert sum(record["statuses"].values()) == 1000
    assert (
        1000 - beta["estimated"] == record["statuses"]["boundary"] == pytest.approx(stays, abs=45)
    )
    assert "gave no value" in record["notes"][0] and beta["coverage"] > 0.9


@pytest.mark.parametrize(
    "arguments",
    [
        "efficiency -m three-state --at beta=0.2 --vary alpha=0:1:9",
        "efficiency -m two-state --vary alpha=0:1:6 --vary beta=0:1:6",
        "least-false -m symmetric --truth two-state --at beta=0.2 --vary alpha=0.1:0.9:5",
        "least-false -m symmetric --truth two-state --vary alpha=0:1:3,beta=0:1:3",
    ],
)
def test_plots_and_tables(tmp_path, arguments):
    outcome = run(*arguments.split(), "--plot", tmp_path / "a.svg")
    assert outcome.status == 0 and "PL sd" in outcome.out
    assert "alpha" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("efficiency -m two-state --at alpha=0.1", "beta"),
        ("efficiency -m two-state --at alpha=0.1,beta=2", "outside"),
        ("efficiency -m ising --vary bta=0:1:5", "did you mean 'beta'"),
        ("efficiency -m ising --vary beta=0:1", "LOW:HIGH:STEPS"),
        ("efficiency -m ising --at beta=eps", "--vary"),
        ("efficiency -m ising --at beta=1 --vary beta=0:1:3", "also given"),
        ("efficiency -m ising --at beta=1 --plot a.png", "--vary"),
        ("efficiency -m ising --at beta=1 --target-se 0", "above 0"),
        ("efficiency -m ising --at beta=1 --method pl9999", "order 100"),
        ("efficiency -m ising --at beta=1 --order 2", "saturated"),
        ("least-false -m ising --truth three-state --at alpha=0.1,beta=0.1", "numbers of states"),
        ("study -m ising --at beta=1 --length 2", "at least 3"),
        ("study -m symmetric --at theta=0", "equilibrium"),
    ],
)
def test_wrong_usage(arguments, word):
    assert run(*arguments.split()).refused(2, word)
