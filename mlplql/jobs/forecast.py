"""`forecast`: what follows from a known chain, through `fit`'s quantities."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array
from mlplql.chain.structure import communicating_classes
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, MlplqlError, UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import methods_for
from mlplql.inference.results import FitStack
from mlplql.inference.saved import SavedEstimate, fits_at, gives_the_matrix
from mlplql.inference.settings import Settings
from mlplql.jobs.fit import PooledCounts, fit_counted
from mlplql.jobs.fit_plan import FitPlan, FitRequest, chain_result
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.jobs.inputs import Inputs
from mlplql.jobs.monitor import SILENT
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.scoring.chain_files import Given, each_chain
from mlplql.scoring.known import ChainOptions, KnownChain, in_order_of
from mlplql.text import quoted

_OFTEN = 3  # a state that is entered less often and never left may just be where the data ends


class ForecastRequest(NamedTuple):
    """`model` is the file of a saved fit's model, if that is not in the registry."""

    chains: Sequence[Given]
    chain_options: ChainOptions = ChainOptions()
    settings: Settings = Settings()
    model: str | Definition | None = None


class Forecast(NamedTuple):
    """result    As a fit's, of which the derived quantities count.
    source    What the chain was given as.
    warnings  The codes with which a fit was saved.
    again     The same chain's quantities under other settings, as for a plot.
    """

    name: str
    result: FitResult
    source: str
    warnings: list[str]
    again: Callable[[Settings], FitStack]


def run(request: ForecastRequest) -> list[Forecast]:
    """One for each chain."""
    if not request.chains:
        raise UsageError(f"forecast needs {opt.chain}")
    settings, options = request.settings, request.chain_options._replace(usual_order=1, phases=1)
    if settings.start is not None and not settings.steps:
        settings = settings._replace(steps=(1,))
    forecasts = []
    for known in each_chain(request.chains, options):
        known = in_order_of(known, options.reading.states)
        if request.model is not None and known.record is None:
            raise UsageError(f"{opt.model} is for a saved fit; to fit a model to counts, use fit")
        if known.record is not None and known.record.get("rates") is not None:
            forecasts.append(_of_rates(known, known.record, settings, request.model))
            continue
        own, notes = _suited(settings.checked(), known)
        if known.tally is not None:
            found = _of_counts(known, known.tally, own)
        else:
            found = _of_probabilities(known, own, request.model)
        forecasts.append(_finished(found, [*known.notes, *notes]))
    return forecasts


def _suited(settings: Settings, known: KnownChain) -> tuple[Settings, list[Note]]:
    """With the chain's absorbing states; and without n-step matrices, if those are too large."""
    notes, cells = [], known.matrix.size * len(settings.steps)
    if settings.start is not None and cells + len(known.matrix) > limits.FORECASTS // 2:
        settings, notes = settings._replace(step_matrices=False), [Note("shares-only")]
    if settings.absorbing:
        if known.tally is None:
            raise UsageError(
                f"{opt.absorbing} is for counts; the absorbing states of {quoted(known.name)} are "
                "found from its probabilities"
            )
        return settings, notes
    certain, likely = _absorbing(known)
    if (certain | likely).all() or len(known.matrix) > limits.FORECAST_CONTEXTS:
        return settings, notes
    states = np.array(known.states, object)
    if likely.any():
        notes.append(Note("taken-as-absorbing", states=Names.of(states[likely])))
    return settings._replace(absorbing=tuple(states[certain | likely])), notes


def _absorbing(known: KnownChain) -> tuple[Array, Array]:
    """(S,) each: the states that cannot be left, and those that were never seen to be."""
    size, matrix = len(known.states), known.matrix
    if known.tally is not None and known.order:
        pairs = known.tally.stack.transitions(1)[0]
        stays = (pairs.sum(1) == pairs.diagonal()) & (pairs.sum(0) >= _OFTEN)
        return np.zeros(size, bool), stays
    staying = matrix.reshape(-1, size, size).diagonal(axis1=1, axis2=2)
    unknown, entered = np.isnan(staying), (matrix > 0).any(0)
    never_left = ((staying == 1) | unknown).all(0) & (entered | ~unknown.all(0))
    if known.record is None:  # a row of NA may be anything
        return never_left & ~unknown.all(0), np.zeros(size, bool)
    was_held = never_left & _held_in(known.record, size)
    return was_held, never_left & ~was_held


def _held_in(record: Mapping[str, Any], size: int) -> Array:
    """(S,): a row that the fit held has errors of 0, where one on the boundary has none."""
    errors = np.array(record.get("matrix_se") or np.full((size, size), np.nan), float)
    result: Array = (errors.reshape(-1, size, size) == 0).all((0, 2))
    return result


