"""`fit`, `regress` and `lattice`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack, overload

from mlplql.api import data as in_memory
from mlplql.api.counts import Data, inputs_of
from mlplql.api.fits import Fit, Fits, pooled, row_wise
from mlplql.api.keywords import (
    Coding,
    Column,
    Listed,
    Pooling,
    Tabular,
    mapping_of,
    names_of,
    point_of,
    public,
    read_options,
    whole_numbers_of,
)
from mlplql.api.model import AnyModel, model_of
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import chain_errors
from mlplql.jobs import fit as fit_job
from mlplql.jobs.fit_plan import Cut, FitRequest
from mlplql.jobs.inputs import Compute, Inputs
from mlplql.readers.source.streams import Source
from mlplql.readers.words import cell_text

Several = Literal["all"] | list[str] | tuple[str, ...]


def _asks_for_several(method: Listed) -> bool:
    return method == "all" or not isinstance(method, str | None)


@overload
def fit(counts: Data, model: AnyModel = ..., *, method: Several, **others: Any) -> Fits: ...
@overload
def fit(counts: Data, model: AnyModel = ..., *, by: str | int, **others: Any) -> Fits: ...
@overload
def fit(counts: Data, model: AnyModel = ..., *, window: int, **others: Any) -> Fits: ...
@overload
def fit(
    counts: Data, model: AnyModel = ..., *, per_record: Literal[True], **others: Any
) -> Fits: ...
@overload
def fit(counts: Data, model: AnyModel = ..., *, per_file: Literal[True], **others: Any) -> Fits: ...
@overload
def fit(counts: Data, model: AnyModel = ..., **others: Any) -> Fit: ...
@public  # type: ignore[misc]  # the overloads do not repeat every keyword
def fit(
    counts: Data,
    model: AnyModel = "saturated",
    *,
    method: Listed = None,
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    steps: Listed = (),
    absorbing: Listed = (),
    describe: bool = False,
    passage_times: bool = False,
    level: float = 0.95,
    se: Literal["model", "robust", "block", "cluster", "bootstrap"] = "model",
    interval: Literal["auto", "score", "profile"] = "auto",
    memory: int | None = None,
    blocks: int | None = None,
    replicates: int = 1000,
    seed: int = 0,
    equilibrium_start: bool = False,
    pseudocount: float = 0.0,
    prior_equilibrium: Mapping[str, float] | None = None,
    prior_strength: float | None = None,
    by: Column = None,
    per_record: bool = False,
    per_file: bool = False,
    window: int | None = None,
    step: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    **reading: Unpack[Pooling],
) -> Fit | Fits:
    """Fit a model to `Counts`, files, sequences or a data frame.

    One pooled fit is a `Fit`. Several methods, groups, records or windows give `Fits`.
    """
    settings = Settings(
        fixed=point_of(fix, "fix"),
        focus=mapping_of(focus, "focus"),
        level=level,
        passage_times=passage_times,
        steps=whole_numbers_of(steps, "steps"),
        absorbing=names_of(absorbing),
        describe=describe,
        se=se,
        memory=memory,
        blocks=blocks,
        replicates=replicates,
        seed=seed,
        interval=interval,
        pseudocount=pseudocount,
        prior=point_of(prior_equilibrium, "prior_equilibrium"),
        prior_strength=prior_strength,
        equilibrium_start=equilibrium_start,
    )
    cut, column = Cut(per_record, per_file, window, step), None if by is None else str(by)
    in_parts = cut.row_wise(column) or column is not None or chain_errors(settings).grouped_by
    inputs = inputs_of(counts, reading, sequences=bool(in_parts))
    request = FitRequest(
        inputs, model_of(model), order, names_of(method), settings, Compute(threads, scheduler)
    )
    if column is not None:
        from mlplql.jobs import fit_groups

        return pooled(fit_groups.run(request, column), several=True)
    if cut.row_wise(column):
        from mlplql.jobs import fit_pieces

        with fit_pieces.run(request, cut) as fits:
            return row_wise(fits)
    return pooled(fit_job.run(request), several=_asks_for_several(method))


@public
def regress(
    data: Data,
    model: AnyModel = "saturated",
    *,
    covariates: Listed = (),
    factors: Listed = (),
    method: Listed = "ml",
    predict: Mapping[str, object] | Sequence[Mapping[str, object]] = (),
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    level: float = 0.95,
    se: Literal["model", "robust", "cluster"] = "model",
    lags: int | None = None,
    **reading: Unpack[Tabular],
) -> Fit | Fits:
    """Transitions that depend on covariates, from a table with a row for each subject and time."""
    from mlplql.jobs.regress import RegressRequest, run

    points = [
        {name: cell_text(value) for name, value in mapping_of(at, "predict").items()}
        for at in (predict if isinstance(predict, list | tuple) else [predict])
    ]
    request = RegressRequest(
        inputs_of(data, reading),
        model_of(model),
        names_of(method or "ml"),
        names_of(covariates),
        names_of(factors),
        points,
        lags,
        Settings(point_of(fix, "fix"), mapping_of(focus, "focus"), level, se=se),
    )
    return pooled(run(request), several=_asks_for_several(method))


@public
def lattice(
    data: Data,
    model: str = "ising",
    *,
    method: Listed = None,
    field: bool = False,
    nugget: bool = False,
    max_lag: float = 2.0,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    level: float = 0.95,
    se: Literal["subsample", "robust", "bootstrap"] = "subsample",
    block: int | None = None,
    replicates: int = 200,
    seed: int = 0,
    threads: int = 1,
    **reading: Unpack[Coding],
) -> Fit | Fits:
    """Fit a model to a binary grid: a file, or an array of numbers. By default, by every method."""
    from mlplql.jobs.lattice import LatticeRequest, run

    paths: Sequence[str | Source] = in_memory.paths_in(data) or [
        in_memory.array_file(data, "the grid")
    ]
    settings = Settings(
        point_of(fix, "fix"),
        mapping_of(focus, "focus"),
        level,
        se=se,
        replicates=replicates,
        seed=seed,
    )
    inputs, methods = Inputs(paths, read_options(reading)), names_of(method or "all")
    request = LatticeRequest(
        inputs, model, methods, field, nugget, max_lag, block, settings, threads
    )
    return pooled(run(request), several=_asks_for_several(method))
