"""What stands between the words of plain text?"""

import re
from collections import Counter
from typing import NamedTuple

from mlplql.readers.detect.evidence import Evidence, proof, weigh
from mlplql.readers.words import R_INDEX

INTERVAL = r"[(\[]-?(?:[\d.e+]+|Inf|inf), ?-?(?:[\d.e+]+|Inf|inf)[)\]]"  # as `cut` labels them
_SPACES = " "


class Marked(NamedTuple):
    """Lines that hold `mark`, which is a semicolon, a tab or a comma."""

    text: str
    mark: str

    @property
    def cells(self) -> set[str]:
        return {cell.strip() for cell in re.split(f"[{self.mark}\n]", self.text)}


def marked(lines: list[str]) -> Marked | None:
    text = "\n".join(line.strip() for line in lines)
    text = re.sub(f"{INTERVAL}|{R_INDEX}", "i", text) if "(" in text or "[" in text else text
    return next((Marked(text, mark) for mark in ";\t," if mark in text), None)


def word_separator(lines: list[str]) -> str | None:
    """A semicolon, a tab or a comma; None for white space."""
    if not (sample := marked(lines)):
        return None
    rules = (decimal_commas, rows_of_one_width, spaces_part_words_too)
    mark = weigh(sample.mark, (rule(sample) for rule in rules), name="").reading
    return None if mark == _SPACES else mark


def decimal_commas(sample: Marked) -> Evidence | None:
    """Every comma stands within a number, and spaces between the numbers.

    proves  1,5 2,5 1,5
    silent  1,2,1 ⏎ 2, 1
    """
    text = sample.text
    within = sample.mark == "," and not re.search(r",(?!\d)|(?<!\d),|\d,\d+,", text)
    return proof(_SPACES) if within and " " in text else None


_FEWEST_ROWS, _MOST_ROWS = 3, 0.8


def rows_of_one_width(sample: Marked) -> Evidence | None:
    """Nearly every line has the mark equally often, and more than once.

    proves  1,had had,a ⏎ 2,b,b ⏎ 3,a,b
    silent  a a b, c
    """
    lines = re.sub(r'"[^"\n]*"', "q", sample.text).split("\n")
    marks, rows = Counter(line.count(sample.mark) for line in lines).most_common(1)[0]
    regular = marks > 1 and rows >= max(_FEWEST_ROWS, _MOST_ROWS * len(lines))
    return proof(sample.mark) if regular and not _mixes_tabs_and_spaces(sample) else None


def spaces_part_words_too(sample: Marked) -> Evidence | None:
    """A cell may be a phrase, but not one that repeats itself or, with tabs, is made of cells.

    proves  a a b, c
    silent  light rain,sun,light rain
    """
    phrases = (cell.split(" ") for cell in sample.cells if " " in cell)
    repeats = any(len(set(words)) < len(words) or "" in words for words in phrases)
    return proof(_SPACES) if repeats or _mixes_tabs_and_spaces(sample) else None


def _mixes_tabs_and_spaces(sample: Marked) -> bool:
    cells = sample.cells if sample.mark == "\t" else set()
    return any(" " in cell and set(cell.split()) <= cells for cell in cells)
