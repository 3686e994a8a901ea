"""Simulated codes as FASTA or plain symbols."""

import sys
from collections.abc import Iterable, Iterator

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.options.mentions import opt
from mlplql.text import quoted

LINE = 60
_ENDLESS = sys.maxsize // 2


class Speller:
    def __init__(self, states: tuple[str, ...], form: str) -> None:
        self.fasta = form == "fasta"
        self._letters = None
        if all(
            len(s) == 1 and s.isascii() and s.isprintable() and s not in " ,;>#" for s in states
        ):
            self._letters = "".join(states).encode().ljust(256)
        elif self.fasta:
            raise UsageError(f"FASTA needs states of one character each; use {opt.format('plain')}")
        self._separator = "\t" if any(" " in s for s in states) else " "
        if odd := [s for s in states if not s.isprintable() or set(s) & set(",;")]:
            raise UsageError(f"the state {quoted(odd[0])} could not be read back; use {opt.states}")
        self._words = np.array(states, dtype=object)

    def record(self, header: str, blocks: Iterable[Array]) -> Iterator[bytes]:
        if self._letters is None:
            for k, codes in enumerate(blocks):
                yield (
                    self._separator * bool(k) + self._separator.join(self._words[codes])
                ).encode()
            yield b"\n"
            return
        if self.fasta:
            yield f">{header}\n".encode()
        column, line = 0, LINE if self.fasta else _ENDLESS
        for codes in blocks:
            yield kernels.active.spell(
                np.ascontiguousarray(codes, np.uint16), self._letters, column, line
            )
            column = (column + len(codes)) % line
        if column:
            yield b"\n"
