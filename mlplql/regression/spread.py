"""How far each subject, and each part of a long one, pulls the coefficients fitted by ML."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.inference.settings import USUAL_BLOCKS
from mlplql.inference.smooth_estimator import informed_sandwich
from mlplql.regression.objectives import StepObjective

_WORK = 2**22  # steps × states × coefficients; of more, a sample of the subjects is taken
_FEWEST_STEPS = 20_000


class SubjectPulls(NamedTuple):
    """As `checks.dispersion.Pulls`, for G parts. The last column is the pace of change.

    owners  (G,): each part's subject.
    """

    pull: Array
    h: Array
    kurtosis: Array
    which: Array
    owners: Array
    transitions: int


def subject_pulls(likelihood: StepObjective, theta: Array, which: Array) -> SubjectPulls:
    """For the coefficients `which`, at ML's estimate θ."""
    link, steps = likelihood.link, likelihood.steps
    information = likelihood.slopes(theta)[1]
    directions = link.to_reported[which] @ informed_sandwich(information, information).bread()[0]
    steps = steps.sample(max(_FEWEST_STEPS, _WORK // (likelihood.size * max(1, len(theta)))))
    likelihood = likelihood.on(steps)

    lengths = np.diff(steps.firsts, append=len(steps.start))
    parts = np.maximum(np.rint(USUAL_BLOCKS * lengths / lengths.sum()), 1).astype(int)
    owners = np.arange(len(parts)).repeat(parts)
    place = np.arange(len(owners)) - (parts.cumsum() - parts)[owners]
    firsts = steps.firsts[owners] + lengths[owners] * place // parts[owners]
    firsts, distinct = np.unique(firsts, return_index=True)
    pull, variance, fourth = likelihood.pulls(theta, directions, firsts, pace=True)
    total = variance.sum(0)
    kurtosis = ratio(fourth, total**2)
    h, pull = ratio(variance, total), ratio(pull, np.sqrt(total))
    return SubjectPulls(pull, h, kurtosis, which, owners[distinct], len(steps.start))
