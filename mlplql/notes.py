"""A note is a code with its data. Only `report/messages/wording.py` turns it into words."""

from collections.abc import Hashable, Iterable
from itertools import islice
from typing import NamedTuple

from mlplql.text import listing


class Note:
    """`subjects` say what it is about, such as a file or a method, where that is not plain."""

    __slots__ = ("code", "data", "subjects")

    def __init__(self, code: str, /, **data: Hashable) -> None:
        self.code, self.data = code, data
        self.subjects: tuple[str, ...] = ()

    def about(self, subject: str) -> "Note":
        result = Note(self.code, **self.data)
        result.subjects = (subject, *self.subjects)
        return result

    def _key(self) -> Hashable:
        return self.code, tuple(self.data.items()), self.subjects

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Note) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"Note{self._key()}"


class Names(NamedTuple):
    """The first few of `total` names, of which there may be millions."""

    first: tuple[str, ...]
    total: int

    @classmethod
    def of(cls, names: Iterable[str], total: int | None = None, most: int = 8) -> "Names":
        """With `total`, only the names that are kept are taken from `names`."""
        if total is None:
            names = list(names)
            total = len(names)
        return cls(tuple(islice(names, most)), total)


def listed(names: Names) -> str:
    """The first few as text, with how many more there are."""
    return listing(names.first, len(names.first), total=names.total)


def first_of_each_kind(notes: Iterable[Note], few: int = 10) -> list[Note]:
    """The first few, and after those the first of each kind, so that no warning is lost."""
    kept, seen = list[Note](), set[str]()
    for note in notes:
        if len(kept) < few or note.code not in seen:
            kept.append(note)
        seen.add(note.code)
    return kept
