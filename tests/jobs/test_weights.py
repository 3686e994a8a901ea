"""Frequency weights are so many copies; sampling weights and amounts are not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlplql
from mlplql.counts import groups
from tests.helpers import CHUNKS, assert_counts, counted, fit, run, says, values

PATHS = "--column", "path", "--separator", ">", "--weight", "n"
SOME = [("a>b>b>a", 700), ("b>a>a", 9), ("a>a>b", 50), ("b>b>b>b", 0), ("b>a>b>b", 1)]


def weighted(rows):
    return "path,n\n" + "".join(f"{path},{n}\n" for path, n in rows)


def copies(rows):
    return "".join(f"{path}\n" * n for path, n in rows)


@given(
    st.lists(
        st.tuples(
            st.lists(st.sampled_from([0, 1, 2, None]), min_size=1, max_size=70), st.integers(0, 4)
        ),
        min_size=1,
    ),
    st.integers(2, 4),
    CHUNKS,
)
def test_weighted_counts_are_those_of_the_copies(rows, width, chunk):
    text = weighted((">".join("NA" if s is None else str(s) for s in own), n) for own, n in rows)
    options = {"column": "path", "separator": ">", "weight": "n", "states": ("0", "1", "2")}
    found = counted(text.encode(), width, chunk, **options)
    assert_counts(found.stack, [own for own, n in rows for _ in range(n)])
    assert found.readings[0].records == sum(n for _, n in rows)


@pytest.mark.parametrize(
    "options", ["", "--se cluster", "--se cluster --method ql -m ising", "--se robust --method ql"]
)
def test_a_fit_is_that_of_the_copies(options):
    found = fit(weighted(SOME), *PATHS, *options.split())
    expected = fit(copies(SOME), "--separator", ">", *options.split())
    for key in ("estimate", "se", "lower", "upper"):
        assert values(found, key) == pytest.approx(values(expected, key))
    for key in ("transitions", "se_groups", "se_kind"):
        assert found[key] == expected[key]


def test_a_weight_of_a_billion():
    record = fit(weighted([("a>a>a", 10**9), ("a>b>a", 3 * 10**9)]), *PATHS, "--se", "cluster")
    assert (record["transitions"], record["se_groups"]) == (8 * 10**9, 4 * 10**9)
    # p = 2/5, and a record's residual is 6/5 or −2/5.
    spread = (10**9 * 1.2**2 + 3 * 10**9 * 0.4**2) ** 0.5
    assert record["parameters"]["p_a_a"]["se"] == pytest.approx(spread / 5e9, rel=1e-6)
    asked = "check", *PATHS, "--tests", "fit,memory,variance", "--replicates", 19, "-f", "json"
    assert len(run(*asked, stdin=weighted([("a>a>b>b>a", 10**10)])).records) == 3


def test_more_weighted_records_than_there_is_room_for(monkeypatch):
    rng = np.random.default_rng(0)
    rows = [
        (">".join(rng.choice(["a", "b"], 2 + k // 1000)), 5000 // (k + 1) + 1) for k in range(9000)
    ]
    exact = fit(weighted(rows), *PATHS, "--se", "cluster")
    monkeypatch.setattr(groups, "_ROOM", 71 * 2000)
    dealt = fit(weighted(rows), *PATHS, "--se", "cluster")
    assert dealt["se_groups"] == 2000 < exact["se_groups"]
    assert values(dealt, "se") == pytest.approx(values(exact, "se"), rel=0.06)


def survey(rng, size):
    """Half of the people stay with the chance 0.9, and are drawn four times as often as the rest,
    who stay with 0.5. So 0.7 of all steps stay."""
    sticky = rng.random(size) < 0.8
    moves = rng.random((size, 6)) > np.where(sticky, 0.9, 0.5)[:, None]
    moves[:, 0] = rng.random(size) < 0.5
    frame = pd.DataFrame(moves.cumsum(1) % 2, columns=[f"w{k}" for k in range(6)])
    return frame.assign(wt=np.where(sticky, 0.625, 2.5))


def test_sampling_weights_against_the_plain_jackknife():
    frame = survey(np.random.default_rng(1), 300)
    before, after = frame.values[:, :5] == 0, frame.values[:, 1:6] == 0
    stays, visits = (before & after).sum(1) * frame.wt.values, before.sum(1) * frame.wt.values
    without_one = (stays.sum() - stays) / (visits.sum() - visits)
    counts = mlplql.Counts.from_frame(frame, wide=True, weight="wt")
    whole = frame.assign(wt=frame.wt * 8000).to_csv(index=False)
    for record in (
        mlplql.fit(counts).to_dict(),
        fit(frame.to_csv(index=False), "--wide", "--weight", "wt"),
        fit(whole, "--wide", "--weight", "wt", "--sampling-weights"),
    ):
        own = record["parameters"]["p_0_0"]
        assert own["estimate"] == pytest.approx(stays.sum() / visits.sum())
        assert own["se"] == pytest.approx(without_one.std() * 299**0.5, rel=0.01)
        assert (record["se_kind"], record["transitions"], record["inputs"][0]["records"]) == (
            "cluster",
            1500,
            300,
        )
        assert says(record, "sampling weights")
    assert counts.windows()[0, 0] == pytest.approx(stays.sum())


def test_the_unit_of_sampling_weights_does_not_matter():
    rows = [("a>a>b", 1.5), ("a>b>b", 0.25), ("b>b>b", 3.0), ("a>a>a>b", 1.0)]
    small, large = (
        fit(weighted((p, n * k) for p, n in rows), *PATHS, "--sampling-weights") for k in (1, 4000)
    )
    assert small["status"] == "boundary"
    assert values(small, "upper") == pytest.approx(values(large, "upper"))


def test_one_fraction_makes_sampling_weights_of_every_group():
    rows = [f"{g},{path},{n}" for g, n in (("x", 100), ("y", 0.5)) for path, _ in SOME]
    found = run(
        "fit", *PATHS, "--by", "g", "-f", "json", stdin="\n".join(["g,path,n", *rows])
    ).records
    assert values(found[0], "se") == pytest.approx(values(found[1], "se"))
    assert found[0]["equality"]["p_value"] == pytest.approx(1)


@pytest.mark.statistical
def test_sampling_weights_cover():
    rng = np.random.default_rng(2)
    fits = [
        mlplql.fit(survey(rng, 200), wide=True, weight="wt").parameters["p_0_0"]
        for _ in range(2000)
    ]
    coverage = np.mean([own.lower <= 0.7 <= own.upper for own in fits])
    print("coverage", coverage)
    assert 0.93 <= coverage <= 0.97


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("check", 1, "sampling weights"),
        ("compare", 1, "sampling weights"),
        ("count -f json", 1, "count file"),
        ("fit --se robust", 2, "leave out --se robust"),
        ("fit --se block", 2, "--se cluster"),
        ("fit --per-record", 2, "pooled"),
        ("fit --per-file", 1, "--by file"),
    ],
)
def test_what_sampling_weights_rule_out(command, status, words):
    text = weighted([("a>b>b>a", 0.5), ("b>a>a>b", 2)])
    assert run(*command.split(), *PATHS, stdin=text).refused(status, words)


HECTARES = ",forest,crop\nforest,120.5,9.25\ncrop,0,80.75\n"


def test_amounts_have_estimates_and_no_errors():
    pairs = mlplql.Counts.from_pairs([[120.5, 9.25], [0, 80.75]], states="forest,crop")
    whole = ",forest,crop\nforest,482,37\ncrop,0,323\n"
    for record in (
        fit(HECTARES, "--counts"),
        mlplql.fit(pairs).to_dict(),
        fit(whole, "--counts", "--sampling-weights"),
    ):
        assert record["matrix"][0][0] == pytest.approx(120.5 / 129.75)
        for key in ("se", "lower", "upper"):
            assert {*values(record, key).values(), *values(record, key, "derived").values()} == {
                None
            }
        assert record["se_kind"] == "none" and says(record, "no standard errors", "amounts")
        assert not says(record, "likelihood interval")
    assert (
        "off-equilibrium"
        in fit(HECTARES.replace(",0,", ",3.5,"), "--counts", "--method", "ql")["warnings"]
    )
    for command in ("check", "compare", "fit --se bootstrap"):
        assert "amounts" in run(*command.split(), "--counts", stdin=HECTARES).err
