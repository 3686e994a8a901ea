"""Several models on the same windows, ranked by information criteria.

With R the longest memory among them, every model is scored on the windows that R needs: ML on
each window's last symbol, PL on its middle, and QL on the whole window.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mlplql.counts.tally import Tally
from mlplql.errors import DataError, MlplqlError
from mlplql.fitting import model_states
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.objectives import Objective, transitions_within
from mlplql.inference.results import IMPOSSIBLE, NOT_CONVERGED, STATUSES
from mlplql.inference.settings import Settings
from mlplql.models.definition import Definition
from mlplql.models.registry import find_definition, model_files, read_definition
from mlplql.readers.options import ReadOptions
from mlplql.report.machine import Record


def default_models(tally: Tally, options: ReadOptions, wider: Sequence[Method]) -> list[Definition]:
    """Every model of order 0 or 1 that takes exactly these states, in no special order; and free
    rows of order 2, if the `wider` methods have their counts and the fit is small."""
    size, result = len(tally.states), []
    if size < 2:
        model_states(tally, find_definition("saturated"), options)  # says what is wrong
    for path in model_files().values():
        with suppress(MlplqlError):
            definition = read_definition(path)
            states, _ = model_states(tally, definition, options)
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
    if affordable and all(tally.stack.total(method.width)[0] for method in wider):
        result += [definition.with_order(2) for definition in result if definition.free_rows]
    return result


def compare(
    tally: Tally, definitions: Sequence[Definition], methods: Sequence[Method], options: ReadOptions
) -> list[Record]:
    """The methods must carry the longest memory. Ranked by BIC within each."""
    records = []
    for method in methods:
        if not (windows := int(tally.stack.total(method.width)[0])):
            raise DataError(
                f"{tally.where}: this comparison needs {method.width} symbols in a row; lower "
                "--order"
            )
        ranked = sorted(
            (_score(tally, d, method, options, windows) for d in definitions),
            key=lambda r: (r["bic"] is None, r["bic"]),
        )
        for key in ("aic", "bic"):
            best = min((r[key] for r in ranked if r[key] is not None), default=0)
            for record in ranked:
                record[f"delta_{key}"] = None if record[key] is None else record[key] - best
        records += ranked
    return records


def _score(
    tally: Tally, definition: Definition, widest: Method, options: ReadOptions, windows: int
) -> Record:
    stack = tally.arranged(states := model_states(tally, definition, options)[0], options).stack
    estimator = Estimator(definition, states, Settings(derived="none"))
    spare, method = widest.memory - definition.memory, widest._replace(memory=definition.memory)
    counts, objective = stack.trimmed(widest.width, spare, spare * (method.kind == "pl")), None
    if method.kind == "ql" and spare:
        # The joint probability of a longer window is this model's QL of a higher order.
        table = stack.tables[widest.width - 1].astype(float)
        pairs = transitions_within(table, stack.size, method.memory, spare + 1)
        pairs += (method.order - 2) * Objective.of(counts, method._replace(order=2)).pairs
        objective = Objective(pairs, table.reshape(1, estimator.layout.rows, -1).sum(2))
        method = method._replace(order=method.order + spare)
    fit = estimator.fit(counts, method, likelihood_limits=False, objective=objective, explain=False)
    fine = fit.status[0] not in (IMPOSSIBLE, NOT_CONVERGED)
    effective = estimator.free * (1.0 if method.kind == "ml" else float(fit.complexity[0]))
    fine &= bool(np.isfinite(effective))
    value = float(fit.objective[0])
    return {
        "model": definition.name,
        "order": definition.order,
        "method": widest.name,
        "objective": value if fine else None,
        "free_parameters": estimator.free,
        "aic": 2 * (effective - value) if fine else None,
        "bic": math.log(windows) * effective - 2 * value if fine else None,
        "effective_parameters": effective if fine else None,
        "windows": windows,
        "status": STATUSES[fit.status[0]],
        "notes": [] if fine else fit.remarks.get(0, ["the maximiser did not converge"]),
    }
