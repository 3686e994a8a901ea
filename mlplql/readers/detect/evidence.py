"""What a rule can find, and the one function that weighs it."""

from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from mlplql.errors import DataError
from mlplql.notes import Note

T = TypeVar("T")


class Evidence(NamedTuple):
    """Make it with `proof`, `hint` or `no_sense`."""

    proven: bool = False
    reading: Any = None
    note: Note | None = None
    if_literal: Note | None = None
    refusal: str | None = None


def proof(reading: object, note: Note | None = None, if_literal: Note | None = None) -> Evidence:
    """This reading is right, be it the literal one or not. `note` says what was taken.

    `if_literal` is the warning to give where --literal sets the proof aside.
    """
    return Evidence(True, reading, note, if_literal)


def hint(note: Note) -> Evidence:
    """Another reading may be meant. The note names the option that gives it."""
    return Evidence(note=note)


def no_sense(refusal: str, if_literal: Note | None = None) -> Evidence:
    """The literal reading will not do, and no other is proved. `refusal` says what to type."""
    return Evidence(refusal=refusal, if_literal=if_literal)


class Verdict(NamedTuple, Generic[T]):
    reading: T
    notes: tuple[Note, ...] = ()


def weigh(
    as_written: T,
    evidence: Iterable[Evidence | None],
    *,
    name: str,
    said: T | None = None,
    literal: bool = False,
) -> Verdict[T]:
    """Answer one question about the input called `name`.

    1. What is `said`, by the user or else by the data's own types, wins.
    2. The reading `as_written` stands unless a rule proves another. With `literal` it stands.
    3. On a hint it stands too, with the first hint's note.
    4. If a rule finds that it makes no sense, the input is refused.

    The evidence is taken in order, and no further than the first proof.
    """
    if said is not None:
        return Verdict(said)
    hints: list[Note] = []
    for found in filter(None, evidence):
        if not found.proven and found.refusal is None:
            hints += filter(None, [found.note])
        elif literal:
            return Verdict(as_written, (found.if_literal,) if found.if_literal else ())
        elif found.refusal is not None:
            raise DataError(f"{name}: {found.refusal}")
        else:
            return Verdict(found.reading, (found.note,) if found.note else ())
    return Verdict(as_written, () if literal else tuple(hints[:1]))
