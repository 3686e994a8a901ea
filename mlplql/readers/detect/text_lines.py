"""Which lines of plain text hold no symbols, and is it a list as programs print one?"""

import re
from typing import NamedTuple

from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.detect.evidence import Evidence, proof
from mlplql.readers.detect.separators import INTERVAL, word_separator
from mlplql.readers.detect.symbols import is_dna
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import NOT_AVAILABLE, clean_symbol


class Lines(NamedTuple):
    """The first lines that are not blank."""

    lines: list[str]
    options: ReadOptions


def is_comment(line: str) -> bool:
    return re.match(r"[ \t]{0,80}#(?!N/A)", line) is not None


def hash_begins_remarks(sample: Lines) -> Evidence | None:
    """Lines that begin with # are comments, where it is neither a symbol nor the start of one.

    proves  # state ⏎ 0 ⏎ 1
    silent  #.#. ⏎ ..#.
    silent  #1 ⏎ #2 ⏎ #1
    """
    lines, options = sample
    marked = [line.strip() for line in lines if is_comment(line)]
    claimed = any(symbol.startswith("#") for symbol in (*options.named_symbols, *options.missing))
    if len(marked) in (0, len(lines)) or claimed:
        return None
    if "#" in "".join(line for line in lines if not is_comment(line)).replace("#N/A", ""):
        return None
    spaced = any(re.match(r"#+\s+\S", line) for line in marked)
    worded = any(re.search(r"[^\W_]{2}", line) for line in marked)
    at_the_top = worded and len(set(marked)) == len(marked) and is_comment(lines[0])
    return proof(True, Note("comments-dropped")) if spaced or at_the_top else None


def _start(sample: Lines) -> str:
    return "\n".join(sample.lines[:50]).lstrip()[:2000]


def printed_by_r(sample: Lines) -> Evidence | None:
    """Each line of a vector begins with the place of its first item.

    proves  [1] "dry" "wet"
    silent  [1],[2],[1]
    """
    begins = re.match(r"(?:(?:\[\[\d+\]\]|\$\S+|> .*)\s*\n\s*)?\[1\] +\S", _start(sample))
    return proof("R vector") if begins else None


_QUOTED = r"""\"[^"\n]*"|'[^'\n]*'"""
_LIST_TOKEN = rf"np\.(?!array)\w+\([^()]*\)|(?:(?:np\.)?array|c)?\(|[\[\])]|{_QUOTED}|[^\s,()\[\]]+"
_VALUE = rf"{_QUOTED}|np\..*|[-+.\d][-+.\deL]*|None|nan|NaN|NA|null|True|False|true|false|\.\.\."


def printed_as_a_list(sample: Lines) -> Evidence | None:
    """Brackets hold several symbols each, and no symbol stands outside them.

    proves  [1, 2, 1]
    proves  c("a", "b") ⏎ c("b", "b")
    silent  (start),ads,(null)
    silent  (start),(ads),(null)
    silent  (not set) ⏎ (direct) ⏎ (not set)
    silent  (0,5] ⏎ (5,9]
    """
    text = _start(sample)
    if not re.match(r"(?:(?:np\.)?array|c)?\(|\[", text) or _begins_with_intervals(text):
        return None
    lists: list[list[str]] = []
    depth = 0
    for token in re.findall(_LIST_TOKEN, text):
        if token == "[" or token in ("(", "c(", "array(", "np.array("):
            depth += 1
            lists.append([])
        elif token in ("]", ")"):
            depth -= 1
        elif depth > 0:
            lists[-1].append(token)
        elif not (len(text) == 2000 and text.endswith(token)):  # the sample ends anywhere
            return None
    lists = [items for items in lists if items]
    if not any(len(items) > 1 for items in lists):
        return None
    if all(
        re.fullmatch(_VALUE, item) or "=" in item
        for items in lists[:-1] or lists
        for item in items[:-1] or items
    ):
        return proof("list")
    several = sum(len(items) > 1 for items in lists) > len(lists) / 2
    recur = len({(*items,) for items in lists}) < len(lists)
    phrases = "," not in text and recur and all(len(set(items)) == len(items) for items in lists)
    bare = several and not phrases and not sample.options.literal
    return proof("list", Note("list-read")) if bare else None


def _begins_with_intervals(text: str) -> bool:
    half_open = any(a + b not in ("[]", "()") for a, *_, b in re.findall(INTERVAL, text))
    return half_open and re.match(INTERVAL, text) is not None


def _lone_first_line(sample: Lines) -> tuple[str, str, set[str]] | None:
    """If nothing of it comes again: the first line, the text after it, and that text's words."""
    lines, options = sample
    if len(lines) < 3:
        return None
    first, rest = clean_symbol(lines[0]), "\n".join(lines[1:200])[:20_000]
    words, later = (set(re.findall(r"[^\W_]+", text.lower())) for text in (first, rest))
    meant = options.fold(first) in options.named_symbols or first in options.missing
    if not words or words & later or meant or first in NOT_AVAILABLE:
        return None
    if word_separator(lines[:1]) or first.lower() in "\n".join(lines[1:]).lower().split():
        return None
    return first, rest, later


def _all_numbers(words: set[str]) -> bool:
    return all(word.isdecimal() or word == "na" for word in words)


def _heading(first: str) -> Evidence:
    return proof(first, Note("heading-dropped", word=first))


def usual_heading(sample: Lines) -> Evidence | None:
    """What people, R and pandas write over a lone column.

    proves  state ⏎ a ⏎ b
    proves  "x" ⏎ "a" ⏎ "b"
    proves  0 ⏎ sun ⏎ rain
    silent  x ⏎ a ⏎ b
    """
    if not (found := _lone_first_line(sample)):
        return None
    first, _, later = found
    by_r = sample.lines[0].strip() == '"x"' or (first == "x" and _all_numbers(later))
    by_pandas = first == "0" and all(word.isalpha() and len(word) > 1 for word in later)
    return _heading(first) if headings.stands_over_states(first) or by_r or by_pandas else None


_FEW_LETTERS, _LONG_WORD = 6, 8  # a text of long words on so few letters is of sequences


def word_over_characters(sample: Lines) -> Evidence | None:
    """A word, most of whose letters are foreign to the numbers or characters below it.

    proves  weather ⏎ 1 ⏎ 2
    proves  sample ⏎ ACGTTGCAAC ⏎ TTGACGGACA
    silent  start ⏎ sun ⏎ rain
    """
    if not (found := _lone_first_line(sample)):
        return None
    (first, rest, later), lines = found, sample.lines
    words = len(first.split())
    if words > 1 and words - len(lines[1].split()) in (0, -1):
        return None  # a table's header, perhaps
    letters = {c for c in first.lower() if c.isalpha()}
    foreign = len(letters - set(rest.lower())) > len(letters) / 2
    if len(letters) < 3 or not foreign or is_dna(first, sample.options):
        return None
    longest = max(map(len, later), default=0)
    spaced_out = longest <= 1 and any(len(line.strip()) > 2 for line in lines[1:9])
    sequences = len(set("".join(later))) <= _FEW_LETTERS and longest > _LONG_WORD
    return _heading(first) if _all_numbers(later) or spaced_out or sequences else None
