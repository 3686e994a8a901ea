"""Simulated codes as FASTA or plain symbols."""

from collections.abc import Iterable, Iterator

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.text import quoted

LINE = 60


class Speller:
    def __init__(self, states: tuple[str, ...], form: str) -> None:
        self.fasta = form == "fasta"
        self._letters = None
        if all(
            len(s) == 1 and s.isascii() and s.isprintable() and s not in " ,;>#" for s in states
        ):
            self._letters = "".join(states).encode().ljust(256)
        elif self.fasta:
            raise UsageError("FASTA needs states of one character each; use --format plain")
        self._separator = "\t" if any(" " in s for s in states) else " "
        if odd := [s for s in states if not s.isprintable() or set(s) & set(",;")]:
            raise UsageError(f"the state {quoted(odd[0])} could not be read back; use --states")
        self._words = np.array(states, dtype=object)

    def record(self, header: str, blocks: Iterable[Array]) -> Iterator[bytes]:
        if self._letters is None:
            for k, codes in enumerate(blocks):
                yield (
                    self._separator * bool(k) + self._separator.join(self._words[codes])
                ).encode()
            yield b"\n"
            return
        spelled = (codes.astype(np.uint8).tobytes().translate(self._letters) for codes in blocks)
        if self.fasta:
            yield f">{header}\n".encode()
            yield from _wrapped(spelled)
        else:
            yield from spelled
            yield b"\n"


def _wrapped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        rest += piece
        if lines := len(rest) // LINE:
            page = np.full((lines, LINE + 1), ord("\n"), np.uint8)
            page[:, :LINE] = np.frombuffer(rest, np.uint8, lines * LINE).reshape(lines, LINE)
            rest = rest[lines * LINE :]
            yield page.tobytes()
    if rest:
        yield rest + b"\n"
