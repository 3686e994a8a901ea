"""A batch's profile limits by Newton steps, against the interior method's."""

from unittest import mock

import numpy as np
import pytest

from mlplql.inference.uncertainty import profile
from tests.helpers import SAMPLES, records

WINDOWS = "fit", SAMPLES / "lambda.fasta", "--window", 500, "--step", 180, "-m", "blaisdell"


def limits(found):
    entries = [e for r in found for kind in ("parameters", "derived") for e in r[kind].values()]
    return np.array([[e["lower"], e["upper"], e["se"]] for e in entries], float)


@pytest.mark.parametrize("options", [("--method", "pl"), ("--interval", "profile")])
def test_the_limits_are_the_same(options):
    near_limits, answers = profile.near_limits, []

    def watched(*arguments):
        answers.append(near_limits(*arguments))
        return answers[-1]

    with mock.patch.object(profile, "near_limits", watched):
        quick = limits(records(*WINDOWS, *options))
    with mock.patch.object(profile, "near_limits", lambda _, rows, *rest: np.nan * rows):
        slow = limits(records(*WINDOWS, *options))
    assert np.isfinite(np.concatenate(answers)).mean() > 0.8
    assert (np.isnan(quick) == np.isnan(slow)).all()
    assert np.nanmax(np.abs(quick - slow) / slow[:, 2:]) < 1e-3  # in standard errors
