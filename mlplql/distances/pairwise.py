"""One kind of distance over an alignment's pairs, block by block."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.kinds import NOTES, Flag, Measured, measure
from mlplql.distances.pairs import Pairs, Planes, pair_blocks
from mlplql.errors import DataError
from mlplql.forks import in_forks
from mlplql.inference.methods import Method
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.parallel import Advance, Spread, in_order
from mlplql.readers.alignment import Alignment
from mlplql.text import listing

if TYPE_CHECKING:
    from mlplql.distances.symmetry import SymmetryTest
    from mlplql.inference.estimator import Estimator
    from mlplql.inference.results import FitStack

_ROWS_AT_ONCE = 128
R = TypeVar("R")
_UNDEFINED = (
    Flag.NO_SITES
    | Flag.ABSENT
    | Flag.SINGULAR
    | Flag.TOO_FAR
    | Flag.NOT_CONVERGED
    | Flag.IMPOSSIBLE
)


_TRIED = 200  # pairs


class PairBlock(NamedTuple):
    """Some pairs, one a row. `fits` are the model's, and `symmetry` the tests, if asked for."""

    first: Array
    second: Array
    sites: Array
    measured: Measured
    fits: "FitStack | None"
    symmetry: "dict[str, SymmetryTest]"


class PairwiseDistances:
    def __init__(
        self,
        alignment: Alignment,
        kind: str,
        *,
        level: float,
        model: "tuple[Estimator, Method] | None" = None,
        reference: int | None = None,
        threads: int = 1,
    ) -> None:
        self._alignment, self.names, self.states = alignment, alignment.names, alignment.states
        self.kind, self.level, self.model = kind, level, model
        self.reference, self.threads = reference, threads
        if kind == "k80" and sorted(s.upper().replace("U", "T") for s in self.states) != list(
            "ACGT"
        ):
            raise DataError(
                f"{alignment.reading.name}: k80 needs the four bases, and the states are "
                f"{listing(self.states)}; use another {opt.kind}"
            )
        codes, size = alignment.codes, len(self.states)
        self.sites = codes.shape[1]
        self._planes = Planes(codes, size)
        # A block is a fraction of a second's work, so that memory stays small and Ctrl-C is heard.
        self._block = max(
            1,
            min((2**21 // size**2 if model else 2**17) // size**2, 2**33 // (size**2 * self.sites)),
        )
        self.seen = 0
        self._flagged: Counter[Flag] = Counter()
        self.examples: dict[Flag, tuple[int, int]] = {}

    @property
    def directed(self) -> bool:
        return self.kind == "bh"

    @property
    def rows(self) -> list[str]:
        """The names down the side of `matrix`."""
        return self.names if self.reference is None else [self.names[self.reference]]

    def total(self, *, once: bool) -> int:
        count = len(self.names)
        return count - 1 if self.reference is not None else count * (count - 1) // (1 + once)

    def at_sites(self, sites: Array) -> "PairwiseDistances":
        """The same on these sites, which may repeat, and on one thread."""
        alignment = self._alignment._replace(codes=self._alignment.codes.take(sites, 1))
        return PairwiseDistances(alignment, self.kind, level=self.level, model=self.model)

    def compute(self, pairs: Pairs, *, errors: bool = True, symmetry: bool = False) -> PairBlock:
        tables = self._planes.tables(pairs)
        fits, tests = None, {}
        if self.model:
            from mlplql.distances.modelled import fit_pairs

            measured, fits = fit_pairs(tables, *self.model, errors=errors)
        else:
            measured = measure(tables, self.kind, self.states, self.level if errors else None)
        if symmetry:
            from mlplql.distances.symmetry import symmetry_tests

            tests = symmetry_tests(tables)
        return PairBlock(*pairs, np.einsum("bac->b", tables), measured, fits, tests)

    def blocks(self, *, once: bool, symmetry: bool = False) -> Iterator[PairBlock]:
        return self.each(lambda block: block, in_order, once=once, symmetry=symmetry)

    def each(
        self,
        use: Callable[[PairBlock], R],
        spread: Spread,
        *,
        once: bool,
        errors: bool = True,
        symmetry: bool = False,
    ) -> Iterator[R]:
        """What `use` makes of each block. Each pass starts the count behind `notes` afresh."""

        def work(pairs: Pairs) -> tuple[int, list[tuple[Flag, int, tuple[int, int]]], R]:
            block = self.compute(pairs, errors=errors, symmetry=symmetry)
            flags, flagged = block.measured.flags, []
            for flag in Flag(int(np.bitwise_or.reduce(flags))):
                rows = np.flatnonzero(flags & flag)
                flagged.append((flag, len(rows), (block.first[rows[0]], block.second[rows[0]])))
            return len(flags), flagged, use(block)

        self.seen, self._flagged, self.examples = 0, Counter(), {}
        pairs = pair_blocks(len(self.names), self._block, reference=self.reference, once=once)
        for height, flagged, result in spread(work, pairs, self.threads):
            self.seen += height
            for flag, number, example in flagged:
                self._flagged[flag] += number
                self.examples.setdefault(flag, example)
            yield result

    @property
    def matrix_takes_pairs_once(self) -> bool:
        return self.model is None

    def matrix(self, advance: Advance) -> Array:
        """All the distances, row to column; with a reference, its row alone."""
        count, single = len(self.names), self.reference is not None
        result = np.zeros((1 if single else count, count))
        spread = in_forks if self.model else in_order
        once = self.matrix_takes_pairs_once
        for block in self.each(lambda b: b._replace(fits=None), spread, once=once, errors=False):
            result[0 if single else block.first, block.second] = block.measured.distance
            if once and not single:
                result[block.second, block.first] = block.measured.back
            advance(len(block.first))
        return result

    def notes(self) -> list[Note]:
        """On the pairs of the last pass."""
        lacking = sum(self._flagged[flag] for flag in self._flagged if flag in _UNDEFINED)
        return [
            Note(
                "pairs-flagged",
                number=self._flagged[flag],
                total=self.seen,
                first=self.names[self.examples[flag][0]],
                second=self.names[self.examples[flag][1]],
                undefined=flag in _UNDEFINED,
                why=NOTES[flag],
            )
            for flag in sorted(self._flagged)
        ] + (self.other_kind() if 2 * lacking > self.seen else [])

    def other_kind(self) -> list[Note]:
        """A note that names a kind of distance which exists for more pairs, if there is one.

        A determinant needs every state in both sequences, and a count of differences does not.
        """
        if self.kind == "jc69":
            return []
        pairs = next(pair_blocks(len(self.names), _TRIED, reference=self.reference, once=True))
        distances = measure(self._planes.tables(pairs), "jc69", self.states, None).distance
        own = self.compute(pairs, errors=False).measured.distance
        works = np.isfinite(distances).mean() > max(0.5, float(np.isfinite(own).mean()))
        return [Note("other-kind", kind="jc69", has_model=bool(self.model))] * bool(works)


def average_directions(matrix: Array) -> None:
    """In place, some rows at a time: a transposed copy would double the memory."""
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        rows, end = slice(first, first + _ROWS_AT_ONCE), first + _ROWS_AT_ONCE
        mean = (matrix[rows, :end] + matrix[:end, rows].T) / 2
        matrix[rows, :end], matrix[:end, rows] = mean, mean.T
