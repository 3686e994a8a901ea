"""The job of `fit`, shared by the command and the Python API: counts in, result records out."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mlplql.counts.tally import Tally
from mlplql.errors import DataError
from mlplql.inference.estimator import Estimator
from mlplql.inference.intervals import check_level
from mlplql.inference.methods import Method
from mlplql.inference.quantities import parse_focus
from mlplql.models.definition import Definition
from mlplql.models.states import check_listed, match_states
from mlplql.readers.content import Reading
from mlplql.readers.options import ReadOptions
from mlplql.report.records import fit_columns
from mlplql.text import counted


class FitPlan(NamedTuple):
    definition: Definition
    methods: list[Method]
    options: ReadOptions
    fixed: Mapping[str, float]
    focus: Mapping[str, str]
    level: float

    @property
    def width(self) -> int:
        return max(method.width for method in self.methods)

    def estimator(self, states: tuple[str, ...]) -> Estimator:
        return Estimator(
            self.definition,
            states,
            fixed=self.fixed,
            focus=parse_focus(self.focus),
            level=self.level,
        )

    def check(self) -> None:
        """Find the mistakes that need no data, before a long read."""
        check_level(self.level)
        parse_focus(self.focus)
        rule, listed = self.definition.states, self.options.states
        if listed is not None:
            self.estimator(check_listed(self.definition, listed))
        elif rule.least == rule.most:
            # Names that depend on the data's symbols have to wait for them.
            plain = not any(parameter.subscripts for parameter in self.definition.parameters)
            early = self._replace(fixed=self.fixed if plain else {}, focus={})
            early.estimator(rule.labels(rule.least))


def check_width(tally: Tally, methods: list[Method]) -> None:
    for method in methods:
        if method.width > tally.stack.width:
            needed = "triples" if method.width == 3 else f"windows of {method.width} symbols"
            raise DataError(
                f"{tally.where}: {method.name} needs counts of {needed}, and these go "
                f"up to width {tally.stack.width}; use ml or ql, or count the sequences with "
                f"--width {method.width}"
            )


def input_notes(readings: Sequence[Reading]) -> list[str]:
    return [f"{reading.name}: {note}" for reading in readings for note in reading.notes][:10]


def model_states(
    tally: Tally, definition: Definition, options: ReadOptions
) -> tuple[tuple[str, ...], list[str]]:
    """The data's states in the model's order, and notes on what that took for granted."""
    protein = any(reading.alphabet == "protein" for reading in tally.readings)
    options = options._replace(groups=options.groups or tally.treatment.groups)
    states = match_states(
        definition, tally.states, options, tally.where + " holds protein" * protein
    )
    notes = []
    if definition.states.ordered and not tally.chosen:
        notes.append(
            f"the states were taken to run from {states[0]} to {states[-1]}, as seen; "
            "if there are others, list them all with --states"
        )
    if tally.treatment.both_strands:
        notes.append(
            "both strands are counted, but the errors are those of one: it is the same data"
        )
    return states, notes


def prepare(tally: Tally, definition: Definition, options: ReadOptions) -> tuple[Tally, list[str]]:
    """Pooled counts on the model's states, with notes."""
    stack = tally.stack
    if not stack.total(2)[0]:
        symbols, skipped = counted(int(stack.total(1)[0]), "symbol"), int(stack.skipped[0])
        raise DataError(
            f"{tally.where}: no transitions to fit ({symbols}, {skipped:,} skipped, read as "
            f"{tally.readings[0].format}); a chain needs two usable symbols in a row"
        )
    states, notes = model_states(tally, definition, options)
    if aligned := [reading.name for reading in tally.readings if reading.aligned]:
        notes.append(
            f"{aligned[0]} looks like an alignment; `fit` reads along each sequence, and "
            "`mlplql distance` compares them site by site"
        )
    return tally.arranged(states, options), input_notes(tally.readings) + notes


def fit_pooled(tally: Tally, plan: FitPlan) -> list[dict[str, Any]]:
    """For each method, a record of columns with one row."""
    check_width(tally, plan.methods)
    tally, notes = prepare(tally, plan.definition, plan.options)
    estimator = plan.estimator(tally.states)
    inputs = {"inputs": [reading.described() for reading in tally.readings]}
    return [
        fit_columns(estimator, method, estimator.fit(tally.stack, method), tally.stack, notes)
        | inputs
        for method in plan.methods
    ]
