"""The counts of whole inputs, with named states and an account of how they were read."""

from collections.abc import Iterable, Sequence
from math import gcd
from typing import NamedTuple

from mlplql.counts.counter import Counter, Width
from mlplql.counts.sample import InputSample, SamplePool
from mlplql.counts.stack import CountStack
from mlplql.counts.weights import Basis
from mlplql.errors import DataError
from mlplql.limits import LONG_RUN
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions, Treatment
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Reading
from mlplql.text import listing, natural_order, quoted

_OPTIONS: tuple[str, ...] = (
    opt.group,
    opt.missing,
    opt.skip_masked,
    opt.both_strands,
    opt.case_sensitive,
)
_OPTIONS += (opt.breaks,)


class Tally(NamedTuple):
    """`chosen` is how many of the first states the user put in order (--states or --group).

    `sample` has one for each input. It is empty unless it was asked for, and for stored counts.
    `stack` has one row, or one for each phase.
    """

    states: tuple[str, ...]
    chosen: int
    stack: CountStack
    readings: tuple[Reading, ...]
    treatment: Treatment
    sample: tuple[InputSample, ...] = ()
    basis: Basis = Basis.OBSERVED

    @property
    def where(self) -> str:
        """The inputs' names, with which an error begins."""
        return listing((reading.name for reading in self.readings), 3)

    def require_observed(self, what: str) -> None:
        """Raise a DataError if these are amounts or weighted samples, which `what` cannot use."""
        if self.basis is not Basis.OBSERVED:
            raise self.basis.refusal(self.where, what)

    def in_phases(self, phases: int) -> "Tally":
        """With so many, if the counts allow that; 0 is as many as they have."""
        if phases and self.stack.height % phases:
            raise DataError(
                f"{self.where}: these counts do not have {phases:,} phases; give the sequences, or "
                f"count them with {opt.phases(phases)}"
            )
        return self._replace(stack=self.stack.in_phases(phases or self.stack.height))

    def arranged(self, states: Sequence[str], options: ReadOptions) -> "Tally":
        """The same counts on a list of states that includes these."""
        places = places_in(states, self.states, options, "an input")
        return self._replace(states=tuple(states), stack=self.stack.moved(places, len(states)))


def places_in(
    states: Sequence[str], own: Sequence[str], options: ReadOptions, name: str
) -> list[int]:
    """The index in `states` of each of `own`, which are those of the input `name`."""
    places = {options.fold(state): k for k, state in enumerate(states)}
    if others := [state for state in own if options.fold(state) not in places]:
        raise DataError(
            f"{name} has states that the first input lacks ({listing(others)}); fit it apart, or "
            f"list all with {opt.states}"
        )
    return [places[options.fold(state)] for state in own]


def finish(counter: Counter, coder: Coder, reading: Reading) -> Tally:
    stack = counter.finish(len(coder.states))
    if not coder.states:
        stack = stack._replace(size=0, tables=tuple(table[:, :0] for table in stack.tables))
    return labelled(stack, coder, reading)._replace(basis=counter.weights.basis(coder.options))


def labelled(stack: CountStack, coder: Coder, reading: Reading) -> Tally:
    """From counts in the coder's codes."""
    if coder.options.both_strands and stack.copies == 1:
        stack = stack.with_reverse(coder.complements(reading.name))
    tally = Tally(tuple(coder.states), coder.in_order, stack, (reading,), coder.options.treatment())
    return tally.arranged(coder.ordered_states(), coder.options)


def merge(tallies: Iterable[Tally], options: ReadOptions, width: Width = LONG_RUN) -> Tally:
    """Pool exactly; the result has every state that any part has."""
    parts = iter(tallies)
    total = next(parts)
    readings, pooling = list(total.readings), PoolingCheck(options)
    pooling.admit(total)
    pool = SamplePool()
    pool.add(total.sample)
    for part in parts:
        pooling.admit(part)
        if part.stack.height != total.stack.height:
            raise DataError(
                f"{part.where} and {total.where} differ in their phases; say how many to keep, as "
                f"in {opt.phases(gcd(part.stack.height, total.stack.height))}"
            )
        pool.add(part.sample)
        if part.states != total.states:
            known = {options.fold(state) for state in total.states}
            states = [*total.states, *(s for s in part.states if options.fold(s) not in known)]
            states[total.chosen :] = natural_order(states[total.chosen :])
            widest = LONG_RUN if isinstance(width, int) else width(len(states))
            total, part = (
                one._replace(stack=one.stack.narrowed(widest)).arranged(states, options)
                for one in (total, part)
            )
        stack = total.stack.plus(part.stack)
        total = total._replace(stack=stack, basis=max(total.basis, part.basis))
        readings += part.readings
    check_first_phases(readings, total.stack.height)
    return total._replace(readings=tuple(readings), sample=pool.samples())


def check_first_phases(readings: Sequence[Reading], phases: int) -> None:
    """Each table's earliest time has phase 1, so those must lie whole turns apart."""
    timed = [(own.name, own.timeline) for own in readings if own.timeline and phases > 1]
    for name, own in timed[1:]:
        first, step = timed[0][1], timed[0][1].step or 1
        turns = (own.ticks[0] - first.ticks[0]) / step / phases
        if abs(turns - round(turns)) * phases > 0.3 or abs((own.step or 1) / step - 1) > 0.01:
            raise DataError(
                f"{name} begins at {quoted(own.names[0])} and {timed[0][0]} at "
                f"{quoted(first.names[0])}, in another phase or by other steps; put their rows in "
                "one table"
            )


class PoolingCheck:
    """Refuses counts that do not mean the same as those before them."""

    def __init__(self, options: ReadOptions) -> None:
        self._fold = options.fold
        self._first: tuple[str, Treatment] | None = None
        self._alphabets: dict[str, tuple[str, set[str]]] = {}

    def admit(self, tally: Tally) -> None:
        self._first = name, treatment = self._first or (tally.where, tally.treatment)
        for option, mine, theirs in zip(_OPTIONS, tally.treatment, treatment, strict=True):
            if mine != theirs:
                raise DataError(
                    f"{tally.where} and {name} were not counted with the same {option}; count them "
                    "again alike, or give the same option here"
                )
        # N cannot be a gap in one file and a state in the next.
        alphabet = max((r.alphabet for r in tally.readings), key=lambda a: a != "symbols")
        self._alphabets.setdefault(alphabet, (tally.where, set()))[1].update(
            map(self._fold, tally.states)
        )
        for narrow, title in (("dna", "DNA"), ("protein", "protein")):
            name, allowed = self._alphabets.get(narrow, ("", set()))
            for other, symbols in self._alphabets.values() if name else ():
                if symbols - allowed:
                    raise DataError(
                        f"{name} holds {title} but {other} has the symbols "
                        f"{listing(sorted(symbols - allowed))}; fit them apart, or say what they "
                        f"hold with {opt.alphabet}"
                    )
