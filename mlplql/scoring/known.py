"""A chain whose probabilities are known: from counts, from a saved fit, or as they are given."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array
from mlplql.counts.tally import Tally
from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.text import listing, quoted

FORMS = "the JSON of a fit, a count file, a MEME background or a matrix"
_FIT_SCHEMAS = "mlplql.fit/1", "mlplql.fit/2"
_ROUNDED = 0.011  # how far from 1 a saved fit's row may sum


class ChainOptions(NamedTuple):
    """The first three are for chains from counts, and `reading` is for a matrix.

    usual_order  That of a chain from a count file, if `order` is None; else the most it allows.
    beside_data  `reading` is meant for the data too, so a chain takes only what applies to it.
    phases       Those of the chains that have any; None is all that they have.
    """

    order: int | None = None
    pseudocount: float = 0.0
    interpolate: bool = False
    reading: ReadOptions = ReadOptions()
    usual_order: int | None = None
    beside_data: bool = False
    phases: int | None = None


class KnownChain(NamedTuple):
    """matrix  (S^R, S), R ≥ 1; a row of NaN is unknown. With the `order` 0 its rows are alike.
    tally   The counts that it was made from, if any.
    record  The saved fit that it was taken from, if any.
    noise   What its log-likelihood of new data is expected to lose to its own sampling error, in
            nats a symbol.
    later   If chains take turns: those of phase 2 and on. `matrix` is then that of phase 1.
    """

    name: str
    states: tuple[str, ...]
    matrix: Array
    order: int
    notes: tuple[Note, ...] = ()
    tally: Tally | None = None
    record: Mapping[str, Any] | None = None
    noise: float = 0.0
    later: tuple[Array, ...] = ()

    @property
    def matrices(self) -> tuple[Array, ...]:
        """One for each phase."""
        return self.matrix, *self.later

    @property
    def memory(self) -> int:
        return chain.memory_of(self.matrix)


def ratios(windows: Array, size: int, order: int, pseudocount: float = 0.0) -> Array:
    """P, from the counts of windows of order + 1 symbols."""
    steps: Array = np.add(windows.reshape(-1, size), pseudocount, dtype=float)
    visits = np.einsum("ab->a", steps)
    visits[visits == 0] = np.nan
    steps /= visits[:, None]
    return steps if order else steps.repeat(size, 0)


def from_counts(tally: Tally, name: str, options: ChainOptions) -> KnownChain:
    """By ML, unless the options ask for a pseudocount or for interpolation."""
    if tally.stack.height > 1:
        tally = tally.in_phases(options.phases or 0)
    stack, order = tally.stack, options.order
    if order is None:
        order = min(options.usual_order or stack.width, stack.width - 1)
    if order >= stack.width:
        raise DataError(
            f"{tally.where}: the order {order} needs windows of {order + 1} symbols, and these go "
            f"up to {stack.width}; count them with {opt.width(order + 1)}"
        )
    if stack.size < 2 or not stack.tables[order].any():
        raise DataError(f"{tally.where}: a chain needs transitions between two states or more")
    matrices, noise = [], 0.0
    for phase, windows in enumerate(stack.tables[order]):
        if options.interpolate:
            from mlplql.scoring.interpolation import interpolated

            matrix = interpolated([own[phase] for own in stack.tables[: order + 1]], stack.size)
            matrices.append(matrix if order else matrix.repeat(stack.size, 0))
        else:
            matrices.append(ratios(windows, stack.size, order, options.pseudocount))
    if not options.interpolate:
        windows = stack.tables[order]
        noise = _noise(windows.reshape(-1, stack.size), int((windows == 1).sum()))
    first, *later = matrices
    return KnownChain(
        name, tally.states, first, order, tally=tally, noise=noise, later=tuple(later)
    )


def _noise(cells: Array, singles: int, total: float | None = None) -> float:
    """Half a nat for each probability that was estimated, as in AIC; and one for each transition
    seen once, which stands for those not seen at all (Good, 1953). That over the number seen."""
    free = np.count_nonzero(cells) - np.count_nonzero(np.einsum("ab->a", cells))
    return float((free / 2 + singles) / (total or cells.sum()))


def from_fits(
    records: Sequence[Mapping[str, Any]], name: str, where: str, options: ChainOptions
) -> KnownChain:
    """From what `fit --format json` prints: one fit, or one for each phase."""
    phases = records[0].get("phases", 1)
    if phases == 1 and len(records) > 1:
        raise DataError(f"{where}: this holds {len(records):,} fits of one name; keep one")
    chains = [_from_fit(record, name, where) for record in records]
    if phases != 1 and options.phases not in (None, phases):
        raise DataError(
            f"{where}: this fit has {phases} phases, and here a chain needs {options.phases}; give "
            "a count file in its place"
        )
    numbers = [record.get("phase", 1) for record in records]
    if phases != len(records) or numbers != list(range(1, len(records) + 1)):
        raise DataError(f"{where}: a chain needs the fits of all its {phases} phases, in order")
    return of_order(taking_turns(chains), options.order, where)


def taking_turns(chains: Sequence[KnownChain]) -> KnownChain:
    """One chain, whose phases are these. It has the first one's name, and its order of states."""
    first, *others = chains
    if not others:
        return first
    for one in chains:
        if one.later or sorted(one.states) != sorted(first.states) or one.memory != first.memory:
            raise DataError(
                f"the chains of the phases need the same states and order, and no phases of their "
                f"own; {quoted(one.name)} does not go with {quoted(first.name)}"
            )
    return first._replace(
        later=tuple(in_order_of(one._replace(record=None), first.states).matrix for one in others),
        order=max(one.order for one in chains),
        notes=tuple(note for one in chains for note in one.notes),
        noise=sum(one.noise for one in chains) / len(chains),
        tally=None,
    )


