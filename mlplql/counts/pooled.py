"""The counts of whole inputs, with named states and an account of how they were read."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mlplql.counts.counter import Counter
from mlplql.counts.stack import CountStack
from mlplql.errors import DataError
from mlplql.readers.alphabet import Coder
from mlplql.readers.options import ReadOptions
from mlplql.readers.sequences import Reading, open_sequences
from mlplql.readers.sources import Source
from mlplql.text import listing, natural_order


class Tally(NamedTuple):
    """`chosen` is how many of the first states the user put in order (--states or --group)."""

    states: tuple[str, ...]
    chosen: int
    stack: CountStack
    readings: tuple[Reading, ...]

    def arranged(self, states: Sequence[str], options: ReadOptions) -> "Tally":
        """The same counts on a list of states that includes these."""
        places = {options.fold(state): k for k, state in enumerate(states)}
        stack = self.stack.moved([places[options.fold(s)] for s in self.states], len(states))
        return self._replace(states=tuple(states), stack=stack)


def count_source(source: Source, options: ReadOptions, width: int) -> Tally:
    sequences = open_sequences(source, options)
    counter, coder = Counter(width), sequences.coder
    for block in sequences.blocks:
        counter.add(block.codes, block.starts, len(coder.states))
    return finish(counter, coder, sequences.reading(counter.records))


def finish(counter: Counter, coder: Coder, reading: Reading) -> Tally:
    stack = counter.finish(len(coder.states))
    if not coder.states:
        stack = stack._replace(size=0, tables=tuple(table[:, :0] for table in stack.tables))
    tally = Tally(tuple(coder.states), coder.chosen, stack, (reading,))
    return tally.arranged(coder.ordered_states(), coder.options)


def merge(tallies: Iterable[Tally], options: ReadOptions) -> Tally:
    """Pool exactly; the result has every state that any part has."""
    parts = iter(tallies)
    total = next(parts)
    readings = list(total.readings)
    witnesses = {reading.alphabet: (reading.name, total.states) for reading in readings}
    for part in parts:
        for reading in part.readings:
            _check_alphabets(witnesses, reading, part.states, options)
        known = {options.fold(state) for state in total.states}
        states = [*total.states, *(s for s in part.states if options.fold(s) not in known)]
        states[total.chosen :] = natural_order(states[total.chosen :])
        total, part = total.arranged(states, options), part.arranged(states, options)
        total = total._replace(stack=total.stack.plus(part.stack))
        readings += part.readings
    return total._replace(readings=tuple(readings))


def _check_alphabets(
    witnesses: dict[str, tuple[str, tuple[str, ...]]],
    reading: Reading,
    states: tuple[str, ...],
    options: ReadOptions,
) -> None:
    """N cannot be a gap in one file and a state in the next."""
    name, seen = witnesses.get(reading.alphabet, (reading.name, ()))
    if not set(states) <= set(seen):
        witnesses[reading.alphabet] = reading.name, tuple(dict.fromkeys(seen + states))
    for narrow in {"dna", "protein"} & witnesses.keys():
        name, seen = witnesses[narrow]
        allowed = {options.fold(state) for state in seen}
        for alphabet, (other, symbols) in witnesses.items():
            strangers = [s for s in symbols if options.fold(s) not in allowed]
            if strangers and alphabet != narrow:
                raise DataError(
                    f"{name} holds {narrow.replace('dna', 'DNA')} but {other} has the symbols "
                    f"{listing(strangers)}; fit them apart, or say what they hold with --alphabet"
                )
