"""The public Python API: thin, typed wrappers around what the commands use."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlplql.chain.sampler import chosen_seed
from mlplql.counts.memory import count_pairs, count_sequences
from mlplql.counts.tally import Tally
from mlplql.errors import UsageError
from mlplql.inference.methods import methods_for
from mlplql.inference.settings import Settings
from mlplql.jobs import fit as fit_job
from mlplql.jobs import simulate as simulate_job
from mlplql.jobs.fit_plan import FitRequest
from mlplql.jobs.inputs import Compute, Inputs, count_inputs
from mlplql.jobs.monitor import SILENT
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.points import matrix_at
from mlplql.models.registry import find_definition
from mlplql.models.states import default_states
from mlplql.readers.options import ReadOptions, checked_states, parse_groups, parse_states
from mlplql.report.columns import row_of
from mlplql.report.records import fit_columns


def _names(states: str | Sequence[object] | None) -> tuple[str, ...] | None:
    if states is None:
        return None
    return parse_states(states) if isinstance(states, str) else tuple(map(str, states))


class Counts:
    """Window counts. Make them with `count`, `Counts.from_sequences` or `Counts.from_pairs`."""

    def __init__(self, _tally: Tally, _options: ReadOptions) -> None:
        self._tally, self._options = _tally, _options

    @classmethod
    def from_sequences(
        cls,
        sequences: Iterable[Iterable[object]],
        *,
        states: str | Sequence[object] | None = None,
        width: int = 3,
    ) -> "Counts":
        """Count in memory. An item is a state, as text; None and NaN break the chain."""
        options = ReadOptions(states=_names(states), case_sensitive=True).checked()
        return cls(count_sequences(sequences, options, _checked_width(width)), options)

    @classmethod
    def from_pairs(cls, table: ArrayLike, *, states: str | Sequence[object]) -> "Counts":
        """A square table of transition counts, rows first. It serves ML and QL, but not PL."""
        options = ReadOptions(states=_names(states), case_sensitive=True).checked()
        tally = count_pairs(np.asarray(table), options.states or (), "the table")
        return cls(tally, options)

    @property
    def states(self) -> tuple[str, ...]:
        return self._tally.states

    @property
    def transitions(self) -> int:
        return int(self._tally.stack.total(2)[0])

    @property
    def skipped(self) -> int:
        return int(self._tally.stack.skipped[0])

    def windows(self, width: int = 2) -> NDArray[np.int64]:
        """The counts of windows of `width` symbols, with one axis for each symbol."""
        stack = self._tally.stack
        if not 1 <= width <= stack.width:
            raise UsageError(f"these counts hold windows of 1 to {stack.width} symbols")
        return np.array(stack.tables[width - 1].reshape((stack.size,) * width), np.int64)

    def __repr__(self) -> str:
        return f"<Counts of {self.transitions:,} transitions on {len(self.states)} states>"


def _checked_width(width: int) -> int:
    if width < 2:
        raise UsageError("the width of a window must be at least 2")
    return width


def count(
    *paths: str | os.PathLike[str],
    width: int = 3,
    states: str | Sequence[object] | None = None,
    group: Mapping[str, str | Sequence[str]] | None = None,
    missing: Sequence[str] = (),
    alphabet: Literal["dna", "protein", "symbols"] | None = None,
    symbols: Literal["chars", "words", "lines"] | None = None,
    join_lines: bool = False,
    case_sensitive: bool = False,
    encoding: str | None = None,
    skip_masked: bool = False,
    both_strands: bool = False,
    column: str | None = None,
    id: str | None = None,
    time: str | None = None,
    wide: bool = False,
    counts: bool = False,
    threads: int = 1,
) -> Counts:
    """Read and pool files. Width 3 serves ml, ql and pl; PL of order M needs M + 2."""
    if not paths:
        raise UsageError("count() needs at least one file")
    options = ReadOptions(
        states=_names(states),
        groups=parse_groups(group or {}),
        missing=_names(missing) or (),
        alphabet=alphabet,
        symbols=symbols,
        join_lines=join_lines,
        case_sensitive=case_sensitive,
        encoding=encoding,
        skip_masked=skip_masked,
        both_strands=both_strands,
        column=column,
        id=id,
        time=time,
        wide=wide,
        counts=counts,
    ).checked()
    inputs = Inputs([os.fspath(path) for path in paths], options)
    tally = count_inputs(inputs, _checked_width(width), Compute(threads), SILENT, keep_head=True)
    return Counts(tally, options)


class Model:
    """A model from the registry or a file. Make it with `load_model`."""

    def __init__(self, _definition: Definition) -> None:
        self._definition = _definition

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def description(self) -> str:
        return self._definition.description

    def parameters(self, *, states: str | Sequence[object] | None = None) -> tuple[str, ...]:
        """The parameters' names. A model for any number of states needs `states`."""
        return tuple(self._layout(states).names)

    def matrix(
        self, at: Mapping[str, float], *, states: str | Sequence[object] | None = None
    ) -> NDArray[np.float64]:
        """The transition matrix at a parameter point."""
        return matrix_at(self._layout(states), at)

    def _layout(self, states: str | Sequence[object] | None) -> Layout:
        listed = checked_states(_names(states))
        return Layout(self._definition, default_states(self._definition, listed))

    def __repr__(self) -> str:
        return f"<Model {self.name}>"


