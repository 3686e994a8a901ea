"""The NumPy twins of the kernels in table_module.c."""

import numpy as np

from mlplql.arrays import Array


def split_rows(
    data: bytes, separator: int, width: int, probe: int, heading: bytes, edges: Array, /
) -> int:
    """Fill `edges`, so that cell k is data[edges[k] : edges[k + 1] − 1], and return the rows.

    It returns −1 unless every line is a plain row of `width` cells: not blank, no footnote, with
    no loose quote, and without `heading` in the column `probe`. The reader then goes row by row,
    with every check, and so here it always declines.
    """
    return -1


def new_vocabulary() -> dict[bytes, int]:
    """It numbers words from 0, in the order that they are met."""
    return {}


def encode_cells(
    known: dict[bytes, int], data: bytes, edges: Array, width: int, columns: Array, codes: Array, /
) -> bytes:
    """codes (rows, columns) gets each cell's number. Returns the new words, each ended by 0xFF."""
    cells = (np.arange(0, len(edges) - 1, width)[:, None] + columns).ravel()
    words = [
        data[begin : end - 1]
        for begin, end in zip(edges[cells].tolist(), edges[cells + 1].tolist(), strict=True)
    ]
    new = [word for word in dict.fromkeys(words) if word not in known]
    known.update(zip(new, range(len(known), len(known) + len(new)), strict=True))
    codes.reshape(-1)[:] = list(map(known.__getitem__, words))
    return b"\xff".join([*new, b""])


def encode_times(
    known: dict[bytes, int],
    data: bytes,
    edges: Array,
    width: int,
    column: int,
    form: int,
    codes: Array,
    remainders: Array,
    /,
) -> bytes:
    """As `encode_cells` for one column, once a part of each time has moved into `remainders`.

    With the form `:` that is the nanoseconds past the hour, and 10:31:07 leaves 10:00:00. With `0`
    it is a whole number, which leaves 0; with `.` or `,` any number, as a float, which leaves 0.0
    or 0,0. A cell may be left as it is, with the remainder 0, and here every one is.
    """
    remainders[:] = 0
    return encode_cells(known, data, edges, width, np.array([column]), codes)


def number_items(data: Array, length: int, codes: Array, /) -> None:
    """Number the different items of `length` bytes from 0, in the order that they are met."""
    _, firsts, places = np.unique(data.view(f"V{length}"), return_index=True, return_inverse=True)
    codes[:] = np.argsort(np.argsort(firsts))[places]
