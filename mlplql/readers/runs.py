"""What reading gives: blocks of coded symbols, and an account of how they were read."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.readers.recode.coder import Coder

if TYPE_CHECKING:
    from mlplql.readers.columns import Column, Labels


class Block(NamedTuple):
    """Codes in order; a skipped symbol keeps its place, with a code that no state has.

    `starts` are the places where a record begins, and `names` gives those records' names.
    A table's block may also have `weights`, `groups` and further `columns`, with one value for each
    record, and then holds only whole records. So does one with `times`, which has each symbol's on
    the input's `Timeline`.
    """

    codes: Array
    starts: Array
    names: Callable[[], list[str]]
    weights: Array | None = None
    groups: "Labels | None" = None
    columns: "dict[int, Column] | None" = None
    times: Array | None = None


class Timeline(NamedTuple):
    """The distinct times of a panel, in order, as numbers (dates in seconds) and as written.

    A block's `times` are places among these. With a `step` they are numbers of steps after the
    first, which is then the only one that is kept here.
    """

    ticks: Array
    names: Sequence[str]
    are_dates: bool = False
    step: float | None = None


class Reading(NamedTuple):
    """How one input was read, for the report."""

    name: str
    format: str
    alphabet: str
    records: int
    notes: tuple[Note, ...] = ()
    aligned: bool = False
    timeline: Timeline | None = None

    @property
    def read_as(self) -> str:
        """As in "DNA, FASTA"."""
        title = {"dna": "DNA", "protein": "protein"}.get(self.alphabet)
        return f"{title}, {self.format}" if title else self.format

    def described(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("name", "format", "alphabet", "records")}


class Sequences(NamedTuple):
    """What a reader gives. The last three are complete once the blocks are spent."""

    format: str
    coder: Coder
    blocks: Iterator[Block]
    notes: Callable[[], list[Note]] = list
    aligned: Callable[[], bool] = bool
    timeline: Callable[[], Timeline | None] = lambda: None
