"""What is a symbol in plain text: a character, a word or a line? Doubt is an error."""

import re
from collections import Counter
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.readers.alphabet import guess_alphabet
from mlplql.readers.options import ReadOptions
from mlplql.text import quoted


class TextLayout(NamedTuple):
    unit: str  # chars, words or lines
    separator: str | None = None  # between words; None is any white space


def clean_symbol(token: str) -> str:
    """Without the spaces and quotes around it."""
    token = token.strip().strip("\x1a\u200b")
    return token[1:-1].strip() if len(token) > 1 and token[0] == token[-1] in "\"'" else token


def guess_layout(lines: list[str], options: ReadOptions, name: str) -> TextLayout:
    """`lines` are the first lines that are not blank."""
    if options.symbols in ("chars", "lines"):
        return TextLayout(options.symbols)
    separator = _separator(lines)
    rows = [[clean_symbol(cell) for cell in line.split(separator)] for line in lines]
    single = all(not any(row[1:]) for row in rows)
    if options.symbols == "words":
        return TextLayout("lines") if single and not separator else TextLayout("words", separator)
    known = {
        options.fold(symbol)
        for symbol in (
            *(options.states or options.expected),
            *(member for _, members in options.groups for member in members),
        )
    }
    whole = [clean_symbol(line) for line in lines]
    if any(len(line) > 1 and options.fold(line) in known for line in whole) and (
        len(lines) > 1 or not single or not options.groups
    ):
        if all(options.fold(c) in known for line in whole for c in line):
            raise _doubt(name, whole[0])
        if not options.groups or single or any(" " in symbol for symbol in known):
            return TextLayout("lines")
    if single:
        words = [row[0] for row in rows]
        if not _one_symbol_a_line(words, known, options, name):
            return TextLayout("chars") if not separator else TextLayout("words", separator)
        _refuse_heading(words, known, options, name)
        return TextLayout("lines") if not separator else TextLayout("words", separator)
    cells = [cell for row in rows for cell in row if cell]
    letters = [cell for cell in cells if not cell.isdigit()]
    if not separator and letters and len(letters[0]) >= 10 and _is_dna("".join(letters), options):
        return TextLayout("chars")  # bases in blocks of ten
    _refuse_table(rows, name)
    if not separator and len(lines) > 4 and len(set(whole)) <= len(lines) / 2:
        starts, later = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
        if max(map(len, rows)) <= 4 and starts - later and min(map(len, cells)) > 1:
            raise _doubt(name, next(line for line in whole if " " in line or "\t" in line))
    return TextLayout("words", separator)


def _separator(lines: list[str]) -> str | None:
    text = "\n".join(line.strip() for line in lines)
    separator = next((mark for mark in ";\t," if mark in text), None)
    if separator is None:
        return None
    if separator == "," and " " in text and not re.search(r",(?!\d)|(?<!\d),|\d,\d+,", text):
        return None  # decimal commas
    # A cell may be a phrase, but not one that repeats itself or is made of other cells.
    cells = {cell.strip() for cell in re.split(f"[{separator}\n]", text)}
    phrases = (cell.split(" ") for cell in cells if " " in cell)
    if any(len(set(words)) < len(words) or "" in words for words in phrases):
        return None
    mixed = separator == "\t" and any(" " in c and set(c.split()) <= cells for c in cells)
    return None if mixed else separator


def _is_dna(text: str, options: ReadOptions) -> bool:
    return guess_alphabet(text, options, biological=False) == "dna"


def _doubt(name: str, line: str) -> DataError:
    return DataError(
        f"{name}: cannot tell whether the line {quoted(line)} is one symbol or a sequence; say "
        "--symbols lines (one symbol a line), --symbols words or --symbols chars"
    )


def _one_symbol_a_line(words: list[str], known: set[str], options: ReadOptions, name: str) -> bool:
    if len(words) == 1 or options.join_lines:
        return False
    words = [options.fold(w) for w in words if w not in ("", "NA", *options.missing)] or ["?"]
    distinct, longest = set(words), max(words, key=len)
    characters = set("".join(distinct))
    if len(longest) == 1 or (len(words) > 4 and max(map(len, words[1:])) == 1):
        return True
    if len(longest) > 40 or (known and characters <= known):
        return False
    repeats = len(distinct) <= len(words) / 2
    if all(word.isdigit() for word in words):
        if sum(len(word) == 1 for word in words) >= len(words) / 5 and len(longest) <= 3:
            return True
        if len(longest) > 3 or any(len(word) > 2 and word[0] == "0" for word in words):
            return False
        raise _doubt(name, longest)
    if all(re.fullmatch(r"[<>=+-]*\d+([.:-]\d+)?[+%]?", word) for word in words):
        return True
    if _is_dna("".join(words), options):
        if len(words) >= 8 and len(longest) <= 3:
            raise _doubt(name, longest)  # codons, or very short chains
        return False
    # Sequences use few characters over and over; words bring new ones.
    reuse = sum(map(len, distinct)) / len(characters)
    if len(characters) <= 4 and reuse >= 2.5:
        return False
    if (reuse < 2 and (len(distinct) < len(words) or len(characters) > 5)) or (
        repeats and len(characters) > 8
    ):
        return True
    if (
        reuse >= 2
        and not repeats
        and len(longest) > 3
        and (len(characters) <= 8 or len(longest) > 12)
    ):
        return False
    raise _doubt(name, longest)


def _refuse_heading(words: list[str], known: set[str], options: ReadOptions, name: str) -> None:
    seen = Counter(options.fold(word) for word in words)
    first = options.fold(words[0])
    lone = [word for word, number in seen.items() if number == 1]
    named = len(first) > 1 and first[0].isalpha() and first not in known and words[0] != "NA"
    if named and first in lone and len(lone) <= len(seen) / 2 and len(words) > 8:
        raise DataError(
            f"{name}: the first line, {quoted(words[0])}, looks like a heading; read the column "
            f"with --column {quoted(words[0])}, or keep it as a state with --symbols lines"
        )


def _refuse_table(rows: list[list[str]], name: str) -> None:
    """A header's words never come again, and a table's columns hold different things."""
    widths = Counter(len(row) for row in rows)
    width, number = widths.most_common(1)[0]
    if len(rows) < 3 or width < 2 or number < 0.8 * len(rows) - 2:
        return
    header, *body = [row for row in rows if len(row) == width]
    seen = {cell for row in body for cell in row}
    headed = len(set(header)) == width and not seen & set(header[1:])
    first = {row[0] for row in body}
    keyed = len(body) >= 4 and first.isdisjoint(cell for row in body for cell in row[1:])
    if body and (headed or (len(first) == len(body) and (keyed or len(body) > 30))):
        raise DataError(
            f"{name}: this looks like a table; say --column NAME for one symbol a row, --wide for "
            "one sequence a row, --counts for transition counts, or --symbols words for plain text"
        )
