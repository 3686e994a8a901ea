"""Words to codes: a dictionary that asks for what it lacks, and lends the kernel what it knows."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from mlplql import kernels, limits
from mlplql.arrays import Array
from mlplql.readers.recode.coder import SKIP
from mlplql.readers.words import clean_symbol


class Lookup(dict[Any, int]):
    def __init__(self, ask: Callable[[Any], int]) -> None:
        self._ask = ask
        self._packed = (-1, b"", np.zeros(0, np.uint16))

    def __missing__(self, token: Any) -> int:
        if len(self) > 100 * limits.STATES:
            self.clear()  # `--group rest=*` accepts any number of different words
        self[token] = code = self._ask(token)
        return code

    def quickly(
        self,
        lines: bytes,
        delimiter: str,
        column: int,
        width: int,
        avoid: Collection[str] = (),
        line_code: int = -1,
    ) -> Array | None:
        """The codes of one column of whole lines, or with column −1 of every word.

        None if they hold anything new or irregular, or one of the cells to `avoid`.
        """
        if (
            len(self) > 4 * limits.STATES
            or not delimiter.isascii()
            or (column >= 0 and (delimiter == " " or b"\xc2\xa0" in lines))
        ):
            return None
        if column >= 0 and SKIP in self.values() and _blank_row(lines, delimiter):
            return None
        if self._packed[0] != len(self):
            if column < 0:
                known = {token: code for token, code in self.items() if b"\n" not in token}
            else:
                known = {
                    spelling.encode(): code
                    for cell, code in self.items()
                    if "\n" not in cell and clean_symbol(cell) not in (avoid if width > 1 else [""])
                    for spelling in (
                        '"' + cell.replace('"', '""') + '"',
                        *[cell, " " + cell] * ('"' not in cell),
                    )
                }
            self._packed = (
                len(self),
                b"\n".join([*known, b""]),
                np.array(list(known.values()), np.uint16),
            )
        codes = np.empty(2 * len(lines), np.uint16)
        written = kernels.active.code_cells(
            lines, *self._packed[1:], ord(delimiter), column, width, line_code, codes
        )
        return None if written < 0 else codes[:written]


def _blank_row(lines: bytes, delimiter: str) -> bool:
    """An empty cell is a missing value, but a row of nothing else is no row at all."""
    return b"\n\n" in (b"\n" + lines).translate(None, f'{delimiter} \t"\x1a'.encode())
