"""`--se cluster`: errors from the spread between independent records or subjects."""

from collections.abc import Iterable, Mapping

from mlplql.counts.stack import CountStack
from mlplql.errors import DataError
from mlplql.inference.methods import Method
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.jackknife import (
    FEW_DEGREES,
    GroupErrors,
    resting_on_few,
)
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt

ENOUGH_RECORDS = 30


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


def _doubts(records: int, rough: Names) -> list[Note]:
    if rough.total and records > FEW_DEGREES:
        return [Note("uneven-records", names=rough)]
    if records < ENOUGH_RECORDS:
        return [Note("few-records", records=records)]
    return []
