"""The notes that say what was guessed of an input, and how to overrule it. None is a warning."""

from mlplql.notes import listed
from mlplql.options.mentions import command, opt
from mlplql.report.messages.doubts import Wordings
from mlplql.text import counted, listing, quoted

GUESSES: Wordings = {
    "paths-split": lambda separator: (
        f"read as paths, with {quoted(separator)} between the symbols; {opt.literal} keeps them "
        "whole"
    ),
    "kept-whole": lambda separator: (
        f"symbols with {quoted(separator)} in them were kept whole; {opt.separator(separator)} "
        "would split them"
    ),
    "null-kept": lambda word: (
        f"{quoted(word)} only ever ends a path, so it is a state; if not, say {opt.missing(word)}"
    ),
    "comments-dropped": lambda: f"lines that begin with # were left out; {opt.literal} keeps them",
    "list-read": lambda: (
        f"the brackets were read as lists; {opt.literal} keeps them in the symbols"
    ),
    "heading-dropped": lambda word: (
        f"the first line, {quoted(word)}, was left out as a heading; {opt.literal} keeps it"
    ),
    "header-guessed": lambda word: (
        f"the first row was taken for a header; if {quoted(word)} is a state, say "
        f"{opt.header(False)} or {opt.literal}"
    ),
    "covariates-left-out": lambda names: (
        f"left out as no time points: {listed(names)}; {opt.column} chooses, and {opt.literal} "
        "keeps all"
    ),
    "header-repeated": lambda rows: f"{counted(rows, 'row')} that repeated the header left out",
    "units-dropped": lambda: (
        f"the row under the header was left out as units; {opt.literal} keeps it"
    ),
    "total-dropped": lambda label: (
        f"{quoted(label)} was left out as the total of the others; {opt.literal} keeps it"
    ),
    "blanks-as-zero": lambda: "blank cells were read as 0",
    "no-state": lambda labels: (
        f"left out as no state, since the rest adds up: {listed(labels)}; {opt.literal} keeps it"
    ),
    "read-as-per-cent": lambda: (
        "each row adds up to 100, so these were read as percentages; if they are counts, make a "
        f"count file of them by {command('count')} with {opt.counts}"
    ),
    "read-by-column": lambda: "the transitions were read from column to row, as the corner says",
    "rows-rescaled": lambda rows, whole, total: (
        f"rescaled, as rounding left their sums off {whole} (at worst {total:.6g}): the rows "
        + listed(rows)
    ),
    "states-dropped": lambda states: (
        f"left out as missing, with each row rescaled to make up for it: {listed(states)}"
    ),
    "no-row": lambda states: (
        f"taken as absorbing, for lack of a row: {listed(states)}; {opt.missing} leaves out one "
        "that is no state"
    ),
    "groups-change": lambda ids, both: (
        f"{counted(ids, 'id')} passed from one group to another; if those are different subjects, "
        f"say {opt.id(both)}"
    ),
    "characters-guessed": lambda word: (
        f"each character was read as a symbol; if {quoted(word)} is one, say "
        f"{opt.symbols('lines')}, or {opt.literal}"
    ),
    "read-as-missing": lambda symbols: (
        f"{listing(map(quoted, symbols))} read as missing; {opt.literal} would make it a state"
    ),
    "dna-guessed": lambda symbols: (
        f"read as DNA, so {listing(map(quoted, symbols))} broke the chain; {opt.literal} makes "
        "every symbol a state"
    ),
    "bases-folded": lambda: (
        f"read as DNA, in which case does not matter and U is T; {opt.literal} keeps every symbol "
        "apart"
    ),
    "case-folded": lambda symbol, state: (
        f"{quoted(symbol)} was counted as {quoted(state)}; {opt.case_sensitive} or {opt.literal} "
        "keeps them apart"
    ),
    "minus-one": lambda symbol: (
        f"{symbol} is a state here; if it marks a missing value, say {opt.missing(symbol)}"
    ),
}
