"""An interval covers, or its fit carries a warning: `pytest -m statistical`; -s prints figures."""

from collections import Counter

import numpy as np
import pytest

from tests.checks.designs import ALONG, CAUSES, FROM_THE_MODEL, HOSTILE, MEMORY, RECORDS, TIME
from tests.helpers import fit, run, says, text_of

pytestmark = pytest.mark.statistical

METHODS = ("ml", "ql", "pl")


def trials(design, kind, replicates, methods=METHODS):
    """For each method: did each parameter's interval miss (R, K), and each fit's warnings."""
    missed, warnings = {m: [] for m in methods}, {m: [] for m in methods}
    for seed in range(replicates):
        data = text_of(design.draw(np.random.default_rng([11, seed])))
        asked = *design.model, "--method", ",".join(methods), "--se", kind, "-f", "json", "-j", 1
        for record in run("fit", *asked, "--symbols", "chars", stdin=data).records:
            found = [(record["parameters"][name], true) for name, true in design.truth.items()]
            # A number that is withheld is no miss.
            missed[record["method"]].append(
                [not (p["lower"] or 0) <= true <= (p["upper"] or 1) for p, true in found]
            )
            warnings[record["method"]].append(set(record["warnings"]) - {"doubtful-input"})
    return {m: (np.array(missed[m]), warnings[m]) for m in methods}


def cells():
    for name, design in HOSTILE.items():
        several = len(design.draw(np.random.default_rng(0))) > 1
        for kind in ("model", "robust", "block", *["cluster"] * several):
            yield name, kind


@pytest.mark.parametrize(("name", "kind"), list(cells()))
def test_a_hostile_design(name, kind):
    failing = set()
    for method, (missed, warnings) in trials(HOSTILE[name], kind, 300).items():
        coverage, warned = 1 - missed.mean(0).max(), np.array(list(map(bool, warnings)))
        flagged = warned[missed.any(1)].mean() if missed.any() else 1
        print(f"CELL|{name}|{kind}|{method}|{coverage:.3f}|{flagged:.3f}")
        if coverage < 0.9 and flagged < 0.9:
            failing.add((name, kind))
    assert not failing


@pytest.mark.parametrize("name", FROM_THE_MODEL)
def test_warnings_are_rare_under_the_model(name):
    methods = (
        ("ml",) if name == "order 2" or "--absorbing" in FROM_THE_MODEL[name].model else METHODS
    )
    for method, (_, warnings) in trials(FROM_THE_MODEL[name], "model", 750, methods).items():
        seen = Counter(code for codes in warnings for code in codes)
        print(f"ALARMS|{name}|{method}|{dict(seen)}")
        assert max(seen.values(), default=0) <= 15, seen


@pytest.mark.parametrize("name", ["one long", "panel", "blaisdell", "saturated"])
def test_block_errors_cover_under_the_model(name):
    for method, (missed, warnings) in trials(FROM_THE_MODEL[name], "block", 2000).items():
        coverage = 1 - missed.mean(0)
        print(f"BLOCK|{name}|{method}|{coverage.round(3)}|{sum(map(bool, warnings))}")
        assert ((coverage >= 0.935) & (coverage <= 0.965)).all()
        assert sum(map(bool, warnings)) <= 40


@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_is_named(name):
    (design, cause), named = CAUSES[name], Counter()
    for seed in range(100):
        data = text_of(design.draw(np.random.default_rng([11, seed])))
        found = fit(data, *design.model, "--symbols", "chars")
        named.update(words for words in (RECORDS, TIME, MEMORY, ALONG) if says(found, words))
    print(f"CAUSE|{name}|{dict(named)}")
    assert named.pop(cause) >= 90
    del named[MEMORY]  # a mixture of chains does have a longer memory
    assert max(named.values(), default=0) <= 5
