"""`--se block` and `--se cluster`, against a jackknife that really leaves each group out."""

import gzip
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from mlplql.counts import groups
from mlplql.inference.uncertainty.jackknife import jackknife
from tests.checks.designs import HOSTILE
from tests.helpers import LAMBDA, SAMPLES, fasta, fit, panel, run, says, text_of, values

BASES = b"".join(LAMBDA.split(b"\n")[1:]).decode()
GENOMES = sorted(Path("/usr/share/doc/ragout/examples").glob("*/references/*.fasta.gz"))


def every(record, key):
    found = values(record, key) | values(record, key, "derived")
    return {name: value for name, value in found.items() if name != "barry_hartigan"}


def plain_jackknife(data_sets, *arguments):
    fits = [every(fit(data, *arguments), "estimate") for data in data_sets]
    table = np.array([list(found.values()) for found in fits])
    return dict(zip(fits[0], table.std(0) * (len(table) - 1) ** 0.5, strict=True))


def without_each_block(records, number):
    bases = "N".join(records)
    usable = np.flatnonzero(np.isin(np.frombuffer(bases.encode(), "S1"), list(b"A C G T".split())))
    cuts = [*usable[np.arange(number) * len(usable) // number], len(bases)]
    return (fasta(bases[:a], bases[b:]) for a, b in pairwise(cuts))


@pytest.mark.parametrize(
    "asked",
    [
        "",
        "--order 2",
        "--both-strands --focus cpg=P[C,G]/pi[G]",
        "-m blaisdell",
        "-m kimura6 --method ql3",
        "-m blaisdell --method pl",
        "-m strand-symmetric",
    ],
)
def test_block_errors_are_a_jackknife(asked):
    found = fit(LAMBDA, *asked.split(), "--se", "block", "--blocks", 10)
    expected = plain_jackknife(without_each_block([BASES], 10), *asked.split())
    assert every(found, "se") == pytest.approx(expected, rel=0.05, abs=1e-12)
    assert np.sqrt(np.diag(found["covariance"])) == pytest.approx(
        list(values(found, "se").values())
    )
    first = next(iter(found["parameters"].values()))
    width = 2 * stats.t.ppf(0.975, 9) * first["se"]
    assert first["upper"] - first["lower"] == pytest.approx(width, rel=0.08)
    assert found["se_groups"] == 10


def test_block_errors_do_not_depend_on_how_the_data_comes(write):
    def errors(data, *arguments):
        return values(fit(data, *arguments, "-m", "kimura2", "--se", "block"), "se")

    expected = errors(LAMBDA)
    assert errors(fasta(BASES)) == errors(BASES) == errors(gzip.compress(LAMBDA)) == expected
    assert errors("", SAMPLES / "lambda.fasta", "-j", 2) == expected
    halves = BASES[:20_001], BASES[20_001:]
    files = [write(fasta(half), f"{k}.fa") for k, half in enumerate(halves)]
    assert errors("", *files) == errors(fasta(*halves)) == pytest.approx(expected, rel=0.01)


def test_block_errors_go_with_a_profile_and_a_prior():
    plain = fit(LAMBDA, "--se", "block")
    for extra in (["--interval", "profile"], ["--pseudocount", 0.01]):
        other = fit(LAMBDA, "--se", "block", *extra)
        for key in ("se", "upper"):
            assert values(other, key) == pytest.approx(values(plain, key), rel=0.01)


def test_what_block_errors_need(write):
    stored = write(run("count", "-f", "json", stdin=LAMBDA).out)
    assert run("fit", stored, "--se", "block").refused(1, "--se block needs the sequences")
    assert run("fit", "--blocks", 5, stdin=LAMBDA).refused(2, "--se block")
    assert run("fit", "--se", "block", "--per-record", stdin=LAMBDA).refused(2, "pooled")
    assert run("fit", "--se", "block", stdin="ab").refused(1, "too few")


def test_cluster_errors_of_a_ratio_are_the_exact_jackknife():
    records = [*panel(1, 900), *panel(9, 40)]
    found = fit(text_of(records), "--se", "cluster")
    left_out = [values(fit(text_of(records[:k] + records[k + 1 :]))) for k in range(10)]
    for name, entry in found["parameters"].items():
        shifts = np.array([other[name] - entry["estimate"] for other in left_out])
        assert entry["se"] == pytest.approx((0.9 * shifts @ shifts) ** 0.5, rel=1e-9)


@pytest.mark.parametrize("records", [1001, 2000, 7000])
def test_a_sorted_file_of_more_records_than_there_is_room_for(monkeypatch, records):
    """The first half seldom moves and the second often, which rows dealt in turn would hide."""
    chances = np.where(np.arange(records) < records // 2, 0.1, 0.6)[:, None]
    moves = np.random.default_rng(0).random((records, 20)) < chances
    data = "".join("".join(row) + "\n" for row in np.where(moves.cumsum(1) % 2, "a", "b"))
    exact = fit(data.encode(), "--se", "cluster")
    monkeypatch.setattr(groups, "_ROOM", 71 * 1000)
    dealt = fit(data.encode(), "--se", "cluster")
    assert 600 < dealt["se_groups"] <= 1000 < exact["se_groups"] == records
    assert values(dealt) == values(exact)
    assert values(dealt, "se") == pytest.approx(values(exact, "se"), rel=0.08)
    monkeypatch.setattr("mlplql.jobs.fit._BATCH_CELLS", 2**13)
    assert values(fit(data.encode(), "--se", "cluster"), "se") == values(dealt, "se")


def test_the_degrees_of_freedom_are_satterthwaites():
    h = np.array([0.5, 0.2, 0.1, 0.1, 0.05, 0.05])
    rng = np.random.default_rng(3)
    pull = rng.standard_normal((6, 200_000)) * h[:, None] ** 0.5
    deviations, df = jackknife(pull, h[:, None])
    variances = (deviations**2).sum(0)
    assert df[0] == pytest.approx(2 * variances.mean() ** 2 / variances.var(), rel=0.03)
    assert jackknife(pull, np.ones((6, 1)))[1] == pytest.approx(5)


def test_a_chromosome_with_its_plasmids_is_few_clusters():
    design = HOSTILE["the same, differing"]
    data = text_of(design.draw(np.random.default_rng(1)))
    for record in run(
        "fit", "--method", "all", "--se", "cluster", "-f", "json", stdin=data
    ).records:
        assert record["warnings"] == ["few-clusters"] and says(record, "--se block")
    rows = [f"{k},{s}" for k, line in enumerate(data.split()) for s in line]
    asked = "regress", "--column", 2, "--id", 1, "--se", "cluster", "-f", "json"
    assert run(*asked, stdin="\n".join(rows)).record["warnings"] == ["few-clusters"]


def test_a_row_seen_in_one_record_alone_has_no_cluster_error():
    found = fit(
        "\n".join(["aabbabaabbba", "abbbaabaabab"] * 20 + ["accacbccca"]), "--se", "cluster"
    )
    assert found["parameters"]["p_c_a"]["se"] is None and found["parameters"]["p_b_a"]["se"] > 0
    assert "few-clusters" in found["warnings"]


@pytest.mark.statistical
@pytest.mark.parametrize("path", GENOMES, ids=lambda path: path.name)
def test_a_real_genome(path):
    """These are in Debian's ragout-examples."""
    for extra in ((), ("-m", "blaisdell"), ("-m", "blaisdell", "--se", "robust")):
        assert "heterogeneous" in fit("", path, *extra)["warnings"]
    records = gzip.decompress(path.read_bytes()).decode().upper().split(">")[1:]
    records = ["".join(record.split("\n")[1:]) for record in records]
    for model in ("saturated", "blaisdell"):
        found = fit("", path, "-m", model, "--se", "block", "--blocks", 20)
        expected = plain_jackknife(without_each_block(records, 20), "-m", model)
        worst = max(abs(se / expected[name] - 1) for name, se in every(found, "se").items())
        print(
            f"GENOME|{path.name}|{model}|{found['dispersion']:.1f}|{worst:.3f}|{found['warnings']}"
        )
        assert worst < 0.1
