"""Other errors and intervals, longer memory, priors and passage times."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import mlplql
from mlplql.inference import point
from tests import naive
from tests.helpers import DATA, LAMBDA, SAMPLES, fit, panel, run, says, text_of, values


def derivatives(function, theta, step=1e-4):
    steps = step * np.eye(len(theta))

    def gradient(at):
        return np.array([function(at + h) - function(at - h) for h in steps]) / (2 * step)

    return gradient(theta), np.array([gradient(theta + h) - gradient(theta - h) for h in steps]) / (
        2 * step
    )


def three_state(records, method):
    value = naive.objective(records, method)
    return lambda theta: value(naive.matrix_of("three-state", theta))


@pytest.mark.parametrize("method", ["ml", "ql3", "pl", "pl2"])
def test_cluster_errors_by_differences(method):
    records = panel(12, 30)
    found = fit(text_of(records), "-m", "three-state", "--method", method, "--se", "cluster")
    theta = np.array(list(values(found).values()))
    bread = np.linalg.inv(derivatives(three_state(records, method), theta)[1])
    scores = np.array([derivatives(three_state([record], method), theta)[0] for record in records])
    assert found["covariance"] == pytest.approx(
        bread @ scores.T @ scores @ bread * 12 / 11, rel=1e-4
    )
    alpha = found["parameters"]["alpha"]
    assert alpha["upper"] - alpha["lower"] == pytest.approx(
        2 * stats.t.ppf(0.975, 11) * alpha["se"], rel=0.03
    )


def test_cluster_errors_need_records():
    assert run("fit", "--se", "cluster", stdin=LAMBDA).refused(1, "several records")


def test_robust_errors_see_longer_memory():
    """The switches of this chain come in bursts, which triples their variance."""
    at = "calm=0.1,restless=0.6,tilt=1"
    text = run(
        "simulate", "-m", DATA / "second-order.yaml", "--at", at, "--length", 200_000, "--seed", 1
    ).out

    def sd(*arguments):
        return 200_000**0.5 * values(fit(text, "-m", "symmetric", *arguments), "se")["theta"]

    assert sd() == pytest.approx(0.4, rel=0.02) == sd("--se", "robust", "--memory", 1)
    assert (
        sd("--se", "robust")
        == pytest.approx(0.48**0.5, rel=0.02)
        == sd("--se", "robust", "--memory", 5)
    )


def test_robust_errors_of_a_saturated_chain_at_its_own_memory_are_the_usual_ones():
    robust = fit(LAMBDA, "--se", "robust", "--memory", 1)
    assert robust["covariance"] == pytest.approx(np.array(fit(LAMBDA)["covariance"]), abs=1e-12)
    assert (robust["se_kind"], robust["se_memory"]) == ("robust", 1)
    assert fit("", SAMPLES / "onegin.csv", "--counts", "--se", "robust")["se_memory"] == 1


@pytest.mark.parametrize(
    ("records", "method"),
    [((1, 3000), "pl"), ((600, 5), "ql"), ((600, 5, 0), "pl"), ((600, 5, 0), "ml")],
)
def test_bootstrap_agrees_with_theory(records, method):
    text, arguments = (
        text_of(panel(*records)),
        ("-m", "three-state", "--method", method, "--symbols", "chars"),
    )
    drawn, theory = fit(text, *arguments, "--se", "bootstrap", "-j", 1), fit(text, *arguments)
    assert values(drawn) == values(theory) and values(drawn, "se") != values(theory, "se")
    assert values(drawn, "se") == pytest.approx(values(theory, "se"), rel=0.08)
    assert np.diag(drawn["covariance"]) ** 0.5 == pytest.approx(list(values(drawn, "se").values()))
    assert fit(text, *arguments, "--se", "bootstrap", "-j", 2) == drawn


def test_few_replicates_widen_the_interval():
    arguments = "-m", "ising", "--se", "bootstrap", "--replicates", 5
    found = fit("0001101110010" * 30, *arguments)["parameters"]["beta"]
    assert (found["upper"] - found["estimate"]) / found["se"] == pytest.approx(2.7764, abs=1e-4)


def test_bootstrap_says_what_it_could_not_do():
    assert says(fit("aab", "--se", "bootstrap"), "no bootstrap")
    record = fit("00000000001", "-m", "ising", "--se", "bootstrap")
    assert values(record, "se") == {"beta": None} and says(record, "gave no value", "beta")


@pytest.mark.parametrize("method", ["ml", "ql", "pl"])
def test_profile_intervals_by_root_finding(method):
    records = panel(1, 120)
    found = fit(text_of(records), "-m", "three-state", "--method", method, "--interval", "profile")
    value, alpha = three_state(records, method), found["parameters"]["alpha"]
    naive_variance = -np.linalg.inv(derivatives(value, np.array(list(values(found).values())))[1])[
        0, 0
    ]

    def drop(a):
        best = optimize.minimize_scalar(lambda b: -value((a, b)), bounds=(0, 1 - a))
        return 2 * (found["objective"] + best.fun)

    assert drop(alpha["lower"]) == pytest.approx(drop(alpha["upper"]), rel=1e-3)
    # The adjustment uses expected curvature, and this the observed one.
    expected = 3.8415 * (1 if method == "ml" else alpha["se"] ** 2 / naive_variance)
    assert drop(alpha["upper"]) == pytest.approx(expected, rel=1e-3 if method == "ml" else 0.1)


def test_profile_intervals_follow_a_change_of_scale():
    text = text_of(panel(1, 60)).replace("2", "1")
    beta = fit(text, "-m", "ising", "--interval", "profile", "--focus", "theta=logistic(-beta)")
    theta = fit(text, "-m", "symmetric", "--interval", "profile")["parameters"]["theta"]
    assert beta["derived"]["theta"] == pytest.approx(theta, abs=1e-5)
    assert 1 / (1 + math.exp(beta["parameters"]["beta"]["lower"])) == pytest.approx(
        theta["upper"], abs=1e-5
    )


def best(function):
    return optimize.minimize(lambda t: -function(t), [0.2, 0.3], method="Nelder-Mead", tol=1e-10)


def test_equilibrium_start():
    records = panel(300, 3)
    starts = np.bincount([record[0] for record in records])
    value = three_state(records, "ml")
    expected = best(
        lambda t: value(t) + starts @ np.log(naive.equilibrium(naive.matrix_of("three-state", t)))
    )
    found = fit(text_of(records), "--symbols", "chars", "-m", "three-state", "--equilibrium-start")
    assert [*values(found).values(), found["objective"]] == pytest.approx(
        [*expected.x, -expected.fun], rel=1e-6
    )

    # On pairs it is QL, which there is the whole likelihood.
    pairs = text_of(panel(300, 2)), "--symbols", "chars", "-m", "three-state"
    ml, ql = fit(*pairs, "--equilibrium-start"), fit(*pairs, "--method", "ql")
    assert values(ml) == pytest.approx(values(ql)) and values(ml, "se") == pytest.approx(
        values(ql, "se"), rel=0.02
    )


def test_weak_pl_on_short_runs_is_profiled_by_default():
    arguments = text_of(panel(30, 5)), "--symbols", "chars", "-m", "three-state", "--method", "pl"
    auto, score, profile = (
        fit(*arguments, "--interval", kind) for kind in ("auto", "score", "profile")
    )
    assert auto["parameters"] == profile["parameters"] != score["parameters"]


def test_ql_warns_of_short_runs_out_of_equilibrium():
    arguments = "--symbols", "chars", "-m", "three-state", "--method", "ql"
    assert says(fit(text_of(panel(300, 5, 0)), *arguments), "do not start in equilibrium")
    assert not says(fit(text_of(panel(300, 5)), *arguments), "do not start in equilibrium")


def test_the_prior_of_remark_3_2():
    """With the observed shares and strength n / (k − 1), it is QL of order k."""
    records = panel(1, 201)
    shares = np.bincount(records[0][:-1]) / 200
    prior = "--prior-equilibrium", ",".join(f"{k}={share}" for k, share in enumerate(shares))
    found = fit(text_of(records), "-m", "three-state", *prior, "--prior-strength", 100)
    ql = fit(text_of(records), "-m", "three-state", "--method", "ql3")
    assert values(found) == pytest.approx(values(ql))
    assert found["objective"] == pytest.approx(ql["objective"] / 2 - 100 * shares @ np.log(shares))
    strong = fit("0010110", "--prior-equilibrium", "0=0.9,1=0.1", "--prior-strength", 1e6)
    assert strong["derived"]["pi_0"]["estimate"] == pytest.approx(0.9, abs=1e-4) and says(
        strong, "prior"
    )


@pytest.mark.parametrize("model", ["saturated", "two-state"])
def test_a_pseudocount_is_explicit(model):
    record = fit("aab", "--pseudocount", 0.5, "-m", model)
    assert record["matrix"] == pytest.approx(np.full((2, 2), 0.5)) and says(
        record, "pseudocount of 0.5"
    )
    assert list(values(record, "se").values()) == pytest.approx([(0.25 / 3) ** 0.5, 0.5])
    assert fit("12321", "-m", "reflecting-walk", "--pseudocount", 1)["matrix"][0] == [0, 1, 0]


def test_passage_times():
    record = fit("0001101110010000", "-m", "two-state", "--passage-times")
    alpha, found = record["parameters"]["alpha"], record["derived"]["passage_0_1"]
    assert (found["estimate"], found["se"]) == pytest.approx(
        (1 / alpha["estimate"], alpha["se"] / alpha["estimate"] ** 2)
    )

    record = fit(LAMBDA, "--passage-times", "--focus", "back=1/pi[G]")
    assert record["derived"]["passage_G_G"] == pytest.approx(record["derived"]["back"])
    times = np.linalg.solve(np.eye(3) - np.array(record["matrix"])[:3, :3], np.ones(3))
    assert record["derived"]["passage_C_T"]["estimate"] == pytest.approx(times[1])

    absorbing = values(
        fit("aabacc\nabbcc", "--passage-times", "--symbols", "chars"), kind="derived"
    )
    assert (
        absorbing["passage_a_c"] == pytest.approx(3.5)
        and absorbing["passage_c_a"] is absorbing["passage_a_b"] is None
    )


def test_order_two_is_a_ratio_of_triples():
    triples = mlplql.count(SAMPLES / "lambda.fasta").windows(3).reshape(16, 4)
    record = fit(LAMBDA, "--order", 2, "--focus", "x=P[C,T,A]")
    assert record["matrix"] == pytest.approx(triples / triples.sum(1, keepdims=True))
    assert record["transitions"] == 48_500 and record["derived"]["x"] == pytest.approx(
        record["parameters"]["p_CT_A"]
    )
    assert record["derived"]["pi_A"]["estimate"] == pytest.approx(12334 / 48502, abs=1e-4)
    assert fit(LAMBDA, "--order", 0)["parameters"] == fit(LAMBDA, "-m", "independent")["parameters"]


@pytest.mark.parametrize("method", ["ql", "pl", "pl2"])
def test_order_two_objectives_written_out(method):
    """PL conditions on two symbols on either side."""
    record = [min(symbol, 1) for symbol in panel(1, 400)[0]]
    found = fit(text_of([record]), "--order", 2, "--method", method)

    def value(theta):
        matrix = np.column_stack([theta, 1 - theta]).reshape(2, 2, 2)

        def path(w):
            return math.prod(matrix[w[k : k + 3]] for k in range(len(w) - 2))

        if method == "ql":
            lifted = np.einsum("abc,bd->abdc", matrix, np.eye(2)).reshape(4, 4)
            p = naive.equilibrium(lifted).reshape(2, 2)
            return sum(
                n * math.log(p[w[:2]] * path(w)) for w, n in naive.windows([record], 3).items()
            )
        middle = int(method[2:] or 1)
        return sum(
            n * math.log(path(w) / sum(path(w[:2] + m + w[-2:]) for m in np.ndindex((2,) * middle)))
            for w, n in naive.windows([record], 4 + middle).items()
        )

    theta = np.array(list(values(found).values()))
    assert value(theta) == pytest.approx(found["objective"])
    assert derivatives(value, theta)[0] == pytest.approx(np.zeros(4), abs=1e-3)


def test_the_iterated_equilibrium_equals_the_direct_one(monkeypatch):
    direct = fit(LAMBDA, "--order", 3)["derived"]
    monkeypatch.setattr(point.Point, "DENSE_CONTEXTS", 1)
    for name, value in fit(LAMBDA, "--order", 3)["derived"].items():
        assert name == "barry_hartigan" or value == pytest.approx(direct[name], rel=1e-4)
    assert says(fit("0000\n1111", "--order", 2), "no equilibrium")


def test_a_high_order_has_no_dense_covariance():
    outcome = run("fit", "--order", 8, "-f", "json", stdin=LAMBDA)
    assert len(outcome.record["parameters"]) == 3 * 4**8 and outcome.record["covariance"] is None
    assert run("fit", "--order", 8, "-f", "tsv", stdin=LAMBDA).out.count("\n") == 3 * 4**8 + 6
    assert "The matrix has 65,536 rows" in run("fit", "--order", 8, stdin=LAMBDA).out


def test_a_matrix_of_order_two(write):
    rows = "[[1 - a, a], [b, 1 - b], [1 - b, b], [a, 1 - a]]"
    path = write(f"states: 2\norder: 2\nparameters: {{a: {{}}, b: {{}}}}\nmatrix: {rows}", "m.yaml")
    text = "0001011100100001101"
    assert list(values(fit(text, "-m", path)).values()) == pytest.approx(
        list(values(fit(text, "-m", DATA / "second-order.yaml", "--fix", "tilt=1")).values())[:2]
    )
    assert run("models", write(path.read_text().replace("order: 2", "order: 3"), "m.yaml")).refused(
        2, "need 8"
    )


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--order 12", "limit"),
        ("--order 4 --method ql", "700"),
        ("--order 2 --passage-times", "order 1"),
        ("--order 2 --focus x=P[A,C]", "P[from,from,to]"),
        ("--order 2 --interval profile", "42"),
        ("--memory 3", "--se robust"),
        ("--se robust --memory 6", "1,024"),
        ("--se bootstrap --per-record", "pooled"),
        ("--equilibrium-start --method pl", "for ml"),
        ("--prior-strength 5", "needs --prior-equilibrium"),
        ("--prior-strength 5 --prior-equilibrium A=0.5,C=0.5", "each of"),
        ("--prior-strength 5 --prior-equilibrium A=1,C=1,G=1,T=1", "sum to 1"),
        ("--pseudocount nan", "from 0 up"),
    ],
)
def test_wrong_usage(arguments, word):
    assert run("fit", *arguments.split(), stdin=LAMBDA).refused(2, word)


def test_the_plot_of_a_pooled_fit(tmp_path):
    assert (
        run(
            "fit", "-m", "kimura6", "--method", "all", "--plot", tmp_path / "a.svg", stdin=LAMBDA
        ).status
        == 0
    )
    assert all(word in (tmp_path / "a.svg").read_text() for word in ("delta2", "observed share"))
