"""The options that `regress` shares with `fit`, each against another way to the same result."""

import numpy as np
import pandas as pd
import pytest

import mlplql
from tests.checks import designs
from tests.helpers import SAMPLES, records, run, says, values

PANEL = pd.read_csv(SAMPLES / "panel.csv")
LONG = {"column": "state", "id": "subject"}
HEART = SAMPLES / "heart.csv", "--column", "state", "--id", "patient", "--absorbing", "dead"


def same(first, second, key="se"):
    first, second = first.to_dict(), second.to_dict()
    assert values(first) == pytest.approx(values(second), abs=1e-6)
    assert values(first, key) == pytest.approx(values(second, key), rel=1e-5)


def wide():
    paths = PANEL.assign(time=PANEL.groupby("subject").cumcount())
    table = paths.pivot(index=["subject", "sex"], columns="time", values="state")
    return table.add_prefix("w").reset_index().rename_axis(columns=None)


def test_a_wide_table_equals_the_long_one():
    expected = mlplql.regress(PANEL, covariates=["sex"], **LONG)
    same(mlplql.regress(wide(), wide=True, column="w0..w7", covariates=["sex"]), expected)


@pytest.mark.parametrize("kind", ["model", "cluster"])
def test_weights_are_copies(kind):
    table = wide().assign(times=lambda own: 1 + own.index % 3)
    asked = {"wide": True, "column": "w0..w7", "covariates": ["sex"], "se": kind}
    copies = table.loc[table.index.repeat(table.times)].reset_index(drop=True)
    same(mlplql.regress(table, weight="times", **asked), mlplql.regress(copies, **asked))


def test_groups_are_separate_regressions():
    groups = mlplql.regress(PANEL, covariates=["age"], by="sex", **LONG)
    same(groups["f"], mlplql.regress(PANEL[PANEL.sex == "f"], covariates=["age"], **LONG))


def test_a_factor_of_order_two_gives_each_groups_own_chain():
    found = mlplql.regress(PANEL, covariates=["sex"], order=2, predict=[{"sex": "m"}], **LONG)
    alone = mlplql.fit(PANEL[PANEL.sex == "m"], order=2, **LONG)
    np.testing.assert_allclose(found.matrix, alone.matrix, atol=1e-6)


def test_deaths_leave_a_test_and_give_fits_forecasts():
    (found,) = records("regress", *HEART, "--covariates", "sex", "--predict", "sex=m")
    _, alone = records("fit", *HEART, "--by", "sex")
    name = "time_to_absorption_well"
    for key in ("estimate", "se"):
        assert found["derived"][name][key] == pytest.approx(alone["derived"][name][key], rel=1e-4)
    (found,) = records("regress", *HEART, "--covariates", "years")
    assert found["tests"][0]["df"] == 9 and 0 < found["tests"][0]["p_value"] < 1
    assert run("regress", *HEART, "--method", "ql").refused(2, "--absorbing")


def test_profile_intervals_and_block_errors_are_near_the_usual_ones():
    asked = {"model": "three-state", "covariates": ["sex"], **LONG}
    usual = mlplql.regress(PANEL, **asked).parameters["alpha_sex_m"]
    profile = mlplql.regress(PANEL, interval="profile", **asked).parameters["alpha_sex_m"]
    block = mlplql.regress(PANEL, se="block", **asked).parameters["alpha_sex_m"]
    assert 1e-5 < abs(profile.upper - usual.upper) < 0.01
    assert 1e-5 < abs(block.se / usual.se - 1) < 0.4


def drawn(name, command, *asked):
    data = designs.table_of(designs.GROUPS[name][0].draw(np.random.default_rng(1)))
    asked = "--column", "state", "--id", "id", "-f", "json", *asked
    return run(command, *asked, stdin=data).records[0]


def test_few_treated_subjects_and_unlike_subjects_are_warned_of():
    few = drawn("4 of 60 treated", "regress", "--covariates", "x", "--se", "cluster")
    assert few["warnings"] == ["few-clusters"] and says(few, "in effect as few as")
    unlike = drawn("chains of their own", "regress", "--covariates", "x")
    assert says(unlike, "the subjects differ", "--se cluster") and unlike["dispersion"] > 1.3
    assert drawn("one chain, until death", "regress", "--covariates", "x")["warnings"] == []
    assert "heterogeneous" in drawn("chains of their own", "fit", "--by", "x")["warnings"]