def _from_fit(record: Mapping[str, Any], name: str, where: str) -> KnownChain:
    if record.get("lag", 1) != 1:
        raise DataError(
            f"{where}: this fit has a lag, and {opt.chain} takes a chain of single steps"
        )
    if record.get("schema") not in _FIT_SCHEMAS:
        newer = str(record.get("schema")).startswith("mlplql.fit/")
        raise DataError(
            f"{where}: "
            + (
                "this fit is from a newer mlplql; upgrade"
                if newer
                else f"{opt.chain} takes {FORMS}"
            )
        )
    if record.get("status") in ("impossible", "not-converged") or record.get("matrix") is None:
        why = "is of a joint model" if record.get("joint") else f"is {record.get('status')}"
        raise DataError(f"{where}: this fit {why}, and gives no chain")
    try:
        states = tuple(map(str, record["states"]))
        matrix = _checked(np.array(record["matrix"], float), states, where)
        order = 0 if record.get("order") == 0 else chain.memory_of(matrix)
        noise, seen = 0.0, float(record.get("transitions") or 0)
        if seen > 0:
            by_parameters = len(record.get("parameters", ())) / 2 / seen
            noise = min(by_parameters, _noise(np.nan_to_num(matrix), 0, seen))
    except (KeyError, TypeError, ValueError):
        raise DataError(
            f"{where}: this fit is damaged; its states or matrix cannot be read"
        ) from None
    unit = str(record.get("time_unit") or "unit of time")
    notes = (Note("one-unit-steps", name=name, unit=unit),) * (record.get("rates") is not None)
    return KnownChain(name, states, matrix, order, notes, record=record, noise=noise)


def _checked(matrix: Array, states: Sequence[str], where: str) -> Array:
    """With each known row made to sum to 1 exactly."""
    size = len(states)
    shapes = [(size**memory, size) for memory in range(1, 25)]
    if size < 2 or len(set(states)) < size or matrix.shape not in shapes:
        raise DataError(f"{where}: a chain needs two states or more, and a row for each context")
    totals = matrix.sum(1)
    if (matrix < 0).any() or (np.abs(totals - 1) > _ROUNDED).any():
        raise DataError(f"{where}: each row must hold probabilities that sum to 1")
    result: Array = matrix / totals[:, None]
    return result


def of_order(known: KnownChain, order: int | None, where: str) -> KnownChain:
    """Probabilities have their own order, which `order` can only confirm."""
    if order == 0 and known.memory == 1 and all((own == own[0]).all() for own in known.matrices):
        return known._replace(order=0)
    if order not in (None, known.memory):
        raise UsageError(f"{where} has the order {known.order}; {opt.order} is for counts")
    return known if order is None else known._replace(order=order)


def in_order_of(known: KnownChain, states: Sequence[str] | None) -> KnownChain:
    """With its states as --states lists them."""
    if states is None or tuple(states) == known.states:
        return known
    if sorted(states) != sorted(known.states) or known.record is not None:
        raise UsageError(
            f"{opt.states} names the states of a matrix without labels, or puts those of a matrix "
            f"or of counts in order; {quoted(known.name)} has {listing(known.states, 24)}"
        )
    places, axes = [known.states.index(state) for state in states], known.memory + 1
    first, *later = (
        own.reshape((len(states),) * axes)[np.ix_(*[places] * axes)].reshape(own.shape)
        for own in known.matrices
    )
    tally = known.tally and known.tally.arranged(states, ReadOptions(case_sensitive=True))
    return known._replace(states=tuple(states), matrix=first, tally=tally, later=tuple(later))
