"""Is each of these lines or cells one symbol, or a path such as a > b > c, A-B-B or eat|walk?"""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from mlplql.notes import Note
from mlplql.readers.detect.evidence import Evidence, Verdict, hint, proof, weigh
from mlplql.readers.options import ReadOptions

ARROWS = ("-->", "->", "=>", "→", ">>", ">")
_ALSO_IN_WORDS = ("|", "--", "-", "–", "/", "_", ":")
DATE_OR_TIME = r"\d{1,4}([-/:])(\d\d?|[A-Za-z]{3})\1\d{2,4}|\d{4}([-/])\d\d?\3\d\d?"
_JUDGED = 2000  # lines or cells
_CUT_ANYWHERE = 50_000  # a lone line of this length is only the start of one


class Split(NamedTuple):
    """The texts, each cut at `mark`.

    one_a_row  Does the table show that each row is a whole sequence (True) or one time (False)?
    """

    mark: str
    texts: list[str]
    paths: list[list[str]]
    one_a_row: bool | None = None

    @property
    def longest(self) -> int:
        return max(map(len, self.paths))

    @property
    def parts(self) -> set[str]:
        return {part for path in self.paths for part in path}

    def proved(self) -> Evidence:
        note = Note("paths-split", separator=self.mark)
        return self.hinted() if self.one_a_row is False else proof(self.mark, note)

    def hinted(self) -> Evidence:
        return hint(Note("may-be-paths", separator=self.mark))


def path_separator(
    texts: list[str], options: ReadOptions, name: str, one_a_row: bool | None = None
) -> Verdict[str | None]:
    """The mark between a path's symbols, or None if each text is one symbol."""

    def evidence() -> Iterator[Evidence | None]:
        for split in possible_splits(texts, options.named_symbols | set(options.missing)):
            split = split._replace(one_a_row=one_a_row)
            if split.mark in ARROWS:
                yield arrows_lead_on(split)
            elif not (fields_of_a_date(split) or gaps_of_an_alignment(split) or one_phrase(split)):
                yield from (rule(split) for rule in _FOR_MARKS_IN_WORDS)

    return weigh(None, evidence(), name=name, said=options.separator, literal=options.literal)


def possible_splits(texts: list[str], known: Collection[str] = ()) -> list[Split]:
    """By each mark that always stands between two symbols; the fewest different symbols first."""
    texts, found = [text.strip().strip('"') for text in texts[:_JUDGED]], []
    for mark in (*ARROWS, *_ALSO_IN_WORDS):
        if sum(mark in text for text in texts) < max(1, len(texts) / 3):
            continue
        paths = [[part.strip() for part in text.split(mark)] for text in texts]
        if len(paths) == 1 and len(texts[0]) > _CUT_ANYWHERE:
            paths[0].pop()
        split = Split(mark, texts, paths)
        if not any(mark in symbol for symbol in known) and _parts_are_symbols(split):
            if mark in ARROWS:
                return [split]
            found.append(split)
    return sorted(found, key=lambda split: len(split.parts))


def _parts_are_symbols(split: Split) -> bool:
    parts, mark = split.parts, split.mark
    if len(parts) < 2 or not all(re.search(r"[^\W_]", part) for part in parts):
        return False
    if any(part[0] in mark or part[-1] in mark for part in parts):
        return False
    # A symbol may be a phrase, but not one that is made of other symbols.
    spaced_arrow = mark in ARROWS and f" {mark} " in "".join(split.texts)
    return spaced_arrow or not any(" " in p and parts.intersection(p.split()) for p in parts)


def arrows_lead_on(split: Split) -> Evidence | None:
    """An arrow parts symbols, unless it only ever joins two with no space: C>T may be one.

    proves  a>b>c ⏎ b>a
    proves  a > b ⏎ b > a
    hints   C>T ⏎ G>A
    """
    plain = split.longest > 2 or len(split.texts) == 1 or f" {split.mark} " in split.texts[0]
    return split.proved() if plain or split.one_a_row else split.hinted()


def fields_of_a_date(split: Split) -> bool:
    """Dates and clock times have marks too.

    for      2024-01-01 ⏎ 2024-01-02
    against  1-2-2 ⏎ 2-1-1-1
    """
    one_length = len(set(map(len, split.paths))) == 1
    return one_length and any(re.fullmatch(DATE_OR_TIME, text) for text in split.texts)


def gaps_of_an_alignment(split: Split) -> bool:
    """Between its gaps stand stretches of bases or bits, and no symbols.

    for      ACG-TT-A ⏎ AC-GTT-A
    against  A-C-C-G ⏎ T-A-C
    """
    parts = split.parts
    return max(map(len, parts)) > 1 and bool(re.fullmatch("(?i)[ACGTUN]+|[01]+", "".join(parts)))


_LINKING_WORDS = {
    "of",
    "to",
    "in",
    "on",
    "at",
    "by",
    "for",
    "and",
    "or",
    "the",
    "with",
    "per",
    "vs",
}


