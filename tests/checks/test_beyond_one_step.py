"""Forecasts, lags, tests and regressions cover, keep their level, or warn: `pytest -m statistical`.

-s prints the figures of docs/trust.md.
"""

from collections import Counter

import numpy as np
import pytest

from tests.checks import designs
from tests.checks.designs import FORECASTS, FROM_THE_MODEL, GROUPS, LAGS, TRUE_FORECASTS, table_of
from tests.helpers import run, text_of

pytestmark = pytest.mark.statistical


def outcomes(command, design, replicates, *asked, as_text=text_of):
    for seed in range(replicates):
        data = as_text(design.draw(np.random.default_rng([21, seed])))
        chars = ("--symbols", "chars", "-j", 1) if as_text is text_of else ()
        found = run(command, *design.model, *chars, *asked, "-f", "json", stdin=data)
        assert found.out, found.err
        yield found.records


def coverage(name, design, replicates, *asked):
    """Of the worst quantity; each fit's warnings; and which fits missed any."""
    missed, warnings = [], []
    for (record,) in outcomes("fit", design, replicates, *asked):
        found = record["parameters"] | record["derived"]
        limits = (
            (found[key]["lower"], true, found[key]["upper"]) for key, true in design.truth.items()
        )
        missed.append(
            [
                not (low or 0) <= true <= (np.inf if high is None else high)
                for low, true, high in limits
            ]
        )
        warnings.append(set(record["warnings"]) - {"doubtful-input"})
    covered, seen = 1 - np.mean(missed, 0).max(), Counter(code for own in warnings for code in own)
    shares = {code: round(number / replicates, 3) for code, number in seen.items()}
    print(f"\nCOVER|{name}|{' '.join(asked)}|{covered:.3f}|{shares}")
    return covered, warnings, np.any(missed, 1)


@pytest.mark.parametrize("kind", ["model", "robust", "groups"])
@pytest.mark.parametrize("name", FORECASTS)
def test_a_biased_forecast_is_warned_of(name, kind):
    design = FORECASTS[name]
    if kind == "groups":
        kind = "cluster" if len(design.draw(np.random.default_rng(0))) > 1 else "block"
    covered, warnings, missed = coverage(name, design, 100, "--se", kind)
    warned = np.array(["biased-forecast" in own for own in warnings])
    assert covered >= 0.9 or warned[missed].mean() >= 0.9


@pytest.mark.parametrize("name", [*TRUE_FORECASTS, *LAGS])
def test_a_true_chain_covers_with_no_warning(name):
    covered, warnings, _ = coverage(name, (TRUE_FORECASTS | LAGS)[name], 500)
    assert covered >= 0.9
    assert max(Counter(code for own in warnings for code in own).values(), default=0) <= 10


ENDING = [name for name, design in FROM_THE_MODEL.items() if design.model == designs.DEAD]


@pytest.mark.parametrize("name", [*ENDING, "panel", "slow"])
def test_every_test_of_check_keeps_its_level(name):
    asked, rejected = ("--steps", "2,5", "--replicates", 59), Counter()
    design = FROM_THE_MODEL[name]
    if name in ENDING:
        design = design._replace(model=(*design.model, "--fix", "p_0_1=0.15"))
    for tests in outcomes("check", design, 200, *asked):
        rejected.update(test["test"] for test in tests if (test["p_value"] or 1) <= 0.05)
    print(f"\nCHECK|{name}|{ {test: n / 200 for test, n in rejected.items()} }")
    assert max(rejected.values()) <= 0.08 * 200 + 3  # one Monte Carlo error beyond


@pytest.mark.parametrize("name", ["second order", "two kinds of patient", "a lumped chain"])
def test_the_test_of_steps_has_power(name):
    design = FORECASTS[name]
    tests = outcomes("check", design, 20, "--tests", "steps", "--replicates", 99)
    assert sum(test["p_value"] <= 0.05 for (test,) in tests) >= 18


def null_rejections(name, results, replicates):
    """From (p-value, warnings): the share rejected with no warning, and the warnings' counts."""
    results = list(results)
    rejected = np.array([(p or 1) <= 0.05 for p, _ in results])
    warned = np.array([bool(own) for _, own in results])
    silently = (rejected & ~warned).mean()
    print(f"\nNULL|{name}|{rejected.mean():.3f}|silently {silently:.3f}|warns {warned.mean():.3f}")
    assert len(results) == replicates
    return silently, warned.mean()


@pytest.mark.parametrize("name", GROUPS)
def test_regress_keeps_its_level_or_warns(name):
    design, asked, is_one_chain = GROUPS[name]
    asked = "--column", "state", "--id", "id", "--covariates", "x", *asked
    found = outcomes("regress", design, 500, *asked, as_text=table_of)
    results = [(record["tests"][0]["p_value"], record["warnings"]) for (record,) in found]
    silently, warned = null_rejections(f"regress, {name}", results, 500)
    assert silently <= 0.08 and (warned <= 0.02 or not is_one_chain)
    if "cluster" in asked:  # here the test itself is right, warned of or not
        assert np.mean([(p or 1) <= 0.05 for p, _ in results]) <= 0.08


@pytest.mark.parametrize("name", [name for name in GROUPS if not GROUPS[name][1]])
def test_by_keeps_its_level_or_warns(name):
    design, _, is_one_chain = GROUPS[name]
    found = outcomes(
        "fit", design, 500, "--column", "state", "--id", "id", "--by", "x", as_text=table_of
    )
    results = [
        (one["equality"]["p_value"], {"heterogeneous"} & {*one["warnings"]}) for one, _ in found
    ]
    silently, warned = null_rejections(f"by, {name}", results, 500)
    assert silently <= 0.08 and (warned <= 0.02 or not is_one_chain)


@pytest.mark.parametrize(
    ("design", "cut", "warning"),
    [
        (FROM_THE_MODEL["one long"], "--window 2000", None),
        (designs.records([1999] * 8, 0.1), "--per-record", None),
        (designs.second_order(), "--window 1000", "longer-memory"),
        (designs.regimes(200), "--window 4000", "heterogeneous"),
    ],
)
def test_pieces_carry_the_doubts_that_hold_for_them(design, cut, warning):
    seen = Counter(
        code for rows in outcomes("fit", design, 200, *cut.split()) for code in rows[0]["warnings"]
    )
    print(f"\nPIECES|{cut}|{warning}|{dict(seen)}")
    assert seen[warning] >= 180 if warning else max(seen.values(), default=0) <= 4
