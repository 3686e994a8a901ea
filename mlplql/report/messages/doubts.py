"""The notes that cast doubt on a result, each under its `warnings` code, which may not change."""

from collections.abc import Callable

from mlplql.notes import listed
from mlplql.options.mentions import command, opt, together
from mlplql.text import counted, listing, quoted

Wordings = dict[str, Callable[..., str]]


def _unusual_steps(longer: int, shorter: int) -> str:
    first, word = (longer, "longer") if longer else (shorter, "shorter")
    text = f"{counted(first, 'step')} {'is' if first == 1 else 'are'} much {word}"
    return f"{text} and {shorter:,} much shorter" if longer and shorter else text


def _factors(typical: float, most: float) -> str:
    if typical < 1.2:
        return f"up to {most:.1f}"
    return f"about {typical:.1f}" + (f" (up to {most:.1f})" if most > 1.25 * typical else "")


def _errors(kind: str, memory: int | None) -> str:
    return together(opt.se(kind), opt.memory(memory)) if memory else opt.se(kind)


def _for_forecasts(cause: str, order: int, has_ends: bool) -> str:
    span = "" if has_ends else f", or fit the span itself by {opt.lag}"
    groups = f"{opt.by} or {command('regress')}"
    return {
        "memory": f"It remembers more: try {opt.order(order + 1)}{span}",
        "misfit": f"The model does not fit: try {opt.model('saturated')}",
        "records": f"The records are of several kinds: part them with {groups}",
        "time": f"The chain changes with time: part the periods with {groups}",
        "along": f"The chain varies: see {command('segment')}{span}",
    }[cause]


