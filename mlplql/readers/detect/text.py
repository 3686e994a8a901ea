"""What is a symbol in plain text, and which lines hold none?"""

import re
from collections import Counter

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.detect.paths import DATE_OR_TIME, path_separator
from mlplql.readers.detect.symbols import coder_for_letters
from mlplql.readers.detect.table_form import table_form
from mlplql.readers.layout import TextLayout
from mlplql.readers.numbers import is_number
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import NOT_AVAILABLE, R_INDEX, clean_symbol
from mlplql.text import quoted

_ITEM = r"""(?:[\w.]+\()?(?:"[^"\n]*"|'[^'\n]*'|[^\s,()\[\]"']+)\)?"""
_LIST = (
    rf"(?:(?:np\.)?array\(|c(?=\())?(?:[\[(]\s*)+{_ITEM}(?:\s*[\])],\s*[\[(]|\s*,\s*|\s+){_ITEM}"
)
_INTERVAL = r"[(\[]-?(?:[\d.e+]+|Inf|inf), ?-?(?:[\d.e+]+|Inf|inf)[)\]]"  # as `cut` labels them
_LONG_FLOAT = r"-?\d\.\d{6,}e[+-]\d\d|nan"
_ZEROS_SHOW_NUMBERS = 8  # so many lines with a 0 inside and none in front


def guess_layout(lines: list[str], options: ReadOptions, name: str) -> tuple[TextLayout, list[str]]:
    """From the first lines that are not blank: the layout, and those of them that hold symbols."""
    known = {
        options.fold(symbol)
        for symbol in (
            *(options.states or options.expected),
            *(member for _, members in options.groups for member in members),
        )
    }
    comments = _has_comments(lines, known.union(options.missing))
    lines = [line for line in lines if not (comments and _is_comment(line))]
    if options.symbols in ("chars", "lines"):
        return TextLayout(options.symbols, comments=comments), lines
    if options.symbols is None and options.separator is None and (unit := _printed(lines)):
        return TextLayout(unit, comments=comments), lines
    heading = None
    if options.symbols is None and _is_heading(lines, known, options):
        heading, lines = clean_symbol(lines[0]), lines[1:]
    layout = _layout(lines, known, options, name)
    return layout._replace(comments=comments, heading=heading), lines


def _is_comment(line: str) -> bool:
    return re.match(r"[ \t]{0,80}#(?!N/A)", line) is not None


def _has_comments(lines: list[str], known: set[str]) -> bool:
    """Lines that begin with #, where it is neither a symbol nor the start of one."""
    marked = [line.strip() for line in lines if _is_comment(line)]
    if len(marked) in (0, len(lines)) or any(symbol.startswith("#") for symbol in known):
        return False
    rest = "".join(line for line in lines if not _is_comment(line))
    spaced = any(re.match(r"#+\s+\S", line) for line in marked)
    worded = any(re.search(r"[^\W_]{2}", line) for line in marked)
    return "#" not in rest.replace("#N/A", "") and (
        spaced or (worded and len(set(marked)) == len(marked) and _is_comment(lines[0]))
    )


def _printed(lines: list[str]) -> str | None:
    """As Python, JSON or R print a sequence."""
    text = "\n".join(lines[:50]).lstrip()[:2000]
    if re.match(r"(?:(?:\[\[\d+\]\]|\$\S+|> .*)\s*\n\s*)?\[1\] +\S", text):
        return "R vector"
    if re.match(_INTERVAL, text) and any(
        a + b not in ("[]", "()") for a, *_, b in re.findall(_INTERVAL, text)
    ):
        return None
    return "list" if re.match(_LIST, text) else None


def _is_heading(lines: list[str], known: set[str], options: ReadOptions) -> bool:
    """Is the first line proved not to be data, by its form or by being what programs put there?"""
    if len(lines) < 3:
        return False
    first, rest = clean_symbol(lines[0]), "\n".join(lines[1:200])[:20_000]
    words, later = (set(re.findall(r"[^\W_]+", text.lower())) for text in (first, rest))
    if not words or words & later or options.fold(first) in known or first in NOT_AVAILABLE:
        return False
    if (
        first in options.missing
        or _separator([lines[0]])
        or first.lower() in "\n".join(lines[1:]).lower().split()
    ):
        return False
    numbers = all(word.isdecimal() or word == "na" for word in later)
    if (
        headings.stands_over_states(first)
        or lines[0].strip() == '"x"'
        or (first == "x" and numbers)
    ):
        return True
    if first == "0":  # pandas, over a Series without a name
        return all(word.isalpha() and len(word) > 1 for word in later)
    if len(first.split()) > 1 and len(first.split()) - len(lines[1].split()) in (0, -1):
        return False  # a table's header, perhaps
    letters = {c for c in first.lower() if c.isalpha()}
    if len(letters) < 3 or _is_dna(first, options):
        return False
    simple = numbers or (
        any(len(line.strip()) > 2 for line in lines[1:9]) and all(len(word) == 1 for word in later)
    )
    few_letters = len(set("".join(later))) <= 6 and max(map(len, later), default=0) > 8
    return len(letters - set(rest.lower())) > len(letters) / 2 and (simple or few_letters)


