"""The fitted matrix's errors, and --steps, --absorbing and --describe."""

import json

import numpy as np
import pytest

from mlplql.chain.sampler import Design, Sampler
from mlplql.counts.simulated import simulated_counts
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import ML, PL, QL
from mlplql.inference.settings import Settings
from mlplql.models.registry import resolve_model
from tests import naive
from tests.helpers import DATA, LAMBDA, SAMPLES, fit, run, says, values

PEER = json.loads((DATA / "markovchain.json").read_text())
SEQ = SAMPLES / "seq.fasta"


def table_of(states, counts):
    return "\n".join(
        ",".join(map(str, row))
        for row in [["", *states], *([s, *r] for s, r in zip(states, counts, strict=True))]
    )


def derived(record, key="estimate"):
    return values(record, key, "derived")


@pytest.mark.parametrize("name", PEER)
def test_the_values_are_markovchains(name):
    peer = PEER[name]
    states, absorbing = peer["states"], peer.get("absorbing", [])
    asked = ["--absorbing", ",".join(absorbing)] * bool(absorbing)
    record = fit(table_of(states, peer["counts"]), "--counts", "--steps", 5, "--describe", *asked)
    found, others = derived(record), [state for state in states if state not in absorbing]
    assert [[found[f"step5_{a}_{b}"] for b in states] for a in states] == pytest.approx(
        np.array(peer["step5"])
    )
    assert [one["states"] for one in record["classes"]] == peer["classes"]
    assert [one["states"] for one in record["classes"] if one["closed"]] == peer["closed"]
    assert record["period"] == peer.get("period")
    if absorbing:
        assert [[found[f"absorbed_{a}_{b}"] for b in absorbing] for a in others] == pytest.approx(
            np.array(peer["absorbed"])
        )
        assert [found[f"time_to_absorption_{a}"] for a in others] == pytest.approx(peer["time"])
        assert record["status"] == "ok"


def plain_quantities(matrix, absorbing):
    """By the textbook's formulas, for three states of which the last may be absorbing."""
    second = np.sort(np.abs(np.linalg.eigvals(matrix)))[-2]
    found = {
        "step7_1_3": np.linalg.matrix_power(matrix, 7)[0, 2],
        "stay_2": 1 / (1 - matrix[1, 1]),
        "relaxation_time": 1 / (1 - second),
    }
    if absorbing:
        return found | {"time_to_absorption_1": np.linalg.inv(np.eye(2) - matrix[:2, :2])[0].sum()}
    return found | {"entropy_rate": -naive.equilibrium(matrix) @ (matrix * np.log(matrix)).sum(1)}


@pytest.mark.parametrize("absorbing", [False, True])
@pytest.mark.parametrize("extra", [[], ["--interval", "profile"]])
@pytest.mark.parametrize(
    "counts", [[[70, 20, 10], [25, 40, 15], [9, 21, 50]], [[10, 70, 5], [5, 20, 60], [50, 5, 9]]]
)
def test_the_errors_are_the_delta_methods(absorbing, extra, counts):
    counts = np.array([*counts[:2], [0, 0, 4] if absorbing else counts[2]])
    asked = "--counts", "--steps", 7, "--describe", *["--absorbing", "3"] * absorbing, *extra
    record, matrix = fit(table_of("123", counts), *asked), counts / counts.sum(1, keepdims=True)
    for name, value in plain_quantities(matrix, absorbing).items():
        variance = 0
        for a in range(3 - absorbing):
            moves = [np.outer(np.eye(3)[a], np.eye(3)[b] - matrix[a]) * 1e-6 for b in range(3)]
            slopes = [
                (plain_quantities(matrix + move, absorbing)[name] - value) / 1e-6 for move in moves
            ]
            variance += matrix[a] @ np.square(slopes) / counts[a].sum()
        found = record["derived"][name]
        assert (found["estimate"], found["se"]) == pytest.approx((value, variance**0.5), rel=1e-3)
    binomial = np.sqrt(matrix * (1 - matrix) / counts.sum(1, keepdims=True))
    assert record["matrix_se"] == pytest.approx(binomial, abs=1e-7)


@pytest.mark.parametrize(
    "asked",
    ["--method ql", "--method pl --se block", "--se robust", "--se bootstrap --replicates 50"],
)
def test_a_cell_has_the_error_of_its_one_step_forecast(asked):
    record = fit("", SEQ, "-m", "kimura3", "--steps", 1, *asked.split())
    errors, states = derived(record, "se"), record["states"]
    expected = [[errors[f"step1_{a}_{b}"] for b in states] for a in states]
    assert record["matrix_se"] == pytest.approx(np.array(expected), rel=1e-3)


