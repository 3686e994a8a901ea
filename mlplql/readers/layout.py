"""How plain text is laid out."""

from typing import NamedTuple

from mlplql.notes import Note

R_INDEX = r"\[,\d+\]|\[\d+,\]"  # the headings of a matrix that R has printed


class TextLayout(NamedTuple):
    """unit        "chars", "words" or "lines"; or "list" or "R vector", as programs print them.
    separator   Between words; None is any white space.
    comments    Are the lines that begin with # left out?
    heading     The first other line, if it is left out.
    as_numbers  Is 1.000000e+00 the symbol 1?
    """

    unit: str
    separator: str | None = None
    comments: bool = False
    heading: str | None = None
    as_numbers: bool = False
    notes: tuple[Note, ...] = ()


def clean_symbol(token: str) -> str:
    """Without the spaces and quotes around it."""
    token = token.strip().strip("\x1a\u200b")
    return token[1:-1].strip() if len(token) > 1 and token[0] == token[-1] in "\"'" else token