def load_model(model: str | os.PathLike[str], *, order: int | None = None) -> Model:
    """A model by name, or from a YAML file. `order` is the memory of a saturated chain."""
    if order is not None and order < 0:
        raise UsageError("the order may not be negative")
    return Model(find_definition(os.fspath(model)).with_order(order))


def _model(model: str | os.PathLike[str] | Model) -> Model:
    return model if isinstance(model, Model) else load_model(model)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """None is a number that does not exist; the fit's notes say why."""

    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The fields are those of the JSON output."""

    model: str
    method: str
    states: list[str]
    transitions: int
    objective: float | None
    status: str
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    matrix: list[list[float | None]] | None
    covariance: list[list[float | None]] | None
    _record: dict[str, Any] = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `mlplql fit --format json` prints."""
        return copy.deepcopy(self._record)


def fit(
    counts: Counts,
    model: str | os.PathLike[str] | Model = "saturated",
    *,
    method: str | None = None,
    fix: Mapping[str, float] | None = None,
    focus: Mapping[str, str] | None = None,
    level: float = 0.95,
    se: Literal["model", "robust"] = "model",
    interval: Literal["auto", "score", "profile"] = "auto",
) -> Fit:
    """Fit a model by one method: "ml", "ql", "pl", or one with an order such as "ql3"."""
    if not isinstance(counts, Counts):
        raise TypeError("fit() takes Counts, from count() or Counts.from_sequences()")
    if se not in ("model", "robust"):
        raise UsageError('se is "model" or "robust"')
    definition = _model(model)._definition
    methods = [method] if method else []
    if len(methods_for(definition, methods, "ml")) > 1:
        raise UsageError("fit() takes one method; call it once for each")
    settings = Settings(fix or {}, focus or {}, level, se=se, interval=interval)
    inputs = Inputs((), counts._options, counted=counts._tally)
    (result,) = fit_job.run(FitRequest(inputs, definition, methods=methods, settings=settings))
    record = row_of(fit_columns(result), 0)
    fields = {name: record[name] for name in Fit.__annotations__ if name in record}
    for key in ("parameters", "derived"):
        fields[key] = {name: Estimate(**value) for name, value in record[key].items()}
    return Fit(**fields, _record=record)


def simulate(
    model: str | os.PathLike[str] | Model,
    at: Mapping[str, float],
    *,
    length: int,
    records: int = 1,
    states: str | Sequence[object] | None = None,
    start: str | None = None,
    seed: int | None = None,
) -> list[list[str]]:
    """Chains of `length` symbols, started in equilibrium or at `start`."""
    request = simulate_job.SimulateRequest(
        _model(model)._definition, at, chosen_seed(seed), checked_states(_names(states))
    )
    drawn = simulate_job.sequences(request, length=length, records=records, start=start)
    names = np.array(drawn.states, dtype=object)
    return [names[np.concatenate(list(blocks))].tolist() for blocks in drawn.records]
