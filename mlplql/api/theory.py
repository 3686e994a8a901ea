"""`efficiency`, `least_false` and `study`."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, TypeAlias

from mlplql.api.keywords import Listed, States, mapping_of, names_of, point_of, states_of
from mlplql.api.model import AnyModel, model_of
from mlplql.api.public import public
from mlplql.api.result import Result, View
from mlplql.errors import UsageError
from mlplql.inference.settings import Settings
from mlplql.jobs.inputs import Compute
from mlplql.jobs.model_pair import ModelPair
from mlplql.output import theory as theory_output
from mlplql.readers.options import checked_states

Point: TypeAlias = Mapping[str, float | str] | None  # a value may be an expression in `vary`
Ranges: TypeAlias = Mapping[str, tuple[float, float, int] | str] | None  # (low, high, steps)


def _pair(model: AnyModel, order: int | None, truth: AnyModel | None, states: States) -> ModelPair:
    true = None if truth is None else model_of(truth)
    return ModelPair(model_of(model), order, true, checked_states(states_of(states)))


def _expressions(at: Point) -> dict[str, str]:
    return {name: str(value) for name, value in mapping_of(at, "at").items()}


def _ranges(vary: Ranges) -> dict[str, str]:
    ranges = mapping_of(vary, "vary")
    if not all(isinstance(span, str | tuple) for span in ranges.values()):
        raise UsageError("vary takes a tuple (low, high, steps) for each name")
    return {name: s if isinstance(s, str) else ":".join(map(str, s)) for name, s in ranges.items()}


@public
def efficiency(
    model: AnyModel = "saturated",
    at: Point = None,
    *,
    vary: Ranges = None,
    method: Listed = "all",
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    passage_times: bool = False,
    target_se: float | Mapping[str, float] | None = None,
    states: States = None,
) -> Result[dict[str, Any]]:
    """How precise each method is in a long sequence, if the model holds.

    Parameters
    ----------
    vary : dict
        For each name (low, high, steps): one name for curves, two for contours. `at` may use
        the names in expressions.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each point and method. Each quantity has `sd`, the limit
        standard deviation times √n, and `efficiency`, which is var(ML) / var(method).

    Examples
    --------
    >>> ml, ql, pl = mlplql.efficiency("three-state", {"alpha": 0.21, "beta": 0.55})
    >>> ql["parameters"]["alpha"]["efficiency"] > pl["parameters"]["alpha"]["efficiency"]
    True
    """
    from mlplql.jobs.efficiency import EfficiencyRequest, run

    by_name = target_se if isinstance(target_se, Mapping | None) else {"": target_se}
    targets = point_of(by_name, "target_se")
    settings = Settings(
        point_of(fix, "fix"), mapping_of(focus, "focus"), passage_times=passage_times
    )
    pair, methods = _pair(model, order, None, states), names_of(method or "all")
    result = run(
        EfficiencyRequest(pair, _expressions(at), _ranges(vary), methods, targets, settings)
    )
    write = partial(
        theory_output.write_efficiency,
        result=result,
        focus=list(settings.focus),
        lengths=bool(targets),
    )
    return Result(View(write, plots=bool(vary)))


@public
def least_false(
    model: AnyModel = "saturated",
    at: Point = None,
    *,
    truth: AnyModel,
    vary: Ranges = None,
    method: Listed = "all",
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    states: States = None,
) -> Result[dict[str, Any]]:
    """What each method aims at when the model is wrong, and the data comes from `truth`.

    Parameters
    ----------
    vary : dict
        For each name (low, high, steps): one name for curves, two for contours. `at` may use
        the names in expressions.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each point and method, with the `divergence` from the
        truth. Each quantity has its least false `value`, and its `sd` times √n.

    Examples
    --------
    >>> at = {"alpha": 0.1, "beta": 0.3}
    >>> (ml,) = mlplql.least_false("symmetric", at, truth="two-state", method="ml")
    >>> round(ml["parameters"]["theta"]["value"], 3)
    0.15
    """
    from mlplql.jobs.least_false import LeastFalseRequest, run

    settings = Settings(point_of(fix, "fix"), mapping_of(focus, "focus"))
    pair, methods = _pair(model, order, truth, states), names_of(method or "all")
    result = run(LeastFalseRequest(pair, _expressions(at), _ranges(vary), methods, settings))
    write = partial(theory_output.write_least_false, result=result, focus=list(settings.focus))
    return Result(View(write, plots=bool(vary)))


@public
def study(
    model: AnyModel = "saturated",
    at: Mapping[str, float] | None = None,
    *,
    truth: AnyModel | None = None,
    method: Listed = None,
    length: int = 1000,
    records: int = 1,
    replicates: int = 1000,
    seed: int | None = None,
    order: int | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    level: float = 0.95,
    se: Literal["model", "robust"] = "model",
    memory: int | None = None,
    interval: Literal["auto", "score", "profile"] = "auto",
    equilibrium_start: bool = False,
    states: States = None,
    threads: int = 1,
    scheduler: str | None = None,
) -> Result[dict[str, Any]]:
    """How the methods behave at a given length, by Monte Carlo. Every record starts in equilibrium.

    Returns
    -------
    Result
        A sequence of dictionaries, one for each method. Each quantity has its `true` value, the
        estimates' `mean` and `sd`, the `theory`'s sd, and the intervals' `coverage`.

    Examples
    --------
    >>> (ml,) = mlplql.study("two-state", {"alpha": 0.1, "beta": 0.3}, method="ml", seed=1)
    >>> 0.92 < ml["parameters"]["alpha"]["coverage"] < 0.98
    True
    """
    from mlplql.jobs.study import StudyRequest, run

    settings = Settings(
        point_of(fix, "fix"),
        mapping_of(focus, "focus"),
        level,
        se=se,
        memory=memory,
        replicates=replicates,
        interval=interval,
        equilibrium_start=equilibrium_start,
    )
    pair, compute = _pair(model, order, truth, states), Compute(threads, scheduler)
    request = StudyRequest(
        pair, point_of(at, "at"), names_of(method), length, records, seed, settings, compute
    )
    return Result(View(partial(theory_output.write_study, results=run(request)), plots=False))
