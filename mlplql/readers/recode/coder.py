"""Symbols to state codes: DNA, protein or free symbols, with --states, --group, --breaks and
--missing."""

import unicodedata
from collections.abc import Iterable

from mlplql import kernels, limits
from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import NOT_AVAILABLE
from mlplql.text import listing, natural_order, quoted

SKIP = 0xFFFF  # in 16-bit codes; 8-bit codes use kernels.SKIP
BASES = "ACGT"
RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
GAPS = "-.?*~"
_COMPLEMENT = str.maketrans("ACGTURYKMBDHVacgturykmbdhv", "TGCAAYRMKVHDBtgcaayrmkvhdb")
_STATES = {"dna": BASES, "protein": RESIDUES}
BREAKS = {"dna": "NRYSWKMBDHVX" + GAPS, "protein": "BJOUXZ" + GAPS}


class SymbolError(Exception):
    """A symbol that cannot be used. The reader adds where it stands."""

    place = 0  # in a column

    def __init__(self, symbol: str, problem: str) -> None:
        super().__init__(problem)
        self.symbol = symbol


class Coder:
    """Gives each symbol its state's code, and lists new states in the order they turn up.

    kept         Those of the usual words for a missing value that are states here.
    passed_over  The symbols that were taken for missing values without the user's saying so.
    respelled    The first symbol that was counted as a state of another case, and that state.
    """

    def __init__(
        self,
        alphabet: str,
        options: ReadOptions,
        *,
        single_characters: bool,
        decimal_marks: str = ".",
    ) -> None:
        self.alphabet = alphabet
        self.options = options
        self.notes: list[Note] = []  # doubts about the alphabet
        self.guessed = False  # the alphabet, from plain symbols
        self.spellings: set[str] = set()  # that were met, if it was
        self.kept = set(NOT_AVAILABLE if options.literal else options.expected)
        self.passed_over: dict[str, None] = {}
        self.respelled: tuple[str, str] | None = None
        self.breaks = None
        if options.breaks:
            from mlplql.readers.recode.breaks import Breaks

            self.breaks = Breaks(options, options.decimal or decimal_marks)
        named = self.breaks.states if self.breaks else options.states or dict(options.groups)
        self.states: list[str] = list(named)
        self.chosen = len(self.states)
        fold = options.fold
        places = {} if self.breaks else {fold(state): k for k, state in enumerate(self.states)}
        groups = {fold(name) for name, _ in options.groups}
        self._codes = {key: k for key, k in places.items() if key not in groups}
        self._group_names = groups
        self._rest: int | None = None
        self._ranks: dict[str, int] = {}
        members: dict[str, int] = {}
        for name, symbols in options.groups:
            place = places[fold(name)]
            if symbols == ("*",):
                self._rest = place
                continue
            for symbol in "".join(symbols) if single_characters else symbols:
                if members.setdefault(fold(symbol), place) != place:
                    raise UsageError(f"{opt.group}: {quoted(symbol)} is in two groups")
        self._codes |= members | {fold(symbol): SKIP for symbol in options.missing + options.gaps}
        if alphabet == "dna":
            for t, u in ("tu", "ut", "TU", "UT"):
                if fold(t) in self._codes:
                    self._codes.setdefault(fold(u), self._codes[fold(t)])
            if options.states is None:
                for base in BASES:
                    self.code(base)

    @property
    def closed(self) -> bool:
        """Are all the states known before the data is read?"""
        if self.options.states is not None or self._rest is not None or self.breaks:
            return True
        lower_case_apart = self.options.case_sensitive and not self.options.skip_masked
        return self.alphabet == "dna" and not lower_case_apart

    def follow_order(self, levels: Iterable[str]) -> None:
        """Once all is read: keep the order that the data's type gives, unless the user gave one."""
        if not self.chosen:
            self._ranks = {self.options.fold(level): k for k, level in enumerate(levels)}

    @property
    def in_order(self) -> int:
        """How many of the first `ordered_states` were put in order by the user or the data."""
        return len(self.states) if self._ranks else self.chosen

    def ordered_states(self) -> list[str]:
        if ranks := self._ranks:
            return sorted(self.states, key=lambda state: ranks.get(self.options.fold(state), 0))
        return self.states[: self.chosen] + natural_order(self.states[self.chosen :])

    def code(self, symbol: str) -> int:
        """The state's code, or SKIP."""
        if self.options.skip_masked and symbol.islower():
            return SKIP
        key = self.options.fold(symbol)
        if self.guessed:
            self.spellings.add(symbol)
        if key in self._codes:
            return self._known(symbol, self._codes[key])
        if not symbol:
            return SKIP
        if symbol in NOT_AVAILABLE and (symbol not in self.kept or self.breaks):
            return self._pass_over(symbol)
        if self.breaks:
            try:
                return self.breaks.of_text(symbol)
            except ValueError as error:
                advice = (
                    f"{opt.breaks} needs numbers; list any word for a missing value in "
                    f"{opt.missing}"
                )
                raise SymbolError(symbol, f"{error}. {advice}") from None
        if any(unicodedata.category(c) == "Cc" and c != "\t" for c in symbol):
            raise SymbolError(
                symbol, f"{quoted(symbol)} has a control character; is the file damaged?"
            )
        if self.alphabet in _STATES:
            if len(symbol) == 1 and symbol.upper() in BREAKS[self.alphabet]:
                return self._pass_over(symbol) if self.guessed else SKIP
            if self.alphabet == "dna" and symbol in ("U", "u"):
                return self.code("T" if symbol == "U" else "t")
            if (
                len(symbol) > 1
                or not symbol.isascii()
                or symbol.upper() not in _STATES[self.alphabet]
            ):
                kind = "DNA base" if self.alphabet == "dna" else "residue"
                raise SymbolError(
                    symbol,
                    f"{quoted(symbol)} is not a {kind} or IUPAC code; skip it with {opt.missing}, "
                    f"or make every symbol a state with {opt.alphabet('symbols')}",
                )
            symbol = symbol if self.options.case_sensitive else symbol.upper()
        self._codes[key] = self._new_state(symbol) if self._rest is None else self._rest
        return self._codes[key]

    def _known(self, symbol: str, code: int) -> int:
        if self.chosen <= code < SKIP and self.alphabet == "symbols" and not self.respelled:
            state = self.states[code]
            if unicodedata.normalize("NFC", symbol) != state:
                self.respelled = symbol, state
        return code

    def _pass_over(self, symbol: str) -> int:
        self.passed_over[symbol] = None
        return SKIP

    def _new_state(self, symbol: str) -> int:
        if self.options.states is not None:
            problem = (
                f"{quoted(symbol)} is not among the states {listing(self.states)}; add it to "
                f"{opt.states}, or skip it with {opt.missing}"
            )
        elif self.options.fold(symbol) in self._group_names:
            problem = (
                f"{quoted(symbol)} is in no group but has a group's name; add it to {opt.group}"
            )
        elif len(symbol) > limits.SYMBOL_LENGTH:
            problem = (
                f"the symbol {quoted(symbol)} is longer than {limits.SYMBOL_LENGTH} characters; "
                f"if each character is a symbol, use {opt.symbols('chars')}"
            )
        elif len(self.states) == limits.STATES:
            problem = (
                f"more than {limits.STATES:,} different symbols ({listing(self.states[:5])}, "
                f"...); are these identifiers, or measurements that {opt.breaks} could cut into "
                "states?"
            )
        else:
            self.states.append(unicodedata.normalize("NFC", symbol))
            return len(self.states) - 1
        raise SymbolError(symbol, problem)

    def byte_code(self, symbol: str) -> int:
        """The same in eight bits, for the sequence formats."""
        code = self.code(symbol)
        if kernels.SKIP <= code < SKIP:
            raise SymbolError(symbol, f"a sequence file may have {kernels.SKIP} states at most")
        return min(code, kernels.SKIP)

    def complements(self, name: str) -> list[int]:
        """For each state, the one on the other strand."""
        if self.alphabet != "dna":
            raise DataError(
                f"{name}: {opt.both_strands} needs DNA; if it is, say {opt.alphabet('dna')}"
            )
        known = {key: k for key, k in self._codes.items() if k != SKIP}
        rest = {
            key: self._rest
            for key in map(self.options.fold, BASES)
            if self._rest is not None and key not in self._codes
        }
        known = rest | known
        pairs = {(k, known.get(key.translate(_COMPLEMENT))) for key, k in known.items()}
        other = dict(pairs)
        if len(other) < len(pairs) or set(other.values()) != set(range(len(self.states))):
            raise UsageError(
                f"{opt.both_strands}: each state must have one complement among the states, as "
                "with " + opt.group({"R": "AG", "Y": "CT"})
            )
        return [other[k] or 0 for k in range(len(self.states))]

    def claims(self, symbol: str) -> bool:
        """Has the user given this symbol a meaning?"""
        return self.options.fold(symbol) in self._codes