# By the warning's code, then by the note's. The gravest come first, and are printed first.
DOUBTS: dict[str, Wordings] = {
    "doubtful-input": {
        "lookalikes": lambda first, second, kind: (
            f"{quoted(first)} and {quoted(second)} were kept apart, as two {kind}"
        ),
        "code-page-guessed": lambda: (
            f"not UTF-8, so read as Windows-1252; {opt.encoding} names another code page"
        ),
        "wrapped-lines": lambda: (
            f"each line was read as its own sequence; for wrapped text, use {opt.join_lines}"
        ),
        "blank-lines": lambda lines: (
            f"{counted(lines, 'blank line')} ignored; write NA for a missing value"
        ),
        "blank-grid-rows": lambda: (
            "empty lines were ignored; write NA in each cell of a missing row"
        ),
        "short-rows": lambda rows: (
            f"{counted(rows, 'row')} ended before the column, and counted as missing"
        ),
        "times-guessed": lambda option: (
            f"the times were read as with {option}, the one way in which the rows are in order"
        ),
        "rows-moved": lambda example: (
            f"rows were moved to sort times such as {quoted(example)}, which can be misread; give "
            f"{opt.time_format}, or leave out {opt.time} if the rows are in order"
        ),
        "headings-out-of-order": lambda first, second, moved: (
            f"the columns are not in order of time ({quoted(first)} before {quoted(second)}), "
            + (
                f"so they were sorted; {opt.literal} or {opt.column} keeps an order"
                if moved
                else f"but were read from left to right; {opt.column} takes a list in any order"
            )
        ),
        "doubtful-column": lambda column: (
            f"column {column} was read as states, but may hold something else; say {opt.id}, or "
            f"{opt.column('FIRST..LAST')}"
        ),
        "id-missing": lambda column: (
            f"all rows were read as one sequence; if {quoted(column)} tells several apart, say "
            f"{opt.id(column)}"
        ),
        "rows-without-id": lambda rows, name, as_text: (
            f"{counted(rows, 'row')} with the id {quoted(name)} left out; {opt.literal} keeps "
            "that id"
            if as_text
            else f"{counted(rows, 'row')} with no id left out"
        ),
        "na-id-kept": lambda: (
            f"the id 'NA' was kept, as one of the two-letter codes; {opt.literal} agrees, and "
            f"{opt.missing('NA')} leaves its rows out"
        ),
        "ids-restart": lambda both: (
            f"the ids were taken to start again in each group, as with {opt.id(both)}; with "
            f"{opt.literal}, one id is one sequence across the groups"
        ),
        "ids-may-restart": lambda both: (
            "each id was read as one sequence across the groups; if the ids start again in each, "
            f"say {opt.id(both)}"
        ),
        "start-stop": lambda column: (
            f"by the column {quoted(column)}, each state has one row for its start and one for its "
            "stop, and so was counted twice; keep only the rows of the starts"
        ),
        "may-be-a-total": lambda label: (
            f"{quoted(label)} was read as data; if it is a total, remove it"
        ),
        "may-be-a-table": lambda what, options: f"this may be {what}; if so, say {options}",
        "may-be-a-header": lambda word: (
            f"the first line, {quoted(word)}, was read as a state; if it is a header, say "
            f"{opt.column(word)}"
        ),
        "may-be-a-header-row": lambda: (
            f"the first row was read as a sequence; say {opt.header} if it is a header, and else "
            f"{opt.header(False)}"
        ),
        "two-series": lambda first, second: (
            f"the columns like {quoted(first)} and those like {quoted(second)} were read in turn, "
            f"as one sequence; {opt.column} takes a list of those that you mean"
        ),
        "may-be-labels": lambda word: (
            f"each character was read as a symbol; if {quoted(word)} is one, say "
            f"{opt.symbols('lines')}"
        ),
        "may-be-phrases": lambda phrase: (
            f"each line was read as a sequence; if {quoted(phrase)} is one symbol, say "
            f"{opt.symbols('lines')}, and else {opt.symbols('words')}"
        ),
        "may-be-characters": lambda: (
            f"each line was read as one symbol; if they are sequences, say {opt.symbols('chars')}"
        ),
        "strings-may-be-labels": lambda word: (
            f"each string was read as a sequence of characters; if {quoted(word)} is one state, "
            "use Counts.from_sequence"
        ),
        "dna-as-symbols": lambda: (
            "this looks like DNA, but N and lower case were kept as states of their own; if it "
            f"is, say {opt.alphabet('dna')}"
        ),
        "may-be-paths": lambda separator: (
            f"symbols with {quoted(separator)} in them were kept whole; if they are paths, say "
            f"{opt.separator(separator)}"
        ),
        "blanks-beside-zeros": lambda: (
            "blank cells were read as 0, though other cells say 0; are those counts missing?"
        ),
        "may-be-thousands": lambda cell: (
            f"the point in {cell} was read as a decimal mark; if it sets thousands apart, say "
            + opt.decimal(",")
        ),
        "may-be-per-cent": lambda lines: (
            f"each {lines} adds up to 100; if these are percentages, the errors mean nothing, and "
            f"{command('forecast')} is the command for them"
        ),
        "most-rows-per-cent": lambda row: (
            f"read as counts, though most rows add up to 100; if they are percentages, mend the "
            f"row {quoted(row)}"
        ),
        "may-be-by-column": lambda: (
            f"the transitions were read from row to column, but may run the other way; say "
            f"{opt.origin('rows')} or {opt.origin('columns')}"
        ),
        "rows-off": lambda rows, total: (
            f"rescaled, though further from 1 than rounding explains (at worst {total:.6g}): the "
            f"rows {listed(rows)}"
        ),
        "counts-guessed": lambda: (
            "every cell was read as a count of a square matrix; if some are states, add a header"
        ),
        "missing-marker": lambda symbols: (
            f"{listing(map(quoted, symbols))} counted among the states; for a missing value say "
            f"{opt.missing(symbols)}, and for a state list {opt.states}"
        ),
        "punctuation-as-state": lambda symbols: (
            f"{listing(map(quoted, symbols))} counted among the states; if that is layout, say "
            f"{opt.separator}, or remove what stands before the data"
        ),
        "mostly-once": lambda once, seen: (
            f"{once:,} of the {seen:,} symbols occur only once; are they states, or names or "
            "measurements?"
        ),
        "alphabet-guessed": lambda alphabet: (
            f"these letters could be DNA or not, and were read as {alphabet}; {opt.alphabet} "
            "settles it"
        ),
        "remarks-dropped": lambda lines: (
            f"{counted(lines, 'line')} after the last record left out; the first line says how "
            "many records and sites there are"
        ),
        "dot-as-gap": lambda: "FASTA has no match character, so '.' was read as a gap",
        "dot-as-match": lambda: (
            "'.' was read as the first sequence's symbol, as in early PHYLIP and in PAML"
        ),
        "alignment": lambda name: (
            f"{name} looks like an alignment; this reads along each sequence, and "
            f"{command('distance')} compares them site by site"
        ),
    },
    "uneven-times": {
        "uneven-times": lambda longer, shorter: (
            f"the times are uneven: {_unusual_steps(longer, shorter)} than usual, yet each counts "
            f"as one transition; {opt.continuous} in {command('fit')} or {command('regress')} "
            "fits rates in real time"
            + (f", and {opt.max_gap} breaks the chain where data is lacking" if longer else "")
        ),
    },
    "absorbing-state": {
        "no-drain": lambda states: (
            f"PL cannot weigh steps into a state never left ({listed(states)}), so it describes "
            "a chain that never goes there; use ml"
        ),
    },
    "off-equilibrium": {
        "off-equilibrium": lambda: (
            "the runs do not start in equilibrium, as this fit assumes, and that biases it; use "
            "plain ml, or pl"
        ),
    },
    "biased-forecast": {
        "biased-forecast": lambda name, forecast, in_data, cause, order, has_ends: (
            f"the forecasts are biased, which no kind of error mends: {name} is {forecast:.3g} by "
            f"this chain, and nearer {in_data:.3g} in the data. "
            + _for_forecasts(cause, order, has_ends)
        ),
        "forecast-of-a-mixture": lambda: (
            "the forecasts are biased, which no kind of error mends, as the data is not one chain "
            f"even given the covariates; add those that say who differs, or try {opt.order}"
        ),
        "biased-rates": lambda name, forecast, too_high: (
            f"the forecasts are biased, which no kind of error mends: {name} is {forecast:.3g} by "
            f"these rates, and {'lower' if too_high else 'higher'} by the visits that follow that "
            "state. The rates differ between subjects, or change with time; "
            f"{command('regress')} takes either as a covariate"
        ),
        "forecast-of-odd-stays": lambda: (
            "the forecasts take the stays to be exponential, and so are biased, which no kind of "
            "error mends"
        ),
        "lag-past-the-end": lambda states: (
            f"runs end at {listed(states)}, so the pairs that would reach beyond are missing, and "
            f"this matrix is biased; use {opt.absorbing} and {opt.steps} in place of {opt.lag}"
        ),
    },
    "heterogeneous": {
        "heterogeneous": lambda factors: (
            f"the chain varies along the data, and the errors are {_factors(*factors)} times "
            f"too small; use {opt.se('block')}. The estimates are averages, and "
            f"{command('segment')} or {opt.window} shows the parts"
        ),
        "records-differ": lambda factors: (
            "the records differ from one another, so for records of their kind the errors are "
            f"{_factors(*factors)} times too small; use {opt.se('cluster')}. The estimates "
            f"are averages, and {opt.by} or {command('regress')} can say who differs"
        ),
        "changes-with-time": lambda records_differ: (
            "the chain changes with time"
            + (", or seems to as unlike records drift apart" if records_differ else "")
            + ", so the estimates are averages, which no kind of error mends; "
            f"{command('segment')} finds and fits the periods of a table with {opt.time} or "
            f"{opt.wide}, and {command('regress')} takes the time as a covariate"
        ),
        "subjects-differ": lambda along, factors: (
            ("the chain varies along the data" if along else "the subjects differ")
            + f" by more than the covariates explain, so the errors are {_factors(*factors)} "
            f"times too small and the tests reject too often; use "
            + opt.se("block" if along else "cluster")
        ),
        "rates-differ": lambda factors: (
            f"the subjects differ in their rates, so the errors are {_factors(*factors)} times too "
            f"small and the tests reject too often; use {opt.se('cluster')}"
        ),
        "pieces-vary": lambda windows, factor: (
            f"the chain varies within a {'window' if windows else 'record'}, so the errors of each "
            f"fit are about {factor:.1f} times too small; try a {'shorter ' * windows}{opt.window}"
        ),
        "segments-vary": lambda factor: (
            f"the chain still varies within the segments, so their errors are at least "
            f"{factor:.1f} times too small; use {opt.se('block')}"
        ),
        "segment-averages": lambda: (
            f"the chain still changes within this part, so the estimates are averages; more "
            f"{opt.segments}, or a lower {opt.penalty}, cuts finer"
        ),
        "groups-overstated": lambda: (
            "the records within the groups seem to differ, which may be all that the test between "
            f"the groups has found; use {opt.se('cluster')}"
        ),
        "averages": lambda: (
            "the chain varies along the data, so the estimates are averages, and these errors "
            f"allow only for changes within a block's length; {command('segment')} or {opt.window} "
            f"shows the parts"
        ),
    },
    "misfit": {
        "words-spread": lambda spread, higher: (
            f"z spreads {spread} times as widely as chance allows, so the chain does not explain "
            "words at large; go by the ranks more than by the p-values"
            + (f", or try a higher {opt.order}" if higher else "")
        ),
        "not-exponential": lambda states: (
            f"the chance of leaving changes during a stay in {listed(states)}, so those rates are "
            f"averages; with many subjects, {opt.se('cluster')} gives their errors"
        ),
        "misfit": lambda advise, memory: (
            "the model does not fit"
            + (
                f", so these errors may mislead; use {_errors(advise, memory)}, and"
                if advise
                else ";"
            )
            + f" see {command('check')}"
        ),
    },
    "longer-memory": {
        "longer-memory": lambda order, advise, memory, mixed: (
            f"the data has a longer memory than order {order}"
            + (", as a mixture of chains would" if mixed else "")
            + (
                f", so these errors may mislead; use {_errors(advise, memory)}, or"
                if advise
                else ";"
            )
            + f" see {command('compare')}"
        ),
    },
    "methods-disagree": {
        "methods-disagree": lambda: (
            "the estimates disagree with ML's by more than chance, as under a wrong model"
        ),
    },
    "few-clusters": {
        "few-records": lambda records: (
            f"errors from only {records} records are rough; the intervals allow for it by "
            "Student's t"
        ),
        "one-long-record": lambda share: (
            f"one record holds {share:.0%} of the data, so these errors describe that record, and "
            f"the rest can hardly show whether it is typical; for records in general use "
            f"{opt.se('cluster')}"
        ),
        "few-effective": lambda names, number, groups: (
            f"in effect as few as {number} {groups} hold the information on {listed(names)}, so "
            "those errors are rough; the intervals and tests allow for it, and are weak"
        ),
        "uneven-records": lambda names: (
            f"a few records hold most of the information on {listed(names)}, so those errors are "
            f"rough and their intervals wide; for long records use {opt.se('block')}"
        ),
        "few-blocks": lambda names: (
            f"a few blocks hold most of the information on {listed(names)}, so those errors are "
            f"rough and their intervals wide; try more {opt.blocks}"
        ),
        "short-blocks": lambda: (
            "the blocks are short beside the chain's memory, which makes the errors of QL and PL "
            f"too small; use fewer {opt.blocks}, or {opt.se('robust')}"
        ),
        "blocks-near-lag": lambda: (
            "the blocks are short beside the lag, which makes the errors too small; use fewer "
            f"{opt.blocks}, or a shorter {opt.lag}"
        ),
        "small-grid": lambda: (
            "the grid is small beside its dependence, so these errors are rough; try "
            f"{opt.se('bootstrap')}"
        ),
    },
    "short-runs": {
        "robust-on-short-runs": lambda: (
            f"for many short records, {opt.se('cluster')} is more exact than {opt.se('robust')}"
        ),
    },
    "lost-replicates": {
        "lost-replicates": lambda replicates, names, lost: (
            f"bootstrap replicates that gave no value, of {replicates:,}: "
            + listing(
                (f"{name} ({n:,})" for name, n in zip(names.first, lost, strict=True)),
                total=names.total,
            )
        ),
    },
    "separation": {
        "rates-diverge": lambda: (
            "for some covariate values a move never occurs, or is too fast to be seen; rule it out "
            f"or hold its slope by {opt.fix}, or get one-sided limits by {opt.interval('profile')}"
        ),
        "separation": lambda limits_given: (
            "separation: for some covariate values a transition never occurs, or always does"
            + ("" if limits_given else "; ML with model errors gives one-sided limits")
        ),
    },
    "collinear": {
        "collinear": lambda name, partners: (
            f"{name} is collinear with {listed(partners) or 'the intercept'}; leave one out"
        ),
    },
    "thin-chain": {
        "thin-chain": lambda names, loss, counts: (
            f"made from too little data for the order: {listed(names)}. That costs up to about "
            f"{loss:.2g} nats a symbol, so chains with more data win unfairly; "
            + ("" if counts else "give each as a count file, and ")
            + f"add {opt.interpolate}"
        ),
    },
}
