"""Which job answers a request to `fit`. Each is imported only if it is wanted."""

from mlplql.jobs.fit_plan import FitRequest
from mlplql.jobs.fit_result import FitResult
from mlplql.jobs.monitor import SILENT, Monitor


def run(request: FitRequest, by: str | None, monitor: Monitor = SILENT) -> list[FitResult]:
    """`by` is a column, or "file". The fits of records, files or windows are `fit_pieces`."""
    if request.settings.continuous:
        from mlplql.jobs import fit_rates

        return fit_rates.run(request, by, monitor)
    if request.settings.phases:
        from mlplql.jobs import fit_phases

        return fit_phases.run(request, by, monitor)
    if by is not None:
        from mlplql.jobs import fit_groups

        return fit_groups.run(request, by, monitor)
    if request.lags:
        from mlplql.jobs import fit_lags

        return fit_lags.run(request, monitor)
    from mlplql.jobs import fit

    return fit.run(request, monitor)
