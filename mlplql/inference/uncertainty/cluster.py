"""`--se cluster`: errors from the spread between independent records or subjects."""

from collections.abc import Iterable, Mapping

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.errors import DataError
from mlplql.inference.methods import Method
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.jackknife import (
    FEW_DEGREES,
    GroupErrors,
    jackknife,
    resting_on_few,
)
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt

_ENOUGH_RECORDS = 30


class ClusterErrors(GroupErrors):
    grouped_by = "record"

    def use_groups(self, groups: CountStack, methods: Iterable[Method], where: str) -> None:
        super().use_groups(groups, methods, where)
        self._records = min(groups.take(groups.total(m.width) > 0).records for m in methods)
        if self._records < 2:
            raise DataError(
                f"{where}: {opt.se('cluster')} needs several records with transitions; for one "
                f"sequence use {opt.se('block')}"
            )

    def notes(self, fits: Mapping[Method, FitStack], counts: CountStack) -> list[Note]:
        return _doubts(self._records, resting_on_few(fits.values()))


def between_subjects(scores: Array, subject: Array) -> tuple[Array, float]:
    """K and its degrees of freedom, from each step's score (n, q) and its subject (n,).

    A subject's leverage is its share of the steps.
    """
    firsts = np.flatnonzero(np.diff(subject, prepend=-1))
    if len(firsts) < 2:
        raise DataError(
            f"{opt.se('cluster')} needs several subjects; give {opt.id}, or use {opt.se('robust')}"
        )
    steps = np.diff(firsts, append=len(scores))
    deviations, df = jackknife(np.add.reduceat(scores, firsts), steps[:, None])
    return deviations.T @ deviations, float(df[0])


def subject_notes(subjects: int, fits: FitStack) -> list[Note]:
    """The warnings for cluster errors that rest on few subjects, if they do."""
    return _doubts(subjects, resting_on_few([fits]))


def _doubts(records: int, rough: Names) -> list[Note]:
    if rough.total and records > FEW_DEGREES:
        return [Note("uneven-records", names=rough)]
    if records < _ENOUGH_RECORDS:
        return [Note("few-records", records=records)]
    return []
