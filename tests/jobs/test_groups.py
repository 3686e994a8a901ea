"""`fit --by`, and the tests of `regress`."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.designs import binary
from tests.helpers import SAMPLES, fit, records, run, says, text_of, values

PANEL = SAMPLES / "panel.csv"
COLUMNS = "--column", "state", "--id", "subject"


def only(sex):
    header, *rows = PANEL.read_text().splitlines()
    return "\n".join([header, *(row for row in rows if sex in row.split(","))])


@pytest.mark.parametrize("asked", ["", "-m three-state --method pl", "--se cluster", "--se block"])
def test_a_group_is_fitted_as_if_alone(asked, write):
    found = records("fit", PANEL, *COLUMNS, "--by", "sex", *asked.split())
    by_file = records(
        "fit",
        write(only("f"), "f"),
        write(only("m"), "m"),
        *COLUMNS,
        "--by",
        "file",
        *asked.split(),
    )
    assert [record["record"] for record in found] == ["f", "m"]
    for record, other in zip(found, by_file, strict=True):
        alone = fit(only(record["record"]), *COLUMNS, *asked.split())
        assert record["parameters"] == other["parameters"] == alone["parameters"]
        assert record["equality"]["p_value"] == pytest.approx(other["equality"]["p_value"])


@pytest.mark.parametrize("model", ["saturated", "three-state"])
def test_for_ml_it_is_the_likelihood_ratio(model):
    groups, pooled = (
        records("fit", PANEL, *COLUMNS, "-m", model, *by) for by in (["--by", "sex"], [])
    )
    gain, df = (
        2 * (sum(r["objective"] for r in groups) - pooled[0]["objective"]),
        len(values(pooled[0])),
    )
    test = groups[0]["equality"]
    assert (test["statistic"], test["df"], test["p_value"]) == pytest.approx(
        (gain, df, stats.chi2.sf(gain, df))
    )
    worst = test["cells"][0]
    a, b = int(worst["from"]) - 1, int(worst["to"]) - 1
    tables = [run("count", "-f", "json", *COLUMNS, stdin=only(s)).record for s in "fm"]
    rows = [np.reshape(table["windows"][1], (3, 3))[a] for table in tables]
    assert worst["chi_square"] == pytest.approx(
        stats.chi2_contingency([[r[b], r.sum() - r[b]] for r in rows], False)[0]
    )


def test_a_step_belongs_to_the_group_of_the_row_that_it_enters():
    data = "s,season\na,dry\nb,dry\nb,wet\na,wet\na,dry\nb,NA\n"
    dry, wet = run("fit", "--column", "s", "--by", "season", "-f", "json", stdin=data).records
    assert (dry["matrix"][0], wet["matrix"][1]) == ([0.5, 0.5], [0.5, 0.5])
    assert (dry["transitions"], wet["transitions"]) == (2, 2) and says(dry, "no --by value")


def test_groups_of_wide_rows_and_of_paths():
    wide = "arm,t1,t2,t3\n1,a,b,a\n2,b,b,c\n1,a,a,b\n"
    paths = "arm,path\n1,a>b>a\n2,b>b>c\n1,a>a>b\n"
    for data, how in ((wide, ["--wide"]), (paths, ["--column", "path"])):
        found = run("fit", *how, "--by", "arm", "-f", "json", stdin=data).records
        assert [(r["record"], r["transitions"], r["states"]) for r in found] == [
            ("1", 4, list("abc")),
            ("2", 2, list("abc")),
        ]
    assert run("fit", "--by", "arm", stdin="0110").refused(2, "--column")
    assert run("fit", "--by", "file", stdin="0110").refused(1, "two groups")
    header = run("fit", "--wide", "--by", "arm", "-f", "tsv", stdin=wide).out.split("\n")[0]
    assert header.endswith("warnings\tequality_statistic\tequality_df\tequality_p_value")


def test_regress_tests_each_coefficient_and_each_covariate():
    (record,) = records("regress", PANEL, *COLUMNS, "-m", "three-state", "--covariates", "age,sex")
    for entry in record["parameters"].values():
        assert entry["p_value"] == pytest.approx(
            2 * stats.norm.sf(abs(entry["estimate"] / entry["se"]))
        )
    for test, other in zip(record["tests"], ("sex", "age"), strict=True):
        (without,) = records("regress", PANEL, *COLUMNS, "-m", "three-state", "--covariates", other)
        assert test["df"] == 2 and test["p_value"] == pytest.approx(
            stats.chi2.sf(test["statistic"], 2)
        )
        assert test["statistic"] == pytest.approx(
            2 * (record["objective"] - without["objective"]), rel=0.06
        )


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("kind", "methods"), [("model", "all"), ("robust", "ml"), ("block", "ml,pl"), ("cluster", "ml")]
)
def test_the_test_has_its_level(write, kind, methods):
    """For robust and block errors the data has a longer memory; for cluster, records differ."""
    rng, rejected = np.random.default_rng(7), []

    def draw(size):
        if kind == "cluster":
            return [binary(rng, p, p, 40) for p in rng.uniform(0.1, 0.6, size // 40)]
        path = binary(rng, 0.2, 0.4, size)
        return [path if kind == "model" else np.cumsum(path) % 2]

    for _ in range(1200):
        files = [write(text_of(draw(size)), f"{size}") for size in (2000, 3000, 4000)]
        found = records("fit", *files, "--by", "file", "--method", methods, "--se", kind, "-j", 1)
        rejected.append([r["equality"]["p_value"] < 0.05 for r in found[: len(found) // 3]])
    level = np.mean(rejected, 0)
    print(f"LEVEL|{kind}|{methods}|{level.round(3)}")
    assert ((level >= 0.035) & (level <= 0.065)).all()
