"""Intervals cover, tests keep their level, and what does not hold is warned of."""

from collections import Counter

import numpy as np
import pytest
from scipy.linalg import expm

import mlplql
from tests.continuous.panels import COLUMNS, ILLNESS, panel

Q = ILLNESS - np.diag(ILLNESS.sum(1))
TRUTH = {"q_a_b": 0.2, "q_a_c": 0.05, "q_b_a": 0.15, "q_b_c": 0.3, "stay_b": 1 / 0.45}
TRUTH |= {
    "step4_a_c": expm(4 * Q)[0, 2],
    "time_to_absorption_a": np.linalg.solve(-Q[:2, :2], [1, 1])[0],
}
DATED = {"none": ((), ()), "death": ((2,), "c"), "all": ("all", "all")}


def two_kinds(rng, x):
    return rng.choice([0.25, 2.5])


def fitted(seed, dated="death", se="model", **design):
    frame = panel(seed, exact=DATED[dated][0], **design)
    return mlplql.fit(
        frame, absorbing="c", exact=DATED[dated][1], steps=4, se=se, replicates=150, **COLUMNS
    )


def test_subjects_who_differ_and_odd_stays_are_warned_of():
    assert fitted(1).warnings == []
    assert fitted(1, speed=two_kinds, subjects=1000).warnings == [
        "biased-forecast",
        "heterogeneous",
    ]
    assert fitted(1, speed=two_kinds, subjects=1000, se="cluster").warnings == ["biased-forecast"]
    assert fitted(1, "all", shape=2).warnings == ["biased-forecast", "misfit"]


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("dated", "se", "count"),
    [
        *((dated, "model", 600) for dated in DATED),
        ("death", "cluster", 600),
        ("death", "bootstrap", 100),
    ],
)
def test_coverage(dated, se, count):
    fits = [fitted(seed, dated, se) for seed in range(count)]
    found = [[(own.parameters | own.derived)[name] for name in TRUTH] for own in fits]
    covered = np.mean(
        [
            [e.lower <= t <= e.upper for e, t in zip(own, TRUTH.values(), strict=True)]
            for own in found
        ],
        0,
    )
    warned = Counter(code for own in fits for code in own.warnings)
    print(f"COVER|{dated}|{se}|{covered.round(3)}|{dict(warned)}")
    assert np.abs(covered - 0.95).max() < 3.2 * np.sqrt(0.05 * 0.95 / count)
    assert warned.total() <= 0.025 * count + 1


@pytest.mark.statistical
@pytest.mark.parametrize(("se", "speed"), [("model", None), ("cluster", two_kinds)])
def test_the_level_of_the_tests(se, speed):
    rejected = []
    for seed in range(400):
        frame = panel(seed, exact=(2,), speed=speed).assign(g=lambda own: own.id % 3 == 0)
        options = COLUMNS | {"absorbing": "c", "exact": "c", "se": se}
        joint = mlplql.regress(frame, covariates="x", **options).to_dict()["tests"][0]
        groups = mlplql.fit(frame, by="g", **options)[0].to_dict()["equality"]
        rejected.append([joint["p_value"] < 0.05, groups["p_value"] < 0.05])
    print(f"LEVEL|{se}|{np.mean(rejected, 0)}")
    assert np.abs(np.mean(rejected, 0) - 0.05).max() < 0.035


@pytest.mark.statistical
def test_a_mixture_covers_or_is_warned_of():
    fits = [fitted(seed, speed=two_kinds) for seed in range(100)]
    warned = Counter(code for own in fits for code in own.warnings)
    print(f"MIXTURE|{dict(warned)}")
    assert warned["biased-forecast"] >= 90
