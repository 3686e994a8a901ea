"""Several models on the same windows, ranked by information criteria.

With R the longest memory among them, every model is scored on the windows that R needs: ML on
each window's last symbol, PL on its middle, and QL on the whole window.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mlplql.counts.tally import Tally
from mlplql.errors import DataError, MlplqlError, require_known
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.objectives import Objective, transitions_within
from mlplql.inference.preparation import model_states
from mlplql.inference.settings import Settings
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.registry import find_definition, model_files, read_definition, resolve_model
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.status import Status


class ModelScore(NamedTuple):
    """One model by one method. The criteria are None if it has no maximum.

    effective_parameters  tr(J⁻¹K), which for ML is the number of free ones.
    delta_aic, delta_bic  The criterion less the best one for this method.
    """

    model: str
    order: int
    method: str
    free_parameters: int
    windows: int
    status: Status
    notes: Sequence[Note] = ()
    objective: float | None = None
    effective_parameters: float | None = None
    aic: float | None = None
    bic: float | None = None
    delta_aic: float | None = None
    delta_bic: float | None = None
    phases: int = 1


def default_models(tally: Tally, options: ReadOptions, wider: Sequence[Method]) -> list[Definition]:
    """Every model of order 0 or 1 that takes exactly these states, in no special order; and free
    rows of order 2, if the `wider` methods have their counts and the fit is small."""
    size, result = len(tally.states), []
    if size < 2:
        model_states(tally, find_definition("saturated"), options)  # says what is wrong
    for path in model_files().values():
        with suppress(MlplqlError):
            definition = resolve_model(read_definition(path))
            states = model_states(tally, definition, options)
            named = definition.states.names in (None, states)
            if (
                len(states) == size
                and named
                and not definition.states.ordered
                and definition.memory == 1
                and definition.is_chain
            ):
                Estimator(definition, states, Settings(derived="none"))
                result.append(definition)
    affordable = all(
        method.width <= tally.stack.width and size <= (20 if method.kind == "ml" else 5)
        for method in wider
    )
    if affordable and all(tally.stack.total(method.width).any() for method in wider):
        result += [definition.with_order(2) for definition in result if definition.free_rows]
    return result


def compare(
    tally: Tally,
    definitions: Sequence[Definition],
    methods: Sequence[Method],
    options: ReadOptions,
    settings: Settings,
    phases: Sequence[int] = (1,),
) -> list[ModelScore]:
    """The methods must carry the longest memory. Ranked by BIC within each.

    Each model is tried with each number of `phases`, all of which must divide the tally's.
    """
    estimators, result = _estimators(tally, definitions, options, settings), []
    for method in methods:
        if not (windows := int(tally.stack.total(method.width).sum())):
            raise DataError(
                f"{tally.where}: this comparison needs {method.width} symbols in a row; lower "
                f"{opt.order}"
            )
        scores = [
            _score(tally.in_phases(number), own, method, options, windows)
            for number in phases
            for own in estimators
        ]
        best_aic = min((score.aic for score in scores if score.aic is not None), default=0)
        best_bic = min((score.bic for score in scores if score.bic is not None), default=0)
        for score in sorted(scores, key=lambda score: (score.bic is None, score.bic)):
            if score.aic is not None and score.bic is not None:
                score = score._replace(
                    delta_aic=score.aic - best_aic, delta_bic=score.bic - best_bic
                )
            result.append(score)
    return result


def _estimators(
    tally: Tally, definitions: Sequence[Definition], options: ReadOptions, settings: Settings
) -> list[Estimator]:
    """Each model holds those of the fixed parameters that it has."""
    result, known = [], dict[str, None]()
    for definition in definitions:
        states = model_states(tally, definition, options)
        names = Layout(definition, states).names if settings.fixed else []
        known |= dict.fromkeys(names)
        fixed = {name: value for name, value in settings.fixed.items() if name in names}
        own = Settings(fixed, derived="none", absorbing=settings.absorbing)
        result.append(Estimator(definition, states, own))
    require_known(opt.fix, settings.fixed, list(known))
    return result


def _score(
    tally: Tally, estimator: Estimator, widest: Method, options: ReadOptions, windows: int
) -> ModelScore:
    definition, stack = (
        estimator.layout.definition,
        tally.arranged(estimator.layout.states, options).stack,
    )
    phases, stack = stack.height, stack.take(np.flatnonzero(stack.total(widest.width)))
    free = estimator.free * stack.height
    spare, method = widest.memory - definition.memory, widest._replace(memory=definition.memory)
    counts = stack.trimmed(widest.width, front=spare, back=spare if method.kind == "pl" else 0)
    objective = None
    if method.kind == "ql" and spare:
        # The joint probability of a longer window is this model's QL of a higher order.
        table = stack.tables[widest.width - 1].astype(float)
        pairs = transitions_within(table, stack.size, method.memory, spare + 1)
        pairs += (method.order - 2) * Objective.of(counts, method._replace(order=2)).pairs
        objective = Objective(pairs, table.reshape(1, estimator.layout.rows, -1).sum(2))
        method = method._replace(order=method.order + spare)
    fit = estimator.fit(counts, method, likelihood_limits=False, objective=objective, explain=False)
    worst = max(range(stack.height), key=lambda k: (fit.status_of(k).failed, fit.status[k]))
    status, value = fit.status_of(worst), float(fit.objective.sum())
    score = ModelScore(
        definition.name, definition.order, widest.name, free, windows, status, phases=phases
    )
    effective = free * (1.0 if method.kind == "ml" else float(fit.complexity[0]))
    if status == Status.IMPOSSIBLE:
        return score._replace(notes=fit.remarks[worst])
    if status.failed or not math.isfinite(effective):
        return score._replace(notes=[Note("no-maximum")])
    return score._replace(
        objective=value,
        effective_parameters=effective,
        aic=2 * (effective - value),
        bic=math.log(windows) * effective - 2 * value,
    )
