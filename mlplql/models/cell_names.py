"""The names of a large saturated chain's parameters, spelled only when they are asked for."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import Any

MANY = 2**16


class CellNames(Sequence[str]):
    """PREFIX_CONTEXT_STATE for each context and each state but the last; then the names `later`.

    A context's states have `joint` between them.
    """

    def __init__(
        self, prefix: str, states: Sequence[str], memory: int, joint: str, later: Sequence[str] = ()
    ) -> None:
        self._parts = prefix, states, memory, joint
        self._cells, self._later = len(states) ** memory * (len(states) - 1), list(later)

    def followed_by(self, later: Sequence[str]) -> "CellNames":
        return CellNames(*self._parts, later)

    def __len__(self) -> int:
        return int(self._cells) + len(self._later)

    def __iter__(self) -> Iterator[str]:
        return chain(self._from_row(0), self._later)

    def _from_row(self, row: int) -> Iterator[str]:
        prefix, states, memory, joint = self._parts
        heads, tails = (
            list(map(joint.join, product(states, repeat=own)))
            for own in (memory // 2, memory - memory // 2)
        )
        endings = [f"{tail}_{state}" for tail in tails for state in states[:-1]]
        first, skipped = divmod(row, len(tails))
        starts = (f"{prefix}_{head}{joint * bool(head)}" for head in heads[first:])
        names = chain.from_iterable([start + end for end in endings] for start in starts)
        return islice(names, skipped * (len(states) - 1), None)

    def __getitem__(self, place: Any) -> Any:
        prefix, states, memory, joint = self._parts
        found = range(len(self))[place]
        if isinstance(found, range):
            if found == range(self._cells):
                return self.followed_by(())
            if found.step != 1 or len(found) < 100 or found.stop > self._cells:
                return [self[k] for k in found]
            row, column = divmod(found.start, len(states) - 1)
            return list(islice(self._from_row(row), column, column + len(found)))
        if found >= self._cells:
            return self._later[found - self._cells]
        row, column = divmod(found, len(states) - 1)
        context = (states[row // len(states) ** k % len(states)] for k in reversed(range(memory)))
        return f"{prefix}_{joint.join(context)}_{states[column]}"

    def __contains__(self, name: object) -> bool:
        is_like = str(name).startswith(f"{self._parts[0]}_")
        return name in self._later or (is_like and str(name) in self._from_row(0))

    def index(self, name: Any, start: int = 0, stop: int | None = None) -> int:
        if name in self._later:
            return int(self._cells) + self._later.index(name)
        return list(self).index(name, start)