def _layout(lines: list[str], known: set[str], options: ReadOptions, name: str) -> TextLayout:
    if options.separator is not None:
        mark = options.separator.strip(" ")
        return TextLayout("words", mark or None) if options.separator else TextLayout("chars")
    if options.symbols is None and not _separator(lines):
        found, proven = path_separator(lines, known.union(options.missing))
        if found and proven:
            return TextLayout("words", found)
        if found:
            return TextLayout("lines", notes=(Note("may-be-paths", separator=found),))
    if all(re.fullmatch(rf'\s*"?{_INTERVAL}"?\s*|NA|nan', line) for line in lines):
        return TextLayout("lines")
    separator = _separator(lines)
    rows = [[clean_symbol(cell) for cell in line.split(separator)] for line in lines]
    single = all(not any(row[1:]) for row in rows)
    if options.symbols == "words":
        return TextLayout("lines") if single and not separator else TextLayout("words", separator)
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
        if len(words) > 1 and all(re.fullmatch(_LONG_FLOAT, word) for word in words):
            return TextLayout("lines", as_numbers=True)
        if not _one_symbol_a_line(words, known, options, name):
            if separator:
                return TextLayout("words", separator)
            return TextLayout("chars", notes=_doubt_codes(words))
        notes = _doubt_heading(words, known, options, name)
        return TextLayout("words" if separator else "lines", separator, notes=notes)
    cells = [cell for row in rows for cell in row if cell]
    letters = [cell for cell in cells if not cell.isdigit()]
    if not separator and letters and len(letters[0]) >= 10 and _is_dna("".join(letters), options):
        return TextLayout("chars")  # bases in blocks of ten
    form = table_form([_without_padding(row) for row in rows])
    notes = (form.objection(name, "or --symbols words, if it is plain text"),) if form else ()
    if not separator and len(lines) > 4 and len(set(whole)) <= len(lines) / 2:
        starts, later = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
        if max(map(len, rows)) <= 4 and starts - later and min(map(len, cells)) > 1:
            raise _doubt(name, next(line for line in whole if " " in line or "\t" in line))
    return TextLayout("words", separator, notes=notes)


def _without_padding(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row = row[:-1]
    return row


def _separator(lines: list[str]) -> str | None:
    text = "\n".join(line.strip() for line in lines)
    text = re.sub(f"{_INTERVAL}|{R_INDEX}", "i", text) if "(" in text or "[" in text else text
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
    return coder_for_letters(text, options, biological=False).alphabet == "dna"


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
        # A sequence may begin with 0, and a number does not.
        zeros = [word[0] == "0" for word in distinct if "0" in word and len(word) > 1]
        if len(zeros) >= _ZEROS_SHOW_NUMBERS and not any(zeros) and len(characters) > 5:
            return True
        if len(longest) > 3 or any(len(word) > 2 and word[0] == "0" for word in words):
            return False
        raise _doubt(name, longest)
    if all(
        re.fullmatch(r"[<>=+-]*\d+([.:-]\d+)?[+%]?", word)
        or is_number(word)
        or re.fullmatch(DATE_OR_TIME, word)
        for word in words
    ):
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


def _doubt_heading(
    words: list[str], known: set[str], options: ReadOptions, name: str
) -> tuple[Note, ...]:
    """A first word that never comes again may be a heading, or a state that is left for good."""
    seen = Counter(options.fold(word) for word in words)
    first = options.fold(words[0])
    lone = [word for word, number in seen.items() if number == 1]
    named = first[:1].isalpha() and first not in known and words[0] not in NOT_AVAILABLE
    if not named or first not in lone or len(lone) == len(seen):
        return ()
    if len(first) > 1 and len(lone) <= len(seen) / 2 and len(words) > 8:
        raise DataError(
            f"{name}: the first line, {quoted(words[0])}, looks like a heading; read the column "
            f"with --column {quoted(words[0])}, or keep it as a state with --symbols lines"
        )
    return (Note("may-be-a-header", word=words[0]),) if len(first) > 1 or first == "x" else ()


def _doubt_codes(words: list[str]) -> tuple[Note, ...]:
    """A few short lines over and over may be labels, as AAA, AA, BBB or 1001, 2005 are."""
    lengths, characters = set(map(len, words)), set("".join(words))
    if len(words) < 8 or len(set(words)) > len(words) / 2 or max(lengths) > 6:
        return ()
    numbers = all(word.isdigit() and word[0] != "0" for word in words)
    grades = len(lengths) > 1 and all(len(set(word.rstrip("+-"))) == 1 for word in words)
    if (grades and not numbers) or (numbers and len(characters) > 4 and "0" in characters):
        return (Note("may-be-labels", word=max(words, key=len)),)
    return ()
