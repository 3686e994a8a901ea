"""The names of windows, and their shares as a MEME background model."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.tally import Tally
from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.recode.coder import RESIDUES
from mlplql.text import listing, quoted


def window_names(states: tuple[str, ...], width: int) -> Iterator[str]:
    """In the order of the counts: the last symbol changes fastest."""
    joint = "" if all(len(state) == 1 for state in states) else " "
    return map(joint.join, product(states, repeat=width))


def names_of_windows(places: Array, states: tuple[str, ...], width: int) -> list[str]:
    """Those of some windows, by their places in that order."""
    joint = "" if all(len(state) == 1 for state in states) else " "
    first, last = np.divmod(places, len(states) ** (width // 2))
    heads, tails = (
        np.array(list(window_names(states, own)), object)
        for own in (width - width // 2, width // 2)
    )
    result: list[str] = ((heads + joint)[first] + tails[last]).tolist()
    return result


def meme_background(tally: Tally, pseudocount: float) -> list[str]:
    """Every window of every width, alphabetically, with its share of that width."""
    letters = "".join(sorted(state.upper() for state in tally.states))
    if letters not in ("ACGT", "ACGU", RESIDUES) or len(letters) != len(tally.states):
        raise DataError(
            f"{tally.where}: a MEME background needs the 4 bases or the 20 residues, not "
            f"{listing(tally.states)}"
        )
    stack = tally.stack.moved(
        [letters.index(state.upper()) for state in tally.states], len(letters)
    )
    lines = []
    for width, table in enumerate(stack.tables, 1):
        # Each narrower window gets the pseudocounts of those that end in it, so the orders agree.
        counts = table[0] + pseudocount * len(letters) ** (stack.width - width)
        windows = list(window_names(tuple(letters), width))
        if not counts.all():
            raise DataError(
                f"{tally.where}: {quoted(windows[counts.argmin()])} never occurs, and MEME allows "
                f"no zero; lower {opt.width}, or add {opt.pseudocount(1)}"
            )
        lines.append(f"# order {width - 1}\n")
        lines += [
            f"{w} {share:.6e}\n" for w, share in zip(windows, counts / counts.sum(), strict=True)
        ]
    return lines
