"""`--se cluster`: K from the spread of the scores between independent records or subjects."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.errors import DataError, UsageError
from mlplql.inference.methods import Method
from mlplql.inference.problem import Problem, data_objective
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.model import ModelErrors, observed_sandwich
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.models.function import Linearised
from mlplql.notes import Note

_ENOUGH_RECORDS = 30


class _Moments(NamedTuple):
    """Of the records' weights x in the objective; a record's score is linear in them.

    number  G, the records that have any weight.
    used    (T,): the terms that any record has.
    first   (T,): Σ x.
    second  (T, T): Σ x xᵗ.
    """

    number: int = 0
    used: Array = np.zeros(0, np.intp)
    first: Array = np.zeros(0)
    second: Array = np.zeros((0, 0))

    def plus(self, weights: Array) -> "_Moments":
        used = np.union1d(self.used, np.flatnonzero(weights.any(0)))
        if len(used) > limits.CLUSTER_TERMS:
            raise UsageError(
                f"--se cluster takes objectives of up to {limits.CLUSTER_TERMS:,} terms; use "
                "fewer states or a lower order"
            )
        kept, x = np.searchsorted(used, self.used), weights[:, used]
        first, second = x.sum(0), x.T @ x
        first[kept] += self.first
        second[np.ix_(kept, kept)] += self.second
        return _Moments(self.number + int(x.any(1).sum()), used, first, second)


class ClusterErrors(ModelErrors):
    assumes_model = model_sandwich = False
    pooled_only = needs_records = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._moments: dict[Method, _Moments] = {}

    def collect(self, records: CountStack, methods: Iterable[Method]) -> None:
        for method in methods:
            weights = data_objective(records.per_copy(), method, self.settings).weights()
            self._moments[method] = self._moments.get(method, _Moments()).plus(weights)

    def check_collected(self, where: str) -> None:
        if min((moments.number for moments in self._moments.values()), default=0) < 2:
            raise DataError(
                f"{where}: --se cluster needs several records with transitions; for one sequence "
                "use --se robust"
            )

    def sandwich(self, problem: Problem, local: Linearised, regular: Array) -> Sandwich:
        number, used, first, second = self._moments[problem.method]
        slopes = problem.data.term_slopes(local)[:, :, used]
        spread = second - np.outer(first, first) / number
        variance = slopes @ spread @ slopes.mT * number / (number - 1)
        return observed_sandwich(problem, local, variance)

    def degrees_of_freedom(self, method: Method) -> int:
        return self._moments[method].number - 1

    def notes(self, method: Method, counts: CountStack) -> list[Note]:
        fewest = min(moments.number for moments in self._moments.values())
        return [Note("few-clusters", records=fewest)] if fewest < _ENOUGH_RECORDS else []


def between_subjects(scores: Array, subject: Array) -> tuple[Array, int]:
    """K and its degrees of freedom, from each step's score (n, q) and its subject (n,)."""
    totals = np.add.reduceat(scores, np.flatnonzero(np.diff(subject, prepend=-1)))
    if len(totals) < 2:
        raise DataError("--se cluster needs several subjects; give --id, or use --se robust")
    return totals.T @ totals * len(totals) / (len(totals) - 1), len(totals) - 1
