"""How plain text is laid out: the questions, in the order that they are put."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from mlplql.notes import Note
from mlplql.readers.detect import text_lines
from mlplql.readers.detect.evidence import Evidence, Verdict, hint, proof, weigh
from mlplql.readers.detect.paths import kept_as_states, path_separator
from mlplql.readers.detect.separators import INTERVAL, word_separator
from mlplql.readers.detect.symbols import is_dna
from mlplql.readers.detect.table_form import looks_like_a_table
from mlplql.readers.detect.text_lines import Lines, is_comment
from mlplql.readers.detect.text_unit import Words, first_word_never_returns, in_doubt, unit_of
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import NOT_AVAILABLE, Row, clean_symbol, trimmed

T = TypeVar("T")


class TextLayout(NamedTuple):
    """unit        "chars", "words" or "lines"; or "list" or "R vector", as programs print them.
    separator   Between words; None is any white space.
    comments    Are the lines that begin with # left out?
    heading     The first other line, if it is left out.
    as_numbers  Is 1.000000e+00 the symbol 1?
    kept        Those of the usual words for a missing value that are states here.
    """

    unit: str
    separator: str | None = None
    comments: bool = False
    heading: str | None = None
    as_numbers: bool = False
    kept: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()


def guess_layout(lines: list[str], options: ReadOptions, name: str) -> tuple[TextLayout, list[str]]:
    """From the first lines that are not blank: the layout, and those of them that hold symbols."""
    text = _Text(lines, options, name)
    layout = text.layout()
    return layout._replace(notes=tuple(text.notes)), text.lines


class _Text:
    def __init__(self, lines: list[str], options: ReadOptions, name: str) -> None:
        self.lines, self.options, self.name = lines, options, name
        self.notes: list[Note] = []

    def _taken(self, verdict: Verdict[T]) -> T:
        self.notes += verdict.notes
        return verdict.reading

    def _ask(self, as_written: T, *rules: Callable[[Lines], Evidence | None]) -> T:
        evidence = (rule(Lines(self.lines, self.options)) for rule in rules)
        literal = self.options.literal
        return self._taken(weigh(as_written, evidence, name=self.name, literal=literal))

    def layout(self) -> TextLayout:
        options = self.options
        if comments := self._ask(False, text_lines.hash_begins_remarks):
            self.lines = [line for line in self.lines if not is_comment(line)]
        if options.symbols in ("chars", "lines"):
            return TextLayout(options.symbols, comments=comments)
        if options.symbols is None and options.separator is None and (unit := self._printed()):
            return TextLayout(unit, comments=comments)
        heading = None
        if options.symbols is None:
            heading = self._ask("", text_lines.usual_heading, text_lines.word_over_characters)
            self.lines = self.lines[bool(heading) :]
        layout = self._symbols()
        if layout.unit == "words":
            kept = kept_as_states(self._rows(layout.separator), options)
            layout = layout._replace(kept=self._taken(kept))
        return layout._replace(comments=comments, heading=heading or None)

    def _printed(self) -> str:
        """These are formats, and are known by their form whether or not --literal is said."""
        rules = text_lines.printed_by_r, text_lines.printed_as_a_list
        evidence = (rule(Lines(self.lines, self.options)) for rule in rules)
        return self._taken(weigh("", evidence, name=self.name))

    def _rows(self, separator: str | None) -> list[Row]:
        split = (line.split(separator) for line in self.lines)
        return [trimmed(row) or [""] for row in split]

    def _symbols(self) -> TextLayout:
        lines, options = self.lines, self.options
        if options.separator is not None:
            mark = options.separator.strip(" ")
            return TextLayout("words", mark or None) if options.separator else TextLayout("chars")
        separator, measured = word_separator(lines), bool(options.breaks)
        if options.symbols is None and separator is None and not measured:
            paths = path_separator(lines, options, self.name)
            if self._taken(paths):
                return TextLayout("words", paths.reading)
            if paths.notes:
                return TextLayout("lines")
        if all(re.fullmatch(rf'\s*"?{INTERVAL}"?\s*|NA|nan', line) for line in lines):
            return TextLayout("lines")
        rows = self._rows(separator)
        single = all(len(row) == 1 for row in rows)
        if options.symbols == "words" or (measured and single):
            return TextLayout("lines" if single and not separator else "words", separator)
        if self._lines_are_named(single):
            return TextLayout("lines")
        return self._one_word_a_line(rows, separator) if single else self._words(rows, separator)

    def _lines_are_named(self, single: bool) -> bool:
        """Is a whole line among the states that the user or the model has named?"""
        options, known = self.options, self.options.named_symbols
        whole = [clean_symbol(line) for line in self.lines]
        if not any(len(line) > 1 and options.fold(line) in known for line in whole):
            return False
        if len(whole) == 1 and single and options.groups:
            return False
        if all(options.fold(c) in known for line in whole for c in line):
            weigh(None, [in_doubt(whole[0])], name=self.name)
        return not options.groups or single or any(" " in symbol for symbol in known)

    def _one_word_a_line(self, rows: list[Row], separator: str | None) -> TextLayout:
        words, options = [row[0] for row in rows], self.options
        if self._ask(False, saved_by_numpy):
            return TextLayout("lines", as_numbers=True)
        unit = unit_of(words, options, self.name)
        if unit.reading == "chars" and separator:
            return TextLayout("words", separator)
        if self._taken(unit) == "chars":
            return TextLayout("chars")
        if words[0] not in NOT_AVAILABLE:
            evidence = [first_word_never_returns(Words(words, options))]
            self._taken(weigh(None, evidence, name=self.name, literal=options.literal))
        return TextLayout("words" if separator else "lines", separator)

    def _words(self, rows: list[Row], separator: str | None) -> TextLayout:
        sample, literal = Lines(self.lines, self.options), self.options.literal
        if not separator and self._ask(False, bases_in_blocks):
            return TextLayout("chars")
        evidence = [looks_like_a_table(self.lines, separator)]
        self._taken(weigh(None, evidence, name=self.name, literal=literal))
        if not separator:  # a space may be within a symbol or between two: neither is literal
            self._taken(weigh(None, [phrases_recur(sample)], name=self.name))
        return TextLayout("words", separator)


def saved_by_numpy(sample: Lines) -> Evidence | None:
    """`savetxt` writes whole numbers with 18 decimals.

    proves  1.000000000000000000e+00 ⏎ nan
    silent  1.0 ⏎ 2.0
    """
    words = [line.strip(" \t,;") for line in sample.lines]
    long = all(re.fullmatch(r"-?\d\.\d{6,}e[+-]\d\d|nan", word) for word in words)
    return proof(True) if long and len(words) > 1 else None


_BLOCK_OF_BASES = 10


def bases_in_blocks(sample: Lines) -> Evidence | None:
    """As GenBank prints them, perhaps after their position.

    proves  1 acgtacgtaa cc
    silent  ACG TTA ACG
    """
    blocks = [word for line in sample.lines for word in line.split() if not word.isdigit()]
    long = blocks and len(blocks[0]) >= _BLOCK_OF_BASES
    return proof(True) if long and is_dna("".join(blocks), sample.options) else None


_FEWEST_LINES, _LONGEST_PHRASE = 5, 4


def phrases_recur(sample: Lines) -> Evidence | None:
    """A few short lines come over and over, and some word only ever begins one.

    refuses  light rain ⏎ sun ⏎ sun ⏎ light rain ⏎ sun ⏎ sun
    hints    rain ⏎ no rain ⏎ light rain
    silent   dry wet ⏎ wet dry ⏎ dry wet ⏎ dry wet ⏎ wet dry
    """
    lines = [clean_symbol(line) for line in sample.lines]
    rows = [[clean_symbol(word) for word in line.split()] or [""] for line in sample.lines]
    only_first = {row[0] for row in rows} - {word for row in rows for word in row[1:]}
    in_words = all(len(word) != 1 for row in rows for word in row)
    phrase = next((line for line in lines if len(line.split()) > 1), None)
    if not (phrase and only_first and in_words) or max(map(len, rows)) > _LONGEST_PHRASE:
        return None
    if len(lines) >= _FEWEST_LINES and len(set(lines)) <= len(lines) / 2:
        return in_doubt(phrase)
    # A lone word is no sequence, and the same phrase twice seldom is.
    doubtful = min(map(len, rows)) == 1 or len(set(lines)) < len(lines)
    one_start = len({row[0] for row in rows}) == 1
    return hint(Note("may-be-phrases", phrase=phrase)) if doubtful and not one_start else None
