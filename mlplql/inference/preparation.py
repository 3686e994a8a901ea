"""From the counts as they were read, to counts that a model and its methods can take."""

from collections.abc import Sequence

from mlplql.counts.tally import Tally
from mlplql.errors import DataError, message_of
from mlplql.inference.methods import Method
from mlplql.inference.settings import Settings
from mlplql.models.definition import Definition
from mlplql.models.states import match_states
from mlplql.notes import Note, first_of_each_kind
from mlplql.options.mentions import opt
from mlplql.readers.detect.symbols import mostly_once
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Reading
from mlplql.text import counted


def check_width(tally: Tally, methods: Sequence[Method], settings: Settings | None = None) -> None:
    """Stored counts may lack what the sequences would give."""
    stack, needs = tally.stack, {method.name: method.width for method in methods}
    if settings and settings.memory:
        needs[opt.memory(settings.memory)] = settings.memory + 1
    for name, width in needs.items():
        if width > stack.width:
            raise DataError(
                f"{tally.where}: {name} needs counts of "
                f"{'triples' if width == 3 else f'windows of {width} symbols'}, and these go up "
                f"to width {stack.width}; give the sequences, or count them with "
                f"{opt.width(width)}"
            )
    if settings and settings.equilibrium_start and not stack.runs.any() and stack.total(2).any():
        raise DataError(
            f"{tally.where}: {opt.equilibrium_start} needs the first states, which a table of "
            "counts lacks"
        )


def check_transitions(tally: Tally, memory: int) -> None:
    """Raise a DataError unless some run has memory + 1 symbols."""
    stack = tally.stack.in_phases(1)
    if not stack.total(memory + 1)[0]:
        symbols, skipped = counted(int(stack.total(1)[0]), "symbol"), int(stack.skipped[0])
        raise DataError(
            f"{tally.where}: no transitions to fit ({symbols}, {skipped:,} skipped, read as "
            f"{tally.readings[0].format}); this chain needs {memory + 1} usable symbols in a row"
            + _guessed(tally)
        )


def check_one_strand(tally: Tally) -> None:
    """Raise a DataError for counts of both strands, which are not independent."""
    if tally.treatment.both_strands:
        raise DataError(
            f"{tally.where}: with {opt.both_strands} the data counts twice, which voids tests and "
            "criteria; use one strand"
        )


def input_notes(readings: Sequence[Reading]) -> list[Note]:
    """On how each was read; of many, only some."""
    return first_of_each_kind(note.about(one.name) for one in readings for note in one.notes)


def notes_on_phases(readings: Sequence[Reading]) -> list[Note]:
    """Which time of a panel has phase 1."""
    return [Note("first-phase", time=own.timeline.names[0]) for own in readings if own.timeline][:1]


def pooled_notes(tally: Tally) -> list[Note]:
    """On each input, and on what only all of them together show."""
    notes = input_notes(tally.readings)
    if tally.stack.height > 1:
        notes += notes_on_phases(tally.readings)
    unnamed = not tally.chosen and all(reading.alphabet == "symbols" for reading in tally.readings)
    return notes + mostly_once(tally.stack.tables[0].sum(0)) if unnamed else notes


def model_states(tally: Tally, definition: Definition, options: ReadOptions) -> tuple[str, ...]:
    """The data's states in the model's order."""
    protein = any(reading.alphabet == "protein" for reading in tally.readings)
    had = tally.treatment
    options = options._replace(groups=options.groups or had.groups, breaks=had.breaks)
    where = f"{tally.where} holds protein" if protein else tally.where
    try:
        return match_states(definition, tally.states, options, where)
    except DataError as error:
        raise DataError(f"{message_of(error)}{_guessed(tally)}") from None


def _guessed(tally: Tally) -> str:
    """For an error, with which the notes on reading are never shown."""
    guessed = (
        any(reading.notes for reading in tally.readings) and not tally.treatment.case_sensitive
    )
    return f" (some of the reading was guessed; {opt.literal} turns that off)" * guessed


def state_notes(tally: Tally, definition: Definition, states: tuple[str, ...]) -> list[Note]:
    """What fitting the model on these states takes for granted."""
    notes = []
    if definition.states.ordered and not tally.chosen:
        notes.append(Note("states-as-seen", first=states[0], last=states[-1]))
    if tally.treatment.both_strands:
        notes.append(Note("both-strands"))
    return notes


def prepare(tally: Tally, definition: Definition, options: ReadOptions) -> tuple[Tally, list[Note]]:
    """Pooled counts on the model's states, with notes."""
    check_transitions(tally, definition.memory)
    states = model_states(tally, definition, options)
    notes = pooled_notes(tally) + state_notes(tally, definition, states)
    if aligned := [reading.name for reading in tally.readings if reading.aligned]:
        notes.append(Note("alignment", name=aligned[0]))
    return tally.arranged(states, options), notes