def test_a_longer_memory():
    """A chain of order 1 that is fitted with order 2 implies the same."""
    first, second = (
        fit("", SEQ, "--group", "R=AG,Y=CT", "--steps", 3, "--describe", "--order", k)
        for k in (1, 2)
    )
    for one, two in (("step3_R_Y", "step3_RR_Y"), ("stay_Y",) * 2, ("entropy_rate",) * 2):
        assert derived(second)[two] == pytest.approx(derived(first)[one], rel=0.03)
        assert derived(second, "se")[two] == pytest.approx(derived(first, "se")[one], rel=0.05)
    ended = fit("aabad\nabbbad\nbbabaabd\naaabbd\nbaad\nabaabab", "--order", 2, "--absorbing", "d")
    assert ended["status"] != "not-identified" and derived(ended)["absorbed_ab_d"] == pytest.approx(
        1
    )


def test_an_absorbing_state_is_suggested_and_checked():
    for data in ("aabad\nabbd", "aabadd\nabbdd"):
        assert says(fit(data), "never left", "--absorbing")
    assert fit("aabdab", "--absorbing", "d")["status"] == "impossible"
    assert run("fit", "--absorbing", "x", stdin="aabd").refused(2, "unknown state")
    assert fit("aabad\nabbd", "--absorbing", "d", "--method", "pl")["warnings"] == [
        "absorbing-state"
    ]


def test_a_parameter_of_an_absorbing_row_alone_has_no_value():
    record = fit("0001\n00001\n01", "-m", "two-state", "--absorbing", 1, "--focus", "twice=2*beta")
    assert (record["status"], values(record)) == (
        "ok",
        {"alpha": pytest.approx(3 / 8), "beta": None},
    )
    assert derived(record)["twice"] is None
    assert derived(record)["time_to_absorption_0"] == pytest.approx(8 / 3)


def test_the_table_leads_with_the_matrix_or_sums_it_up():
    lines = run("fit", stdin="aabad\nabbab").out.splitlines()
    assert lines[4].split()[3:] == list("abd") and lines[7].endswith("0 (to 0.63)")
    assert not any(line.startswith("p_") for line in lines)
    large = run("fit", "--order", 5, stdin=LAMBDA).out
    assert large.count("\n") < 25 and "--format matrix" in large
    assert fit(LAMBDA, "--order", 4)["matrix_se"] is None


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("model", "method", "absorbing"),
    [
        ("saturated", ML, ()),
        ("saturated", ML, ("3", "4")),
        ("saturated", QL, ()),
        ("kimura3", PL, ()),
    ],
)
def test_the_intervals_cover(model, method, absorbing):
    matrix = np.array([[7, 1.5, 1, 0.5], [2, 6, 1.2, 0.8], [1, 2, 5, 2], [1, 1, 3, 5]]) / 10
    design = Design(np.array([5000]), naive.equilibrium(matrix))
    if model == "kimura3":
        matrix = naive.matrix_of(model, (0.05, 0.1, 0.2))
        design = design._replace(start=np.full(4, 0.25))
    if absorbing:
        matrix[2:], design = np.eye(4)[2:], Design(np.full(400, 8), np.array([0.5, 0.5, 0, 0]))
    settings = Settings(steps=(2, 5), absorbing=absorbing, describe=True)
    estimator = Estimator(resolve_model(model), tuple("1234"), settings)
    counts = simulated_counts(Sampler(matrix, 13), design, 3, 6000)
    fits = estimator.fit(counts, method, thorough=False, explain=False)
    exact = counts.from_windows(np.rint(1e12 * matrix).reshape(1, -1), 4, 2)
    true = estimator.fit(exact, ML).estimate[0]
    varies = np.flatnonzero(np.median(fits.se, 0) > 0)
    coverage = ((fits.lower <= true) & (true <= fits.upper)).mean(0)[
        varies[varies >= fits.quantities.first]
    ]
    print(
        f"FORECASTS|{model}|{method.name}|{len(coverage)}|{coverage.min():.3f}|{coverage.max():.3f}"
    )
    assert len(coverage) > 20 and coverage.min() >= 0.935 and coverage.max() <= 0.965