def one_phrase(split: Split) -> bool:
    """A linking word that never begins or ends a text is part of a name.

    for      in-stock ⏎ out-of-stock
    for      one_to_one ⏎ many_to_one
    against  in-out-in ⏎ out-in-in
    """
    ends = {part.lower() for path in split.paths for part in (path[0], path[-1])}
    return bool({part.lower() for part in split.parts} & _LINKING_WORDS - ends)


def each_row_is_a_sequence(split: Split) -> Evidence | None:
    """Every row has an id or a weight of its own, so as single symbols they make no transition."""
    return split.proved() if split.one_a_row else None


_FEW_LABELS, _SHORT_LABEL = 6, 4  # so few different texts, of so few parts, may well be states


def parts_come_again(split: Split) -> Evidence | None:
    """A chain returns to a state, or takes a step both ways. The parts of a name do neither.

    proves  A-B-B ⏎ B-A
    proves  eat|walk|rest ⏎ rest|walk
    hints   go-no-go ⏎ go ⏎ go ⏎ go-no-go
    silent  Rain ⏎ Rain-Snow ⏎ Fog-Rain-Snow
    """
    steps = {step for path in split.paths for step in pairwise(path)}
    returns = any(len(set(path)) < len(path) for path in split.paths)
    if split.longest < 3 or not (returns or any(step[::-1] in steps for step in steps)):
        return None
    if not _parts_recur(split):
        return None
    labels = len(set(split.texts))
    few = labels <= min(_FEW_LABELS, len(split.texts) / 2) and split.longest <= _SHORT_LABEL
    return split.hinted() if few else split.proved()


_ALMOST_ALL = 0.8


def texts_never_come_again(split: Split) -> Evidence | None:
    """States recur. If the parts do and the whole texts do not, the parts are the states.

    proves  A-B-C ⏎ B-C-D ⏎ A-C
    silent  Rain ⏎ Fog-Rain-Snow ⏎ Rain ⏎ Rain-Snow ⏎ Rain
    """
    differ = len(set(split.texts)) > _ALMOST_ALL * len(split.texts)
    return split.proved() if differ and split.longest > 2 and _parts_recur(split) else None


def bars_part_symbols(split: Split) -> Evidence | None:
    """A bar is rare within a symbol.

    proves  eat | walk ⏎ walk | rest
    hints   0|1 ⏎ 1|1 ⏎ 0|1
    silent  wet-day ⏎ dry-day
    """
    if split.mark != "|":
        return None
    return split.proved() if len(split.texts) == 1 or " | " in split.texts[0] else split.hinted()


def steps_of_a_funnel(split: Split) -> Evidence | None:
    """Paths that only go onward cannot be told from names made of parts, but for their start.

    hints   home-cart-buy ⏎ home-cart ⏎ home-cart-buy ⏎ home
    notes   Rain ⏎ Rain-Snow ⏎ Fog-Rain-Snow ⏎ Rain
    silent  wet-day ⏎ dry-day ⏎ wet-day
    """
    if split.longest < 3 or split.one_a_row is False:
        return None
    one_start = len({path[0] for path in split.paths}) == 1 and min(map(len, split.paths)) < 3
    if (one_start and _is_continued(split)) or split.longest > _SHORT_LABEL:
        return split.hinted()
    return hint(Note("kept-whole", separator=split.mark)) if _parts_recur(split) else None


def _is_continued(split: Split) -> bool:
    texts = set(split.texts)
    return any(text.rpartition(split.mark)[0].strip() in texts for text in texts)


_RECURRING, _DIFFERENT = 1 / 3, 0.7


def _parts_recur(split: Split) -> bool:
    """In more than one place, unlike the fields of a name or a code."""
    places: dict[str, set[int]] = {}
    for path in split.paths:
        for k, part in enumerate(path):
            places.setdefault(part, set()).add(k)
    if split.mark == "|" or all(len(part) == 1 for part in places):
        return True
    recurring = sum(len(own) > 1 for own in places.values())
    few = len(places) <= _DIFFERENT * sum(map(len, split.paths))
    return few and recurring >= _RECURRING * len(places)


_FOR_MARKS_IN_WORDS = (
    each_row_is_a_sequence,
    parts_come_again,
    texts_never_come_again,
    bars_part_symbols,
    steps_of_a_funnel,
)
_NULLS = ("null", "NULL")


def null_ends_paths(paths: list[list[str]]) -> Evidence | None:
    """Marketers end the paths that bring no sale in `null`. A missing value stands anywhere.

    proves  start,ads,null ⏎ start,buy
    silent  a,null,b ⏎ b,a
    silent  a,b,null ⏎ b,a,a
    """
    last = {path[-1] for path in paths if len(path) > 1}
    within = {part for path in paths for part in path[:-1]}
    found = tuple(word for word in _NULLS if word in last - within)
    # In rows of one length it is padding, unless another symbol stands only at the end too.
    padding = len(set(map(len, paths))) == 1 and not last - within - set(found)
    return proof(found, Note("null-kept", word=found[0])) if found and not padding else None


def kept_as_states(paths: list[list[str]], options: ReadOptions) -> Verdict[tuple[str, ...]]:
    """The usual words for a missing value that are states here."""
    settled = {*options.missing, *(options.states or ())}.intersection(_NULLS) or options.literal
    return weigh((), [null_ends_paths(paths)], name="", said=() if settled else None)
