"""`distance`: between the sequences of an alignment."""

import math
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.pairwise import PairwiseDistances, average_directions
from mlplql.distances.tree import Tree, centred, neighbour_joining
from mlplql.errors import UsageError
from mlplql.inference.methods import ML, QL, Method, parse_methods
from mlplql.inference.settings import Settings, check_level
from mlplql.jobs.inputs import Inputs, watched
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.models.definition import Definition
from mlplql.models.registry import resolve_model
from mlplql.models.states import match_states
from mlplql.options.mentions import opt
from mlplql.readers.alignment import read_alignment
from mlplql.readers.runs import Reading
from mlplql.text import unknown

if TYPE_CHECKING:
    from mlplql.distances.resampling import SiteBootstrap


class DistanceRequest(NamedTuple):
    """With a `model`, the distance is Δ of that model, fitted to each pair by `method`.

    `undefined` stands in for a distance that does not exist, in a matrix or a tree.
    """

    inputs: Inputs
    kind: str = "bh"
    model: str | Definition | None = None
    method: str | None = None
    fixed: Mapping[str, float] = MappingProxyType({})
    deletion: str = "pairwise"
    reference: str | None = None
    level: float = 0.95
    threads: int = 1
    undefined: float | None = None
    bootstrap: int | None = None
    seed: int | None = None


class DistanceResult:
    """The pairs are worked out as they are asked for, since there may be many millions."""

    def __init__(
        self,
        distances: PairwiseDistances,
        reading: Reading,
        deletion: str,
        undefined: float | None,
        bootstrap: "SiteBootstrap | None",
        monitor: Monitor,
    ) -> None:
        self.distances, self.reading, self.deletion = distances, reading, deletion
        self.undefined, self.bootstrap, self._monitor = undefined, bootstrap, monitor

    @cached_property
    def matrix(self) -> Array:
        """From row to column, with NaN where there is no distance."""
        total = self.distances.total(once=self.distances.matrix_takes_pairs_once)
        with self._monitor.progress("Pairs", total) as advance:
            return self.distances.matrix(advance)

    @property
    def lacks_distances(self) -> bool:
        return bool(np.isnan(self.matrix.min()))

    @property
    def has_tree(self) -> bool:
        whole = self.undefined is not None or not self.lacks_distances
        return whole and self.distances.reference is None

    def filled(self, *, symmetric: bool, keep: bool = False) -> Array:
        """With the stand-in, if there is one. Unless told to `keep` it, this uses up `matrix`."""
        matrix = self.matrix.copy() if keep else self.matrix
        if not keep:
            del self.matrix
        if symmetric and self.distances.directed:
            average_directions(matrix)
        if self.undefined is not None:
            matrix[np.isnan(matrix)] = self.undefined
        return matrix

    @cached_property
    def tree(self) -> Tree:
        """Only if `has_tree`."""
        tree = centred(neighbour_joining(self.filled(symmetric=True, keep=True)))
        if self.bootstrap is None:
            return tree
        with self._monitor.progress("Replicates", self.bootstrap.replicates) as advance:
            return self.bootstrap.supported(tree, advance)


def run(request: DistanceRequest, monitor: Monitor = SILENT) -> DistanceResult:
    """Read one alignment, and set up the distances between its sequences."""
    inputs, method, level = request.inputs, _method(request.method), check_level(request.level)
    if request.undefined is not None and not math.isfinite(request.undefined):
        raise UsageError(f"{opt.undefined} must be a finite number")
    path = inputs.only_path("distance takes one alignment; run it once for each")
    definition = _definition(request)
    options = inputs.expecting(definition and definition.states.names).options
    with watched(Inputs([path], options), monitor) as (source,):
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
            raise UsageError(f"{opt.reference}: {problem}")
        reference = alignment.names.index(request.reference)
    distances = PairwiseDistances(
        alignment,
        request.kind,
        level=level,
        model=model,
        reference=reference,
        threads=request.threads,
    )
    bootstrap = None
    if request.bootstrap:
        from mlplql.distances.resampling import SiteBootstrap

        seed = request.seed or 0
        bootstrap = SiteBootstrap(distances, request.bootstrap, seed, request.undefined)
    return DistanceResult(
        distances, alignment.reading, request.deletion, request.undefined, bootstrap, monitor
    )


def _method(name: str | None) -> Method:
    methods = parse_methods(name or "ml")
    if any(method.kind == "pl" for method in methods):
        raise UsageError(
            "PL does not exist for an aligned pair: its sites are independent pairs, so no symbol "
            f"has two neighbours in a chain; use {opt.method('ml')} or ql"
        )
    if methods not in ([ML], [QL]):
        raise UsageError(
            f"{opt.method} is ml or ql here: a site has two symbols, so there is no higher order"
        )
    return methods[0]


def _definition(request: DistanceRequest) -> Definition | None:
    if not request.model:
        return None
    definition = resolve_model(request.model).require_chain("distance")
    if definition.memory > 1:
        raise UsageError("a site has two symbols, so the model must have order 1")
    return definition
