"""`fit --lag`: transitions from each symbol to the one so many later, for each lag in turn."""

from collections.abc import Iterator, Sequence

import numpy as np

from mlplql.counts.pieces import Pieces
from mlplql.jobs import fit
from mlplql.jobs.fit_plan import FitPlan, FitRequest
from mlplql.jobs.fit_result import FitResult
from mlplql.jobs.inputs import Inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.options.mentions import opt

_ENOUGH_RECORDS = 30  # of equal length, or as good as so many


def run(request: FitRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """The results go lag by lag, and within each by method. The data is read once."""
    plan = FitPlan(request)
    return [
        result
        for own, (counted,) in read_at_each(plan, request.lags, [plan.inputs], monitor)
        for result in fit.fit_counted(own, counted, monitor)
    ]


def read_at_each(
    plan: FitPlan, lags: Sequence[int], each: list[Inputs], monitor: Monitor
) -> Iterator[tuple[FitPlan, list[fit.PooledCounts]]]:
    """For each lag, what `fit.read_each` gives."""
    if max(lags) == 1:
        yield fit.read_each(plan.at_lag(1), each, monitor)
        return
    held = []
    for inputs in each:
        with fit.sequences_of(plan, inputs, monitor, opt.lag, again=True) as pieces:
            held.append(pieces)
    plan = FitPlan(plan.request, max(pieces.basis for pieces in held))
    # The pairs overlap, so the model's errors would be too small.
    kind = plan.settings.se
    if kind == "model":
        many = plan.options.weight or min(map(_effective_records, held)) >= _ENOUGH_RECORDS
        kind = "cluster" if many and not plan.settings.blocks else "block"
    for lag in dict.fromkeys(lags):
        own = plan.at_lag(lag, kind if lag > 1 else None)
        yield own, [fit.count_in_groups(own, pieces) for pieces in held]


def _effective_records(pieces: Pieces) -> float:
    """(Σ n)² / Σ n² over the records' lengths n."""
    starts, total = [], 0
    for codes, own in pieces.coded(pieces.found.states):
        starts.append(own + total)
        total += len(codes)
    lengths = np.diff(np.concatenate([*starts, [total]])).astype(float)
    return float(total**2 / max(1.0, lengths @ lengths))
