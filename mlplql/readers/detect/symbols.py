"""Which alphabet the symbols are from, and whether they look like states at all."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.readers.numbers import is_number
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import BASES, BREAKS, Coder
from mlplql.readers.words import NOT_AVAILABLE

_BASE_OR_RESIDUE = "RYSWKMDHV"  # IUPAC codes for several bases, each of which is also a residue
# The share of those letters from which DNA is in doubt, and from which it is the less likely.
_DEGENERATE, _TOO_DEGENERATE = 0.2, 0.35
_MARKER = (
    r"[-.*%?_#]{1,3}|-1(\.0)?|-?9{2,4}|-9|none|missing|unknown|nat|n\.a\.?|#[a-z/0]+[!?]"
    r"|\.[a-z]"  # Stata's and SAS's kinds of missing value
)


def coder_for_letters(
    sample: str, options: ReadOptions, *, biological: bool, declared: str | None = None
) -> Coder:
    """From the first characters of the data. `declared` is the alphabet that the file states."""
    given = "symbols" if options.breaks else options.alphabet or declared
    if given or options.literal:
        return Coder(given or "symbols", options, single_characters=True)
    seen = _character_counts(sample.upper().replace("U", "T"))
    alphabet = _alphabet(seen, options, biological=biological)
    codes = [seen[letter] for letter in _BASE_OR_RESIDUE if letter in seen]
    share = sum(codes) / max(1, sum(n for symbol, n in seen.items() if symbol.isalpha()))
    meant_as_dna = options.states or options.groups or set(options.expected) == set(BASES)
    in_doubt = alphabet == "dna" and len(codes) >= 3 and share > _DEGENERATE and not meant_as_dna
    if in_doubt and (share > _TOO_DEGENERATE or not seen.keys() >= set(BASES)):
        alphabet = "protein" if biological else "symbols"
    coder = Coder(alphabet, options, single_characters=True)
    coder.guessed = not biological and set(options.expected) != set(BASES)
    if in_doubt:
        coder.notes.append(Note("alphabet-guessed", alphabet=alphabet))
    return coder


def letters_in(text: bytes) -> str:
    """A sample for `coder_for_letters`. Of all four bases and nothing but N, one each will do."""
    rest = text.translate(None, b"ACGTacgt\r\n")
    if not rest.strip(b"N") and all(base in text for base in b"ACGT"):
        return BASES + "N" * bool(rest)
    return "".join(text.decode(errors="ignore").split())


def coder_for(
    symbols: list[str], options: ReadOptions, decimal_marks: str = ".", kept: Iterable[str] = ()
) -> Coder:
    """From the first symbols of plain text or of a table. `kept` is as in `Coder`."""
    absent = {*options.missing, *(() if options.literal else NOT_AVAILABLE)}.difference(kept)
    if all(len(s) <= 1 or s in absent for s in symbols) and not options.breaks:
        sample = "".join(symbol for symbol in symbols if len(symbol) == 1)
        return coder_for_letters(sample, options, biological=False)
    alphabet = options.alphabet or "symbols"
    coder = Coder(alphabet, options, single_characters=False, decimal_marks=decimal_marks)
    coder.kept.update(kept)
    return coder


def is_dna(text: str, options: ReadOptions) -> bool:
    """As the letters suggest, whatever --literal then makes of them."""
    plain = options._replace(literal=False, breaks=())
    return coder_for_letters(text, plain, biological=False).alphabet == "dna"


def _character_counts(text: str) -> dict[str, int]:
    """Ten times quicker than `Counter`, which would be felt in a small fit."""
    counts = np.bincount(np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4"))
    return {chr(code): int(counts[code]) for code in np.flatnonzero(counts).tolist()}


def _alphabet(seen: dict[str, int], options: ReadOptions, *, biological: bool) -> str:
    """dna, protein or symbols. Plain text needs more evidence than a `biological` format."""
    letters = {symbol: number for symbol, number in seen.items() if symbol.isalpha()}
    total = sum(letters.values())
    bases = len(letters.keys() & set(BASES))
    share = sum(letters.get(base, 0) for base in BASES + "NX") / max(total, 1)
    iupac = letters.keys() <= set(BASES + BREAKS["dna"])
    expected = {state.upper() for state in options.expected}
    digits = sum(number for symbol, number in seen.items() if symbol.isdigit())
    if digits > total or (digits and not biological and bases < 4):
        return "symbols"
    if (bases >= 3 and share >= 0.9) or (iupac and bases == 4):
        return "symbols" if expected >= letters.keys() > set(BASES) else "dna"
    if iupac and (biological or expected == set(BASES)) and (share > 0.6 or not total):
        return "dna"
    ambiguous = sum(letters.get(code, 0) for code in BREAKS["protein"])
    if (
        biological
        and letters.keys() & set("EFILPQ")
        and len(letters) > 6
        and ambiguous < 0.5 * total
    ):
        return "protein" if "".join(letters).isascii() else "symbols"
    return "symbols"


def doubts_about(coder: Coder) -> list[Note]:
    """Once all is read: on the alphabet, and on the states that the user did not name."""
    notes, found = list(coder.notes), coder.states[coder.chosen :]
    if not coder.options.case_sensitive:
        notes += lookalikes(found, "states")
    if not coder.options.literal and coder.states != list(BASES):
        notes += _markers(coder.states, found) + _punctuation(coder.states, found)
    if passed := tuple(coder.passed_over):
        if any(len(symbol) == 1 for symbol in passed):
            notes.append(Note("dna-guessed", symbols=passed))
        else:
            notes.append(Note("read-as-missing", symbols=passed))
    if (
        coder.alphabet == "dna"
        and not coder.options.case_sensitive
        and _spelled_two_ways(coder.spellings)
    ):
        notes.append(Note("bases-folded"))
    if coder.respelled:
        notes.append(Note("case-folded", symbol=coder.respelled[0], state=coder.respelled[1]))
    return notes


def _spelled_two_ways(symbols: set[str]) -> bool:
    bases = "".join(symbol for symbol in symbols if symbol.upper() in {*BASES, "U"})
    return bases not in (bases.upper(), bases.lower()) or {"T", "U"} <= set(bases.upper())


def _punctuation(states: Sequence[str], found: Sequence[str]) -> list[Note]:
    """Brackets or arrows among words are left over from a layout that was not recognised."""
    odd = [state for state in found if re.fullmatch(r"[\[\]{}`]+|[-=]*>|[|→]", state)]
    others = [state for state in states if state not in odd]
    if odd and len(others) > 1 and all(any(c.isalnum() for c in state) for state in others):
        return [Note("punctuation-as-state", symbols=tuple(odd))]
    return []


def _markers(states: Sequence[str], found: Sequence[str]) -> list[Note]:
    """A state such as . or -1, among others that are all of another kind."""
    odd = [state for state in found if re.fullmatch(_MARKER, state, re.IGNORECASE)]
    others = [state for state in states if state not in odd]
    if not others or not all(any(c.isalnum() for c in state) for state in others):
        return []  # spins, or text with its punctuation
    if any(state.startswith("-") for state in others) or len(others) < 2:
        odd = [state for state in odd if not state.startswith("-1")]
    if not all(map(is_number, others)):  # None, Mild, Severe
        odd = [state for state in odd if state.lower() != "none"]
    if odd in (["-1"], ["-1.0"]) and {state.removesuffix(".0") for state in others} == {"0", "1"}:
        return [Note("minus-one", symbol=odd[0])]
    numbers = [int(state) for state in others if state.isdecimal() and len(state) < 9]
    odd = [s for s in odd if not s.isdecimal() or int(s) > 3 * max(numbers, default=0)]
    return [Note("missing-marker", symbols=tuple(odd))] if odd else []


def mostly_once(totals: Array) -> list[Note]:
    """`totals` counts each state. Names, times and measurements seldom come twice."""
    once, seen = int((totals == 1).sum()), int((totals > 0).sum())
    return [Note("mostly-once", once=once, seen=seen)] if seen > 3 and once > seen / 2 else []


def lookalikes(names: Iterable[str], kind: str) -> list[Note]:
    """A note on the first pair that differs only as a slip would: wet and Wet., or 1 and 1.0."""
    names, seen = list(names), dict[str, str]()
    # A million ids are cleared at once, if only their case could make two alike.
    joined = "\n".join([*names, ""])
    if joined.isascii() and "\t" not in joined and not re.search(r"[.,;: ](0*\n| )", joined):
        lower = joined.lower()
        if joined in (lower, joined.upper()) or len(set(lower.split("\n"))) > len(names):
            return []
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
        key = re.sub(r"^(-?\d+)[.,]0+$", r"\1", key)
        if key and seen.setdefault(key, name) != name:
            return [Note("lookalikes", first=seen[key], second=name, kind=kind)]
    return []
