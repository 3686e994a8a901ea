"""`compare`: rank models and memory lengths."""

from collections.abc import Sequence
from math import lcm
from typing import NamedTuple

from mlplql import limits
from mlplql.checks.compare import ModelScore, compare, default_models
from mlplql.counts.tally import Tally
from mlplql.errors import UsageError
from mlplql.inference.methods import parse_methods
from mlplql.inference.preparation import (
    check_one_strand,
    check_transitions,
    check_width,
    pooled_notes,
)
from mlplql.inference.settings import Settings
from mlplql.jobs.fit_plan import check_phased
from mlplql.jobs.grouping import each_group
from mlplql.jobs.inputs import ONE_THREAD, Compute, Inputs, count_inputs
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.notes import Note
from mlplql.options.mentions import opt


class CompareRequest(NamedTuple):
    """`orders` are those of `saturated`. With neither list, every model that suits is taken.

    Of the settings, `fixed` and `absorbing` apply.
    """

    inputs: Inputs
    models: Sequence[str | Definition] = ()
    orders: Sequence[int] = ()
    methods: Sequence[str] = ("ml",)
    compute: Compute = ONE_THREAD
    settings: Settings = Settings()
    by: str | None = None
    phases: Sequence[int] = ()


class CompareResult(NamedTuple):
    tally: Tally
    scores: list[ModelScore]
    notes: list[Note]
    group: str | None = None
    with_phases: bool = False


def run(request: CompareRequest, monitor: Monitor = SILENT) -> list[CompareResult]:
    """Score each model by each method on the same counts; with `by`, in each group."""
    definitions = _listed_models(request)
    own_states = next((d.states.names for d in definitions if d.states.names), None)
    inputs = request.inputs.expecting(own_states)
    if request.phases:
        if min(request.phases) < 1 or (common := lcm(*request.phases)) > limits.PHASES:
            raise UsageError(
                f"{opt.phases} takes numbers from 1 whose least common multiple is {limits.PHASES} "
                "at most, as in 1,3"
            )
        if common > 1:
            check_phased(resolve_model("saturated"), parse_methods(request.methods, 1))
        inputs = inputs._replace(options=inputs.options._replace(phases=common))
    reach = max((definition.memory for definition in definitions), default=2)
    return [
        _rank(request._replace(inputs=own), definitions, monitor)._replace(group=group)
        for group, own in each_group(inputs, request.by, reach, monitor).items()
    ]


def _rank(
    request: CompareRequest, definitions: list[Definition], monitor: Monitor
) -> CompareResult:
    memory = max((definition.memory for definition in definitions), default=1)
    inputs, methods = request.inputs, parse_methods(request.methods, memory)
    # With no list, order 2 joins in where the counts are wide enough and the states few.
    wider = [method._replace(memory=2) for method in methods]
    width = max(method.width for method in (methods if definitions else wider))
    tally = count_inputs(inputs, width, request.compute, monitor)
    tally.require_observed("compare")
    check_one_strand(tally)
    check_width(tally, methods)
    check_transitions(tally, memory)
    if not definitions:
        definitions = default_models(tally, inputs.options, wider)
        if any(definition.memory == 2 for definition in definitions):
            methods = wider
    phases = list(dict.fromkeys(request.phases or [1]))
    scores = compare(tally, definitions, methods, inputs.options, request.settings, phases)
    notes = pooled_notes(tally)
    return CompareResult(tally.in_phases(1), scores, notes, with_phases=bool(request.phases))


def _listed_models(request: CompareRequest) -> list[Definition]:
    named = [resolve_model(model).require_chain("compare") for model in request.models]
    if request.orders and not any(definition.free_rows for definition in named):
        named.append(resolve_model("saturated"))
    expanded = []
    for definition in named:
        if definition.free_rows and request.orders:
            expanded += [definition.with_order(order) for order in request.orders]
        else:
            expanded.append(definition)
    return list({(d.text, d.order): d for d in expanded}.values())
