"""Lines with nothing between their characters: is each line a symbol, or each character?"""

import re
from collections import Counter
from typing import NamedTuple

from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.evidence import Evidence, Verdict, hint, no_sense, proof, weigh
from mlplql.readers.detect.paths import DATE_OR_TIME
from mlplql.readers.detect.symbols import is_dna
from mlplql.readers.numbers import is_number
from mlplql.readers.options import ReadOptions
from mlplql.text import quoted


class Words(NamedTuple):
    """One from each line, with the case folded and the missing values left out."""

    words: list[str]
    options: ReadOptions

    @classmethod
    def of(cls, lines: list[str], options: ReadOptions) -> "Words":
        words = [options.fold(w) for w in lines if w not in ("", "NA", *options.missing)]
        return cls(words or ["?"], options)

    @property
    def longest(self) -> str:
        return max(self.words, key=len)

    @property
    def characters(self) -> set[str]:
        return set("".join(set(self.words)))

    @property
    def recur(self) -> bool:
        return len(set(self.words)) <= len(self.words) / 2

    @property
    def reuse(self) -> float:
        """How often the different words use each character."""
        return sum(map(len, set(self.words))) / len(self.characters)


def in_doubt(line: str) -> Evidence:
    return no_sense(
        f"cannot tell whether the line {quoted(line)} is one symbol or a sequence; say "
        f"{opt.symbols('lines')} (one symbol a line), {opt.symbols('words')} or "
        f"{opt.symbols('chars')}"
    )


_MOSTLY_NEW = 0.9


def unit_of(lines: list[str], options: ReadOptions, name: str) -> Verdict[str]:
    """Either `lines` or `chars`."""
    sample, known = Words.of(lines, options), options.named_symbols
    said = None
    if (
        len(lines) == 1
        or options.join_lines
        or (known and sample.characters <= known and not single_characters(sample))
    ):
        said = "chars"
    # Lines that hardly ever come again are no chain, so there --literal has no reading of its own.
    literal = options.literal and len(set(sample.words)) <= _MOSTLY_NEW * len(sample.words)
    evidence = (rule(sample) for rule in _RULES)
    return weigh("lines", evidence, name=name, said=said, literal=literal)


_SHORT_WORD = 12


def _characters(sample: Words) -> Evidence:
    may_be_words = len(set(sample.words)) < len(sample.words) and len(sample.longest) <= _SHORT_WORD
    note = Note("characters-guessed", word=sample.longest) if may_be_words else None
    labels = short_codes(sample)
    return proof("chars", labels.note if labels else note, if_literal=Note("may-be-characters"))


def single_characters(sample: Words) -> Evidence | None:
    """But for a heading, perhaps.

    proves  0 ⏎ 1 ⏎ 1
    silent  01 ⏎ 1
    """
    words = sample.words
    below_a_heading = len(words) > 4 and max(map(len, words[1:])) == 1
    return proof("lines") if len(sample.longest) == 1 or below_a_heading else None


def joined_words(sample: Words) -> Evidence | None:
    """Names that recur, with a mark between their parts.

    proves  n/a_1 ⏎ n/a_2 ⏎ n/a_1 ⏎ n/a_1
    silent  AC-GT ⏎ AC-GT ⏎ A--GT ⏎ AC-GT
    silent  0-1-0 ⏎ 11-01
    """
    distinct = set(sample.words)
    named = all(re.fullmatch(r"/?\w+([-/.:]\w+)*/?", word) for word in distinct)
    joined = any(re.search(r"[^\W_][-/_.:][^\W_]", word) for word in distinct)
    aligned = len(set(map(len, distinct))) == 1 and len(sample.longest) > _SHORT_WORD
    return proof("lines") if sample.recur and named and joined and not aligned else None


_LONGEST_WORD = 40


def too_long_for_a_word(sample: Words) -> Evidence | None:
    """Nobody names a state at such length.

    proves  abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqrstuvwxyz ⏎ abc
    silent  rain ⏎ sun
    """
    return _characters(sample) if len(sample.longest) > _LONGEST_WORD else None


_ONE_DIGIT = 0.2  # the share of the lines
_ZEROS_SHOW_NUMBERS = 8  # so many different lines with a 0 inside, and none in front


def digits(sample: Words) -> Evidence | None:
    """Numbers are short, and do not begin with 0.

    proves   9 ⏎ 10 ⏎ 10
    proves   00110 ⏎ 10110
    refuses  10 ⏎ 11 ⏎ 12
    silent   a1 ⏎ a2
    """
    words, longest = sample.words, sample.longest
    if not all(word.isdigit() for word in words):
        return None
    if sum(len(word) == 1 for word in words) >= _ONE_DIGIT * len(words) and len(longest) <= 3:
        return proof("lines")
    zeros = [word[0] == "0" for word in set(words) if "0" in word and len(word) > 1]
    if len(zeros) >= _ZEROS_SHOW_NUMBERS and not any(zeros) and len(sample.characters) > 5:
        return proof("lines")
    if len(longest) > 3 or any(len(word) > 2 and word[0] == "0" for word in words):
        return _characters(sample)
    return in_doubt(longest)


