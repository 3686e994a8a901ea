"""`fit`, `regress` and `lattice`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Literal, ParamSpec, TypeVar, Unpack, overload

import numpy as np

from mlplql.api import data as in_memory
from mlplql.api.counts import Data, inputs_of
from mlplql.api.fits import Fit, Fits, pooled, row_wise
from mlplql.api.keywords import (
    AnyTable,
    Coding,
    Column,
    Listed,
    Pooling,
    mapping_of,
    names_of,
    point_of,
    read_options,
    times_of,
    whole_numbers_of,
)
from mlplql.api.model import AnyModel, model_of
from mlplql.api.public import public
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import chain_errors
from mlplql.jobs import fit_choice
from mlplql.jobs.fit_plan import Cut, FitRequest
from mlplql.jobs.inputs import Compute, Inputs
from mlplql.readers.source.streams import Source
from mlplql.readers.words import cell_text

P = ParamSpec("P")
R = TypeVar("R")
ErrorKind = Literal["model", "robust", "block", "cluster", "bootstrap"]
IntervalKind = Literal["auto", "score", "profile"]
Several = Literal["all"] | list[str] | tuple[str, ...]


def _asks_for_several(method: Listed) -> bool:
    return method == "all" or not isinstance(method, str | None)


def _timed(continuous: bool, time_unit: str | None) -> dict[str, object]:
    """What the reader must know of continuous time."""
    return {"continuous": True, "time_unit": time_unit} if continuous else {}


class _OfAnyFit(Pooling, total=False):
    """For the overloads: the keywords of `fit` that do not decide between `Fit` and `Fits`."""

    counts: Data
    order: int | None
    fix: Mapping[str, float] | None
    focus: Mapping[str, str] | None
    steps: Listed | float
    absorbing: Listed
    continuous: bool
    exact: Listed
    time_unit: str | None
    describe: bool
    passage_times: bool
    level: float
    se: ErrorKind
    interval: IntervalKind
    memory: int | None
    blocks: int | None
    replicates: int
    seed: int
    equilibrium_start: bool
    pseudocount: float
    prior_equilibrium: Mapping[str, float] | None
    prior_strength: float | None
    step: int | None
    threads: int
    scheduler: str | None


def _under_its_first_name(function: Callable[P, R]) -> Callable[P, R]:
    """Programs may call `fit`'s data `counts`, so that keyword is the data unless it is a bool."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        if not isinstance(keywords.get("counts", False), bool | np.bool_):
            if arguments or "data" in keywords:
                raise TypeError("fit() was given its data twice; counts= may also be True or False")
            keywords["data"] = keywords.pop("counts")
        return function(*arguments, **keywords)

    signature = inspect.signature(function)
    own = dict(signature.parameters)
    data, counts, model = own.pop("data"), own.pop("counts"), own.pop("model")
    first = counts.replace(kind=data.kind, default=None), model, data.replace(kind=counts.kind)
    setattr(call, "__signature__", signature.replace(parameters=[*first, *own.values()]))  # noqa: B010
    return call


