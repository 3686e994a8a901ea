"""How plain text is laid out."""

from typing import NamedTuple

from mlplql.notes import Note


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