def amounts(sample: Words) -> Evidence | None:
    """Numbers, ranges and dates.

    proves  6+ ⏎ 1-5 ⏎ 0
    proves  -1 ⏎ 0.5
    silent  +-+ ⏎ --+
    """
    pattern = rf"{DATE_OR_TIME}|[<>=+-]*\d+([.:-]\d+)?[+%]?"
    fits = all(re.fullmatch(pattern, word) or is_number(word) for word in set(sample.words))
    return proof("lines") if fits else None


_MANY_LINES = 8


def bases(sample: Words) -> Evidence | None:
    """Many lines of three bases are codons, or very short chains.

    proves   ACGT ⏎ TTGA
    refuses  ATG ⏎ GCC ⏎ ATG ⏎ TAA ⏎ GCC ⏎ GCA ⏎ ATG ⏎ TAA
    silent   rain ⏎ sun
    """
    if not is_dna("".join(sample.words), sample.options):
        return None
    codons = len(sample.words) >= _MANY_LINES and len(sample.longest) <= 3
    return in_doubt(sample.longest) if codons else _characters(sample)


_FEW_CHARACTERS, _SOME_CHARACTERS = 4, 8
_LITTLE_REUSE, _MUCH_REUSE = 2, 2.5


def reuse_of_characters(sample: Words) -> Evidence | None:
    """Sequences use a few characters over and over, and words bring new ones.

    proves   abba ⏎ baab
    proves   rain ⏎ sun ⏎ rain
    refuses  ab ⏎ cd
    """
    characters, reuse, longest = len(sample.characters), sample.reuse, len(sample.longest)
    if characters <= _FEW_CHARACTERS and reuse >= _MUCH_REUSE:
        return _characters(sample)
    again = len(set(sample.words)) < len(sample.words)
    if reuse < _LITTLE_REUSE and (again or characters > _FEW_CHARACTERS + 1):
        return proof("lines")
    if sample.recur and characters > _SOME_CHARACTERS:
        return proof("lines")
    long_or_plain = longest > _SHORT_WORD or (longest > 3 and characters <= _SOME_CHARACTERS)
    if reuse >= _LITTLE_REUSE and not sample.recur and long_or_plain:
        return _characters(sample)
    return in_doubt(sample.longest)


_RULES = (
    single_characters,
    joined_words,
    too_long_for_a_word,
    digits,
    amounts,
    bases,
    reuse_of_characters,
)
_SHORT_CODE = 6


def short_codes(sample: Words) -> Evidence | None:
    """A few short lines over and over may be labels, as credit ratings are.

    hints   AAA ⏎ AA ⏎ BBB ⏎ AA ⏎ AAA ⏎ AA ⏎ BBB ⏎ AA
    silent  0110 ⏎ 0110 ⏎ 1001 ⏎ 0110 ⏎ 0110 ⏎ 0110 ⏎ 1001 ⏎ 0110
    """
    words, characters = sample.words, sample.characters
    if len(words) < _MANY_LINES or not sample.recur or len(sample.longest) > _SHORT_CODE:
        return None
    numbers = all(word.isdigit() and word[0] != "0" for word in words)
    lengths = set(map(len, words))
    grades = len(lengths) > 1 and all(len(set(word.rstrip("+-"))) == 1 for word in words)
    if (grades and not numbers) or (numbers and len(characters) > 4 and "0" in characters):
        return hint(Note("may-be-labels", word=sample.longest))
    return None


def first_word_never_returns(sample: Words) -> Evidence | None:
    """It may be a heading, or a state that is left for good.

    hints    start ⏎ a ⏎ b ⏎ a
    refuses  weather ⏎ a ⏎ b ⏎ a ⏎ a ⏎ b ⏎ b ⏎ a ⏎ b
    silent   a ⏎ b ⏎ a
    """
    words, options = sample
    seen, first = Counter(map(options.fold, words)), words[0]
    lone = [word for word, number in seen.items() if number == 1]
    if options.fold(first) not in lone or options.fold(first) in options.named_symbols:
        return None
    if not first[:1].isalpha() or len(lone) == len(seen) or (len(first) == 1 and first != "x"):
        return None
    if len(first) > 1 and len(lone) <= len(seen) / 2 and len(words) > _MANY_LINES:
        return no_sense(
            f"the first line, {quoted(first)}, looks like a heading; read the column with "
            f"{opt.column(first)}, or keep it as a state with {opt.symbols('lines')}"
        )
    return hint(Note("may-be-a-header", word=first))
