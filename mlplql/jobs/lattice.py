"""`lattice`: a binary field on a grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql.errors import UsageError
from mlplql.inference.methods import methods_among
from mlplql.inference.results import Reason
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import check_offered
from mlplql.jobs.fit_result import FitResult, LatticeDetails
from mlplql.jobs.inputs import Inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.lattices.fitting import fit_lattice
from mlplql.lattices.models import lattice_model
from mlplql.lattices.objective import PatternObjective
from mlplql.options.mentions import opt
from mlplql.readers.grid import MISSING, read_grid


class LatticeRequest(NamedTuple):
    """`field` and `nugget` each free a parameter that is otherwise 0."""

    inputs: Inputs
    model: str = "ising"
    methods: Sequence[str] = ("all",)
    field: bool = False
    nugget: bool = False
    max_lag: float = 2.0
    block: int | None = None
    settings: Settings = Settings(se="subsample", replicates=200)
    threads: int = 1


def run(request: LatticeRequest, monitor: Monitor = SILENT) -> list[FitResult]:
    """Read one grid and fit it; one result for each method."""
    path, settings = request.inputs.only_path("lattice takes one grid"), request.settings.checked()
    check_offered(settings.se, "lattice")
    model = lattice_model(request.model)
    offered = " or ".join(method.name for method in model.methods)
    refusal = f"{model.name} is fitted by {offered}, as {model.why_not_others}"
    methods = methods_among(request.methods, model.methods, refusal)
    freed = {name for name, on in (("field", request.field), ("nugget", request.nugget)) if on}
    if freed - {model.optional}:
        raise UsageError(f"{model.name} takes --{model.optional} only")
    if not 1 <= request.max_lag <= 10:
        raise UsageError(f"{opt.max_lag} must be from 1 to 10")
    fixed = model.checked(settings.fixed, opt.fix)
    switched_off = not freed and model.optional not in fixed
    if switched_off:
        fixed[model.optional] = 0.0
    if len(fixed) == len(model.parameters):
        raise UsageError("every parameter is fixed")
    settings = settings._replace(
        se="bootstrap" if settings.se == "bootstrap" else "subsample",
        fixed={name: fixed[name] for name in model.parameters if name in fixed},
        interval="score",
    )

    with watched(request.inputs._replace(paths=[path]), monitor) as (source,):
        grid = read_grid(source, request.inputs.options)
    results = []
    with monitor.progress("Refitting", settings.replicates * len(methods)) as advance:
        for method in methods:
            objective = PatternObjective(model, model.terms(method, request.max_lag), fixed)
            found = fit_lattice(objective, grid, settings, request.block, request.threads, advance)
            if switched_off:
                found.fits.reason[0, len(model.parameters) - 1] = Reason.SWITCHED_OFF
            results.append(
                FitResult(
                    model=model.name,
                    method=method.name,
                    states=grid.states,
                    settings=settings,
                    fits=found.fits,
                    transitions=None,
                    skipped=np.array([np.count_nonzero(grid.cells == MISSING)]),
                    notes=grid.reading.notes,
                    readings=[grid.reading],
                    details=LatticeDetails(grid.cells.shape, found.patterns, found.block),
                )
            )
    return results
