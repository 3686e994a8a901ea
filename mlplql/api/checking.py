"""`compare` and `check`."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from math import lcm
from typing import Any, Unpack

from mlplql.api.counts import Data, inputs_of
from mlplql.api.keywords import Column, Counting, Listed, names_of, point_of, whole_numbers_of
from mlplql.api.model import AnyModel, Model, model_of
from mlplql.api.public import public
from mlplql.api.result import Result, View
from mlplql.inference.settings import Settings
from mlplql.jobs.inputs import Compute


@public
def compare(
    data: Data,
    model: AnyModel | Iterable[AnyModel] = (),
    *,
    order: Listed = (),
    phases: Listed = (),
    method: Listed = "ml",
    fix: Mapping[str, float] | None = None,
    absorbing: Listed = (),
    by: Column = None,
    threads: int = 1,
    scheduler: str | None = None,
    **reading: Unpack[Counting],
) -> Result[dict[str, Any]]:
    """Rank models, and orders of the saturated chain, by BIC, all on the same windows.

    Parameters
    ----------
    data : path, list of paths, Counts, data frame or sequences
        Several files are pooled. A data frame needs `column`, `wide` or `counts`. A list of strings
        is a list of sequences, unless they name files.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each model and method, the best first. Each has `aic`,
        `bic` and their distances from the best.

    Examples
    --------
    >>> mlplql.compare("sample_data/seq.fasta", ["jukes-cantor", "blaisdell"])[0]["model"]
    'blaisdell'
    """
    from mlplql.jobs.compare import CompareRequest, run
    from mlplql.output.compare import write_comparison

    if isinstance(model, str | os.PathLike | Model):
        model = names_of(model) if isinstance(model, str) else [model]
    numbers = whole_numbers_of(phases, "phases")
    request = CompareRequest(
        inputs_of(data, reading, sequences=by is not None, phases=lcm(*numbers)),
        list(map(model_of, model)),
        whole_numbers_of(order, "order"),
        names_of(method or "ml"),
        Compute(threads, scheduler),
        Settings(point_of(fix, "fix"), absorbing=names_of(absorbing, "absorbing")),
        None if by is None else str(by),
        numbers,
    )
    return Result(View(partial(write_comparison, results=run(request))))


@public
def check(
    data: Data,
    model: AnyModel = "saturated",
    *,
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    absorbing: Listed = (),
    tests: Listed = (),
    steps: Listed = (),
    by: Column = None,
    parts: int = 4,
    replicates: int = 999,
    seed: int = 0,
    threads: int = 1,
    **reading: Unpack[Counting],
) -> Result[dict[str, Any]]:
    """Test a model's fit, its memory, its homogeneity, its errors and its forecasts.

    Parameters
    ----------
    data : path, list of paths, Counts, data frame or sequences
        Several files are pooled. A data frame needs `column`, `wide` or `counts`. A list of strings
        is a list of sequences, unless they name files.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each test, with `statistic`, `df` and `p_value`.
        With the test "steps" it has a `plot`.

    Examples
    --------
    >>> (test,) = mlplql.check("sample_data/lambda.fasta", tests="memory")
    >>> test["p_value"] < 0.001
    True
    """
    from mlplql.jobs.check import CheckRequest, run
    from mlplql.output.check import write_checks

    settings = Settings(
        point_of(fix, "fix"),
        steps=whole_numbers_of(steps, "steps"),
        absorbing=names_of(absorbing, "absorbing"),
        replicates=replicates,
        seed=seed,
    )
    request = CheckRequest(
        inputs_of(data, reading),
        model_of(model),
        order,
        names_of(tests),
        parts,
        settings,
        Compute(threads),
        None if by is None else str(by),
    )
    results = run(request)
    plots = any(test.test == "steps" for test in results[0].tests)
    return Result(View(partial(write_checks, results=results), plots=plots))
