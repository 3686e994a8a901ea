"""`regress --continuous`. The figures of R's msm are from version 1.7-1."""

import numpy as np
import pytest

import mlplql
from tests.continuous.panels import COLUMNS, HEART, NO_LEAPS, panel
from tests.helpers import records, values

BY_SEX = [*HEART, *NO_LEAPS, "--exact", "dead", "--covariates", "sex"]


def test_the_heart_panel_as_msm_fits_it():
    """msm gives up on the slope of mild → dead at 5.2, with an error of 18."""
    (found,) = records("regress", *BY_SEX, "--predict", "sex=m", "--steps", "5")
    msm = {
        "well_mild": (0.57376, 0.26765),
        "well_dead": (-0.12127, 0.30079),
        "severe_dead": (-0.88063, 0.36683),
    }
    for move, (slope, se) in msm.items():
        own, ratio = found["parameters"][f"q_{move}_sex_m"], found["derived"][f"hr_{move}_sex_m"]
        assert (own["estimate"], own["se"]) == pytest.approx((slope, se), abs=2e-3)
        assert [ratio[k] for k in ("estimate", "lower")] == pytest.approx(
            np.exp([own["estimate"], own["lower"]])
        )
    assert values(found)["q_mild_dead_sex_m"] is None and "separation" in found["warnings"]
    assert found["tests"][0]["statistic"] == pytest.approx(14.02, abs=0.02)
    men = records("fit", *BY_SEX[:-2], "--by", "sex", "--steps", "5")[1]
    assert np.array(found["rates"]) == pytest.approx(np.array(men["rates"]), abs=1e-5)
    assert found["derived"]["step5_well_dead"] == pytest.approx(
        men["derived"]["step5_well_dead"], 1e-3
    )


def test_a_covariate_holds_until_the_next_row():
    """With every move dated, a hazard ratio is a ratio of moves over time."""
    log = {
        "id": [1] * 7,
        "time": [0, 4, 5, 6, 8, 9, 12],
        "state": list("aababaa"),
        "x": [0, 1, 0, 0, 1, 1, 0],
    }
    found = mlplql.regress(log, covariates="x", exact="all", **COLUMNS)
    assert found.derived["hr_a_b_x"].estimate == pytest.approx((1 / 4) / (1 / 6))
    assert found.parameters["q_a_b_x"].se == pytest.approx(2**0.5)


def test_predictions_and_the_unit_of_time():
    frame = panel(2, subjects=100, speed=lambda rng, x: np.exp(x / 2))
    options = COLUMNS | {"covariates": "x", "absorbing": "c", "fix": {"q_a_c": 0, "q_b_a_x": 0}}
    found = mlplql.regress(frame, predict={"x": 1}, **options)
    assert found.predict({"x": [1]}).to_numpy().reshape(3, 3) == pytest.approx(
        np.array(found.matrix)
    )
    slower = mlplql.regress(frame.assign(time=frame.time * 1e6), **options)
    assert vars(slower.parameters["q_a_b_x"]) == pytest.approx(
        vars(found.parameters["q_a_b_x"]), 1e-5
    )
    assert found.to_dict()["tests"][0]["df"] == 2


def test_what_diverges_gets_a_limit_if_asked():
    log = {"id": [1] * 4, "time": [0, 4, 5, 9], "state": list("abaa"), "x": [0, 0, 1, 1]}
    options = COLUMNS | {"exact": "all", "interval": "profile", "fix": {"q_b_a": 1}}
    slope = mlplql.regress(log, covariates="x", **options).parameters["q_a_b_x"]
    # The profile is −ln(1 + hr), for one move and equal times.
    assert (slope.estimate, slope.lower) == (None, None) and slope.upper == pytest.approx(
        np.log(19), 1e-3
    )
