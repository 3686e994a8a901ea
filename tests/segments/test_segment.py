"""`segment`, as a command and as a function."""

import gzip

import numpy as np
import pandas as pd
import pytest

import mlplql
from tests.helpers import SAMPLES, fasta, genome, records, run, says

LAMBDA = SAMPLES / "lambda.fasta"
BASES = "".join(LAMBDA.read_text().splitlines()[1:])


def test_lambda_and_each_part_as_fit_has_it():
    found = records("segment", LAMBDA, "-m", "blaisdell", "--method", "ml,ql")
    assert [round(own["start"], -2) for own in found[::2]] == [0, 22_500, 38_000]
    assert found[0]["cut_gain"] is found[0]["cut_lower"] is None
    assert found[2]["cut_lower"] < found[2]["start"] < found[2]["cut_upper"]
    for own in found:
        alone = mlplql.fit([BASES[own["start"] : own["end"]]], "blaisdell", method=own["method"])
        assert own["objective"] == pytest.approx(alone.objective)
        assert own["parameters"]["alpha"] == pytest.approx(vars(alone.parameters["alpha"]), 1e-5)
        assert says(own, "cuts as known") and "heterogeneous" in own["warnings"]


@pytest.mark.parametrize("se", ["block", "bootstrap"])
def test_errors_that_need_the_sequences(se):
    how = {"se": se, "replicates": 50, "order": 2}
    last = mlplql.segment(LAMBDA, segments=2, **how)[1]
    assert last.covariance == mlplql.fit([BASES[last.start :]], **how).covariance


def test_many_records_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("mlplql.jobs.segment._WORTH_A_TASK", 100)
    data = fasta("", "AC", BASES[18_000:26_000], "N" * 99, "A" * 200 + BASES[:300], BASES[:2000])
    one, three = (run("segment", "-f", "bed", "-j", n, stdin=data).out for n in (1, 3))
    spans = [tuple(map(int, line.split()[1:])) for line in one.splitlines()]
    assert (
        one == three and (0, 99, 1) in spans and [own[2] for own in spans] == [1, 1, 2, 1, 1, 2, 1]
    )
    found = run("segment", "--segments", 3, "-f", "json", stdin=data).records
    assert [own["start"] for own in found].count(0) == 6 and says(found[0], "3 records", "no room")
    assert "cut before" in run("segment", stdin=data).out


def test_formats_and_plots(tmp_path):
    parts = mlplql.segment(LAMBDA)
    track = [line.split() for line in run("segment", LAMBDA, "-f", "bedgraph").out.splitlines()]
    assert [(int(a), int(b), float(value)) for _, a, b, value in track] == [
        (own.start, own.end, own.derived["pi_C"].estimate + own.derived["pi_G"].estimate)
        for own in parts
    ]
    assert parts.to_frame().cut_lower.max() == parts[2].to_dict()["cut_lower"]
    parts.save(tmp_path / "a.bed")
    assert (tmp_path / "a.bed").read_text() == run("segment", LAMBDA, "-f", "bed").out
    more = ["--focus", "cpg=P[C,G]/pi[G]", "--penalty", 15, "--plot", tmp_path / "a.svg"]
    assert "cpg" in run("segment", LAMBDA, *more).out and "cpg" in (tmp_path / "a.svg").read_text()


def test_both_strands_do_not_see_an_inversion():
    other = BASES[:20_000][::-1].translate(str.maketrans("ACGT", "TGCA"))
    (inverted,) = mlplql.segment([BASES[:20_000] + other], both_strands=True)
    assert inverted.transitions == 2 * 39_999
    assert mlplql.segment([BASES[:20_000] + other])[1].start == pytest.approx(20_000, abs=300)


def careers(seed, subjects=400, changes=(8, 14)):
    rng = np.random.default_rng(seed)
    states = np.zeros((subjects, 20), int)
    for time in range(1, 20):
        leaving = (0.1, 0.35, 0.05)[np.searchsorted(changes, time, "right")]
        states[:, time] = (states[:, time - 1] + (rng.random(subjects) < leaving)) % 3
    names = np.array(["school", "work", "home"])[states]
    return pd.DataFrame(names, columns=[f"y{2001 + k}" for k in range(20)])