def _of_counts(known: KnownChain, tally: Tally, settings: Settings) -> Forecast:
    """Counts are fitted, just as `fit` would."""
    options = ReadOptions(case_sensitive=True)
    plan = FitPlan(FitRequest(Inputs([], options, tally), order=known.order, settings=settings))
    (result,) = fit_counted(plan, PooledCounts(tally, None), SILENT)

    def again(other: Settings) -> FitStack:
        estimator = Estimator(plan.definition, result.states, other)
        counts = tally.arranged(result.states, options).stack
        return estimator.fit(counts, plan.methods[0], explain=False, likelihood_limits=False)

    return Forecast(known.name, result, "counts", [], again)


def _of_probabilities(
    known: KnownChain, settings: Settings, model: str | Definition | None
) -> Forecast:
    definition, saved = resolve_model("saturated", known.memory), SavedEstimate(known.matrix)
    notes, warnings, kind = [Note("no-errors-in-matrix")], [], "none"
    if (record := known.record) is not None:
        warnings = [str(code) for code in record.get("warnings") or ()]
        notes = [Note("saved-with-warnings", codes=tuple(warnings))] * bool(warnings)
        if record.get("covariance") is None or record.get("se_kind") == "none":
            notes.append(Note("no-saved-covariance"))
        elif found := _as_fitted(known, record, settings, model):
            definition, settings, saved = found
            kind = str(record.get("se_kind"))
            notes += [Note("saved-on-boundary")] * (record.get("status") == "boundary")
        else:
            notes.append(Note("model-not-found", name=str(record.get("model"))))

    def again(other: Settings) -> FitStack:
        return fits_at(Estimator(definition, known.states, other._replace(se="model")), saved)

    estimator = Estimator(definition, known.states, settings)
    no_counts = CountStack.from_windows(
        np.zeros((1, known.matrix.size), int), len(known.states), known.memory + 1
    )
    details, (method,) = (
        ChainDetails(estimator.layout, no_counts, None),
        methods_for(definition, (), "ml"),
    )
    result = chain_result(estimator, method, fits_at(estimator, saved), details, notes)
    result = result._replace(settings=result.settings._replace(se=kind))
    return Forecast(known.name, result, "a saved fit" if record else "a matrix", warnings, again)


def _of_rates(
    known: KnownChain, record: Mapping[str, Any], settings: Settings, model: object
) -> Forecast:
    from mlplql.jobs.saved_rates import result_of_saved

    if settings.absorbing or model is not None:
        option = opt.absorbing if settings.absorbing else opt.model
        raise UsageError(f"{quoted(known.name)} has its rates already; leave out {option}")
    warnings = [str(code) for code in record.get("warnings") or ()]
    notes = [Note("saved-with-warnings", codes=tuple(warnings))] * bool(warnings)
    notes += [Note("saved-on-boundary")] * (record.get("status") == "boundary")
    result = result_of_saved(known, record, settings._replace(continuous=True).checked(), notes)
    return Forecast(known.name, result, "a saved fit", warnings, lambda _: result.fits)


def _as_fitted(
    known: KnownChain, record: Mapping[str, Any], settings: Settings, model: str | Definition | None
) -> tuple[Definition, Settings, SavedEstimate] | None:
    """The fit's model, with its fixed parameters and its estimate; None if it is not to be had."""
    try:
        estimates = {name: own["estimate"] for name, own in record["parameters"].items()}
        theta = np.array(list(estimates.values()), float)
        covariance = np.array(record["covariance"], float).reshape(len(theta), len(theta))
        fixed = {name: float(estimates[name]) for name in record.get("fixed") or ()}
        groups = record.get("se_groups")
        saved = SavedEstimate(known.matrix, theta, covariance, groups and float(groups) - 1)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise DataError(
            f"the fit {quoted(known.name)} is damaged; its parameters or covariance cannot be read"
        ) from None
    name = str(record.get("model"))
    for candidate in [model] if model is not None else [name, f"{name}.yaml"]:
        try:
            definition = resolve_model(candidate, known.order)
            plain = Estimator(
                definition, known.states, Settings(fixed, absorbing=settings.absorbing)
            )
        except MlplqlError:
            if model is not None:
                raise
            continue
        if plain.layout.names == list(estimates) and (
            plain.free_rows or gives_the_matrix(plain, saved)
        ):
            return definition, settings._replace(fixed=fixed), saved
    if model is not None:
        raise UsageError(
            f"{opt.model}: this is not the model that {quoted(known.name)} was fitted by"
        )
    return None


def _finished(forecast: Forecast, notes: list[Note]) -> Forecast:
    """With the classes, and with only those notes that bear on a forecast."""
    result, details = forecast.result, forecast.result.details
    assert isinstance(details, ChainDetails)
    matrix = result.fits.matrix[0]
    if len(matrix) <= limits.FORECAST_CONTEXTS:
        details = details._replace(classes=[communicating_classes(chain.lift(matrix))])
    if forecast.source != "counts" and (unknown := np.isnan(matrix).any(1)).any():
        rows = map(details.layout.context, np.flatnonzero(unknown).tolist())
        notes.append(Note("unknown-rows", states=Names.of(rows, int(unknown.sum()))))
    own = [note for note in result.notes if note.code != "absorbing"]
    return forecast._replace(result=result._replace(notes=notes + own, details=details))
