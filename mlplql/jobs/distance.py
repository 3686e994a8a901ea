"""`distance`: between the sequences of an alignment."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from mlplql.distances.pairwise import PairwiseDistances
from mlplql.errors import UsageError
from mlplql.inference.methods import ML, QL, Method, parse_methods
from mlplql.inference.settings import Settings, check_level
from mlplql.jobs.inputs import Inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.models.states import match_states
from mlplql.readers.alignments import read_alignment
from mlplql.readers.content import Reading
from mlplql.text import unknown


class DistanceRequest(NamedTuple):
    """With a `model`, the distance is Δ of that model, fitted to each pair by `method`."""

    inputs: Inputs
    kind: str = "bh"
    model: str | Definition | None = None
    method: str | None = None
    fixed: Mapping[str, float] = MappingProxyType({})
    deletion: str = "pairwise"
    reference: str | None = None
    level: float = 0.95
    threads: int = 1


class DistanceResult(NamedTuple):
    """`distances` works the pairs out as they are asked for, since there may be many millions."""

    distances: PairwiseDistances
    reading: Reading
    deletion: str


def run(request: DistanceRequest, monitor: Monitor = SILENT) -> DistanceResult:
    inputs, method, level = request.inputs, _method(request.method), check_level(request.level)
    path = inputs.only_path("distance takes one alignment; run it once for each")
    definition = _definition(request)
    options = inputs.expecting(definition and definition.states.names).options
    with watched([path], monitor) as (source,):
        alignment = read_alignment(source, options, complete=request.deletion == "complete")
    model = reference = None
    if definition:
        from mlplql.inference.estimator import Estimator

        states = match_states(definition, alignment.states, options, source.name)
        alignment = alignment.arranged(states, options)
        settings = Settings(request.fixed, level=level, derived="distance")
        model = Estimator(definition, states, settings), method
    if request.reference is not None:
        if request.reference not in alignment.names:
            problem = unknown("sequence", request.reference, alignment.names)
            raise UsageError(f"--reference: {problem}")
        reference = alignment.names.index(request.reference)
    distances = PairwiseDistances(
        alignment,
        request.kind,
        level=level,
        model=model,
        reference=reference,
        threads=request.threads,
    )
    return DistanceResult(distances, alignment.reading, request.deletion)


def _method(name: str | None) -> Method:
    methods = parse_methods(name or "ml")
    if any(method.kind == "pl" for method in methods):
        raise UsageError(
            "PL does not exist for an aligned pair: its sites are independent pairs, so no symbol "
            "has two neighbours in a chain; use --method ml or ql"
        )
    if methods not in ([ML], [QL]):
        raise UsageError(
            "--method is ml or ql here: a site has two symbols, so there is no higher order"
        )
    return methods[0]


def _definition(request: DistanceRequest) -> Definition | None:
    if not request.model:
        if request.method or request.fixed:
            raise UsageError("--method and --fix need a --model")
        return None
    if request.kind != "bh":
        raise UsageError("--model gives the bh distance only; leave out --kind")
    definition = resolve_model(request.model).require_chain("distance")
    if definition.memory > 1:
        raise UsageError("a site has two symbols, so the model must have order 1")
    return definition
