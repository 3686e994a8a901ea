"""Words to codes: a dictionary that asks for what it lacks, and lends the kernel what it knows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mlplql import kernels, limits
from mlplql.arrays import Array


class Lookup(dict[Any, int]):
    def __init__(self, ask: Callable[[Any], int]) -> None:
        self._ask = ask
        self._packed = (-1, b"", np.zeros(0, np.uint16))

    def __missing__(self, token: Any) -> int:
        if len(self) > 100 * limits.STATES:
            self.clear()  # `--group rest=*` accepts any number of different words
        self[token] = code = self._ask(token)
        return code

    def quickly(self, lines: bytes, separator: bytes, line_code: int) -> Array | None:
        """The codes of the words, each of which ends in the separator or a line feed.

        None if any is new. `line_code` is added after each line, unless it is −1.
        """
        if len(self) > 4 * limits.STATES or not separator.isascii():
            return None
        if self._packed[0] != len(self):
            known = {token: code for token, code in self.items() if b"\n" not in token}
            values = np.array(list(known.values()), np.uint16)
            self._packed = len(self), b"\n".join([*known, b""]), values
        codes = np.empty(2 * len(lines), np.uint16)
        written = kernels.active.code_words(
            lines, *self._packed[1:], ord(separator), line_code, codes
        )
        return None if written < 0 else codes[:written]