def test_a_panel_is_cut_into_periods(tmp_path):
    wide = careers(1)
    periods = mlplql.segment(wide, wide=True, se="cluster")
    assert [own.record for own in periods] == ["y2001..y2008", "y2009..y2014", "y2015..y2020"]
    assert sum(own.transitions for own in periods) == mlplql.fit(wide, wide=True).transitions
    alone = mlplql.fit(wide, wide=True, column="y2008..y2014", se="cluster")
    assert periods[1].covariance == alone.covariance and "y2009" in repr(periods)
    assert periods.plot().axes[-1].get_xlabel() == "the time entered"

    # Subjects who come in late are cut by the calendar, and so are those of another file.
    long = wide.reset_index().melt("index", var_name="year", value_name="state")
    long = long.assign(year=long.year.str[1:].astype(int)).query("year > 2000 + `index` % 6")
    for k, part in long.groupby(long["index"] % 2):
        part.sample(frac=1, random_state=1).to_csv(tmp_path / f"{k}.csv", index=False)
    files, how = sorted(tmp_path.glob("*.csv")), {"column": "state", "id": "index", "time": "year"}
    periods = mlplql.segment(files, **how)
    assert [own.record for own in periods] == ["2001..2008", "2009..2014", "2015..2020"]
    assert sum(own.transitions for own in periods) == mlplql.fit(files, **how).transitions


def test_weights_count_as_copies():
    wide = careers(2, 60)
    weighted = mlplql.segment(wide.assign(n=3), wide=True, weight="n")
    copied = mlplql.segment(pd.concat([wide] * 3, ignore_index=True), wide=True)
    assert weighted.to_frame()[["estimate", "start", "cut_gain"]].to_numpy(float) == pytest.approx(
        copied.to_frame()[["estimate", "start", "cut_gain"]].to_numpy(float), nan_ok=True
    )
    sampled, plain = (
        mlplql.segment(wide.assign(n=n), wide=True, weight="n")[1].to_dict() for n in (1000.5, 1)
    )
    assert (sampled["se_kind"], sampled["cut_gain"]) == (
        "cluster",
        pytest.approx(plain["cut_gain"]),
    )


def test_a_wide_table_without_a_header():
    found = run(
        "segment", "--wide", "-f", "json", stdin=careers(1).to_csv(header=False, index=False)
    )
    assert [own["record"] for own in found.records] == ["1..8", "9..14", "15..20"]


@pytest.mark.statistical
def test_a_true_panel_stays_whole():
    found = [mlplql.segment(careers(k, 30 + k, (99, 99)), wide=True) for k in range(300)]
    assert sum(len(own) > 1 for own in found) <= 6


def bases_of(strain):
    return "".join(gzip.decompress(genome(strain).read_bytes()).decode().splitlines()[1:])


@pytest.mark.statistical
def test_e_coli_is_cut_at_its_terminus_and_origin():
    starts = [own.start / 1000 for own in mlplql.segment(genome("MG1655-K12"))]
    assert starts == pytest.approx([0, 1550, 3924], abs=2)


@pytest.mark.statistical
@pytest.mark.parametrize(("host", "guest"), [("MG1655-K12", "G27"), ("COL", "DH1"), ("G27", "COL")])
def test_a_planted_insert_is_found(host, guest):
    rng, (own, other), errors = np.random.default_rng(1), map(bases_of, (host, guest)), []
    for _ in range(10):
        at, source = rng.integers(50_000, 1_500_000, 2)
        parts = mlplql.segment([own[:at] + other[source : source + 40_000] + own[at:]])
        cuts = np.array([part.start for part in parts])
        errors += [np.abs(cuts - end).min() for end in (at, at + 40_000)]
    print(f"INSERT|{host}|{guest}|{sorted(map(int, errors))}")
    assert np.mean(np.less(errors, 1000)) >= 0.9


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--segments 2 --penalty 3", 2, "does not go"),
        ("--se cluster", 2, "panel"),
        ("--order 8", 2, "--order"),
        ("--wide -f bed", 2, "periods"),
        ("--method all -f bedgraph", 2, "one method"),
        ("--order 6", 1, "no transitions"),
    ],
)
def test_refusals(options, status, words):
    assert run("segment", *options.split(), stdin=">x\nGATTAC\n").refused(status, words)
