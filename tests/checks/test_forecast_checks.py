"""Forecasts against the data's own paths: in `fit`, and as a test of `check`."""

import numpy as np
import pytest

from tests.checks import designs
from tests.helpers import SAMPLES, fasta, fit, records, run, says, text_of

HEART = SAMPLES / "heart.csv", "--column", "state", "--id", "patient", "--absorbing", "dead"
PANEL = SAMPLES / "panel.csv", "--column", "state", "--id", "subject"


def drawn(design, *asked, command="fit"):
    data = text_of(design.draw(np.random.default_rng(3)))
    asked = *design.model, "--symbols", "chars", "-f", "json", *asked
    return run(command, *asked, stdin=data).records


@pytest.mark.parametrize(
    ("name", "kind"), [("second order", "robust"), ("two kinds of patient", "cluster")]
)
def test_no_kind_of_error_silences_a_biased_forecast(name, kind):
    (found,) = drawn(designs.FORECASTS[name], "--se", kind)
    assert "biased-forecast" in found["warnings"]


def test_the_datas_own_frequencies_stand_beside_the_forecast():
    (seen,) = fit("aabab\nbba", "--steps", 2, "--symbols", "chars")["observed_steps"]
    assert (seen["steps"], seen["paths"]) == (2, [2, 2])
    assert seen["matrix"] == [[0.5, 0.5], [0.5, 0.5]]


def test_a_way_out_that_was_not_seen_leaves_absorption_open():
    table = "from,ill,chronic,dead\nill,10,5,5\nchronic,0,10,0\ndead,0,0,0\n"
    found = fit(table, "--counts", "--absorbing", "dead")["derived"]["absorbed_chronic_dead"]
    assert (found["estimate"], found["lower"], found["upper"]) == (0, 0, 1)


def test_the_test_of_steps_compares_the_power_with_the_data(tmp_path):
    asked = "--tests", "steps", "--steps", 3, "--replicates", 39
    (test,) = records("check", *HEART, *asked, "--plot", tmp_path / "shares.svg")
    (chain,) = records("fit", *HEART, "--steps", 3)
    (three,) = test["by_steps"]
    np.testing.assert_allclose(three["expected"], np.linalg.matrix_power(chain["matrix"], 3))
    assert three["observed"] == chain["observed_steps"][0]["matrix"]
    assert test["p_value"] <= 0.05
    np.testing.assert_allclose(np.sum(test["shares"]["observed"], 1), 1)
    assert (tmp_path / "shares.svg").stat().st_size


def test_records_that_end_at_death_are_one_chain_all_along():
    asked = "--tests", "homogeneity-along", "--replicates", 39
    (test,) = drawn(designs.patients(300, 200), *asked, command="check")
    assert test["p_value"] > 0.05


def test_check_and_compare_take_groups_and_held_parameters():
    tests = records("check", *PANEL, "--by", "sex", "--tests", "memory")
    assert [test["record"] for test in tests] == ["f", "m"]
    held = "-m", "three-state", "--fix", "alpha=0.2"
    ranked = records("compare", *PANEL, *held, "--by", "sex")
    fits = records("fit", *PANEL, *held, "--by", "sex")
    assert [own["free_parameters"] for own in ranked] == [1, 1]
    assert [own["objective"] for own in ranked] == pytest.approx([own["objective"] for own in fits])


def test_windows_carry_the_doubt_of_a_longer_memory():
    first, *_ = drawn(designs.second_order(), "--window", 5000)
    assert first["warnings"] == ["longer-memory"] and says(first, "--se robust")


def test_undefined_distances_name_a_kind_that_works():
    rng = np.random.default_rng(0)
    root = rng.choice(list("ACDEFGHIKLMNPQRSTVWY"), 40)
    data = fasta(*("".join(np.where(rng.random(40) < 0.2, "L", root)) for _ in range(4)))
    assert "--kind jc69" in run("distance", stdin=data).err
    assert "NA" not in run("distance", "--kind", "jc69", stdin=data).out