# fmt: off
@overload
def fit(  # type: ignore[overload-overlap]  # "all" is a text too
    data: Data = ..., model: AnyModel = ..., *, method: Several, by: Column = ...,
    lag: Listed = ..., phases: int | None = ...,
    per_record: bool = ..., per_file: bool = ..., window: int | None = ...,
    **others: Unpack[_OfAnyFit],
) -> Fits: ...
@overload
def fit(
    data: Data = ..., model: AnyModel = ..., *, method: str | None = ..., by: None = ...,
    lag: int | None = ..., phases: None = ...,
    per_record: Literal[False] = ..., per_file: Literal[False] = ..., window: None = ...,
    **others: Unpack[_OfAnyFit],
) -> Fit: ...
@overload
def fit(
    data: Data = ..., model: AnyModel = ..., *, method: Listed = ..., by: Column = ...,
    lag: Listed = ..., phases: int | None = ...,
    per_record: bool = ..., per_file: bool = ..., window: int | None = ...,
    **others: Unpack[_OfAnyFit],
) -> Fits: ...
# fmt: on
@_under_its_first_name
@public
def fit(
    data: Data = None,
    model: AnyModel = "saturated",
    *,
    method: Listed = None,
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    steps: Listed | float = (),
    absorbing: Listed = (),
    continuous: bool = False,
    exact: Listed = (),
    time_unit: str | None = None,
    describe: bool = False,
    passage_times: bool = False,
    level: float = 0.95,
    se: ErrorKind = "model",
    interval: IntervalKind = "auto",
    memory: int | None = None,
    blocks: int | None = None,
    replicates: int = 1000,
    seed: int = 0,
    equilibrium_start: bool = False,
    pseudocount: float = 0.0,
    prior_equilibrium: Mapping[str, float] | None = None,
    prior_strength: float | None = None,
    by: Column = None,
    lag: Listed = None,
    phases: int | None = None,
    per_record: bool = False,
    per_file: bool = False,
    window: int | None = None,
    step: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    counts: Data = False,
    **reading: Unpack[Pooling],
) -> Fit | Fits:
    """Estimate a Markov chain's parameters, with standard errors and intervals.

    Nothing is printed, so look at the result's `status`, `warnings` and `notes`.

    Parameters
    ----------
    data : path, list of paths, Counts, data frame or sequences
        Several files are pooled. A data frame needs `column`, `wide` or `counts`. A list of strings
        is a list of sequences, unless they name files.
    counts : bool, default False
        The table has transition counts: a matrix, or from,to,count rows. Anything other than a bool
        is taken for `data`.

    Returns
    -------
    Fit or Fits
        `Fit` for one pooled fit. `Fits` for a list of methods or of lags, and with `by`,
        `phases`, `per_record`, `per_file` or `window`.

    Examples
    --------
    >>> fit = mlplql.fit("sample_data/seq.fasta", "blaisdell", method="ql")
    >>> round(fit.parameters["alpha"].estimate, 4), fit.status
    (0.0266, 'ok')
    >>> rain = mlplql.fit("sample_data/alofi_rain.csv", column="rain", time="day")
    >>> rain.matrix_frame().loc["0"].round(2).tolist()
    [0.66, 0.23, 0.11]
    """
    if data is None:
        raise TypeError("fit() needs data: a file's name, sequences, a data frame or Counts")
    settings = Settings(
        fixed=point_of(fix, "fix"),
        focus=mapping_of(focus, "focus"),
        level=level,
        passage_times=passage_times,
        steps=times_of(steps),
        continuous=continuous,
        exact=names_of(exact, "exact"),
        absorbing=names_of(absorbing, "absorbing"),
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
        phases=phases,
    )
    cut, column = Cut(per_record, per_file, window, step), None if by is None else str(by)
    lags = whole_numbers_of(lag, "lag")
    in_parts = any(cut) or column is not None or lags or chain_errors(settings).grouped_by
    how = {**reading, "counts": True} if counts else dict(reading)
    inputs = inputs_of(
        data, how | _timed(continuous, time_unit), sequences=bool(in_parts), phases=phases
    )
    request = FitRequest(
        inputs,
        model_of(model),
        order,
        names_of(method),
        settings,
        Compute(threads, scheduler),
        lags,
    )
    if any(cut):
        from mlplql.jobs import fit_pieces

        with fit_pieces.run(request, cut) as fits:
            return row_wise(fits)
    listed_lags = bool(lags) and not isinstance(lag, int | np.integer)
    several = _asks_for_several(method) or listed_lags or bool(phases) or column is not None
    return pooled(fit_choice.run(request, column), several=several)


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
    order: int | None = None,
    absorbing: Listed = (),
    continuous: bool = False,
    exact: Listed = (),
    time_unit: str | None = None,
    steps: Listed | float = (),
    describe: bool = False,
    level: float = 0.95,
    se: Literal["model", "robust", "block", "cluster"] = "model",
    interval: IntervalKind = "auto",
    blocks: int | None = None,
    lags: int | None = None,
    by: Column = None,
    **reading: Unpack[AnyTable],
) -> Fit | Fits:
    """Estimate how the transition probabilities depend on covariates.

    The covariates of a row govern the step into that row. With `continuous` they hold until the
    next row, and the coefficients are log hazard ratios.

    Parameters
    ----------
    data : path or data frame
        A table with one row for each subject and time; or with `wide` or paths, for each subject.

    Returns
    -------
    Fit or Fits
        `Fits` for a list of methods or "all", and with `by`. The parameters are the coefficients,
        each with its `p_value`, and `Fit.predict` gives the probabilities at other covariates.

    Examples
    --------
    >>> panel = "sample_data/panel.csv"
    >>> fit = mlplql.regress(panel, column="state", id="subject", covariates="age")
    >>> fit.status, len(fit.parameters)
    ('ok', 12)
    """
    from mlplql.jobs.regress import RegressRequest, run

    if continuous:
        from mlplql.jobs.regress_rates import run

    points = [
        {name: cell_text(value) for name, value in mapping_of(at, "predict").items()}
        for at in (predict if isinstance(predict, list | tuple) else [predict])
    ]
    settings = Settings(
        point_of(fix, "fix"),
        mapping_of(focus, "focus"),
        level,
        steps=times_of(steps),
        continuous=continuous,
        exact=names_of(exact, "exact"),
        absorbing=names_of(absorbing, "absorbing"),
        describe=describe,
        se=se,
        blocks=blocks,
        interval=interval,
    )
    request = RegressRequest(
        inputs_of(data, {**reading, **_timed(continuous, time_unit)}),
        model_of(model),
        names_of(method or "ml"),
        names_of(covariates),
        names_of(factors),
        points,
        lags,
        settings,
        order,
        None if by is None else str(by),
    )
    return pooled(run(request), several=_asks_for_several(method) or by is not None)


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
    """Fit a model of dependence between neighbours to a binary grid.

    Parameters
    ----------
    data : path or array
        Text with one row a line, a .npy file, or an array with two axes. NaN is a missing cell.

    Returns
    -------
    Fit or Fits
        `Fits` if the model has several methods and `method` does not choose one.

    Examples
    --------
    >>> list(mlplql.lattice("sample_data/grid.txt", "ising").parameters)
    ['beta', 'field']
    """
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
