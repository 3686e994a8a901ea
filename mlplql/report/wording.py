"""The words of every note, and the `warnings` code of those that cast doubt on a result.

An entry is a function of the note's data. Wording may improve; a warning's code may not change.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache

from mlplql.notes import Names, Note
from mlplql.text import counted, listing, printable, quoted

_Wordings = dict[str, Callable[..., str]]


def _listed(names: Names) -> str:
    return listing(names.first, len(names.first), total=names.total)


def _plain(note: Note) -> str:
    return WORDINGS[note.code](**note.data)


def _unusual_steps(longer: int, shorter: int) -> str:
    first, word = (longer, "longer") if longer else (shorter, "shorter")
    text = f"{counted(first, 'step')} {'is' if first == 1 else 'are'} much {word}"
    return f"{text} and {shorter:,} much shorter" if longer and shorter else text


def _factors(typical: float, most: float) -> str:
    if typical < 1.2:
        return f"up to {most:.1f}"
    return f"about {typical:.1f}" + (f" (up to {most:.1f})" if most > 1.25 * typical else "")


# By the warning's code, then by the note's. The gravest come first, and are printed first.
DOUBTS: dict[str, _Wordings] = {
    "doubtful-input": {
        "lookalikes": lambda first, second, kind: (
            f"{quoted(first)} and {quoted(second)} were kept apart, as two {kind}"
        ),
        "code-page-guessed": lambda: (
            "not UTF-8, so read as Windows-1252; --encoding names another code page"
        ),
        "wrapped-lines": lambda: (
            "each line was read as its own sequence; for wrapped text, use --join-lines"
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
            "--time-format, or leave out --time if the rows are in order"
        ),
        "headings-out-of-order": lambda first, second, moved: (
            f"the columns are not in order of time ({quoted(first)} before {quoted(second)}), "
            + ("so they were sorted" if moved else "but were read from left to right")
        ),
        "doubtful-column": lambda column: (
            f"column {column} was read as states, but may hold something else; say --id, or "
            "--column FIRST..LAST"
        ),
        "id-missing": lambda column: (
            f"all rows were read as one sequence; if {quoted(column)} tells several apart, say "
            f"--id {quoted(column)}"
        ),
        "rows-without-id": lambda rows, name: (
            f"{counted(rows, 'row')} with the id {quoted(name)} left out"
        ),
        "may-be-a-table": lambda what, options: f"this may be {what}; if so, say {options}",
        "may-be-a-header": lambda word: (
            f"the first line, {quoted(word)}, was read as a state; if it is a header, say --column "
            f"{quoted(word)}"
        ),
        "may-be-labels": lambda word: (
            f"each character was read as a symbol; if {quoted(word)} is one, say --symbols lines"
        ),
        "may-be-paths": lambda separator: (
            f"symbols with {quoted(separator)} in them were kept whole; if they are paths, say "
            f"--separator {quoted(separator)}"
        ),
        "counts-guessed": lambda: (
            "every cell was read as a count of a square matrix; if some are states, add a header"
        ),
        "missing-marker": lambda symbols: (
            f"{listing(map(quoted, symbols))} counted among the states; for a missing value say "
            f"--missing={quoted(','.join(symbols))}, and for a state list --states"
        ),
        "punctuation-as-state": lambda symbols: (
            f"{listing(map(quoted, symbols))} counted among the states; if that is layout, say "
            "--separator, or remove what stands before the data"
        ),
        "mostly-once": lambda once, seen: (
            f"{once:,} of the {seen:,} symbols occur only once; are they states, or names or "
            "measurements?"
        ),
        "alphabet-guessed": lambda alphabet: (
            f"these letters could be DNA or not, and were read as {alphabet}; --alphabet settles it"
        ),
        "dot-as-gap": lambda: "FASTA has no match character, so '.' was read as a gap",
        "dot-as-match": lambda: (
            "'.' was read as the first sequence's symbol, as in early PHYLIP and in PAML"
        ),
        "alignment": lambda name: (
            f"{name} looks like an alignment; this reads along each sequence, and "
            "`mlplql distance` compares them site by site"
        ),
    },
    "uneven-times": {
        "uneven-times": lambda longer, shorter: (
            f"the times are uneven: {_unusual_steps(longer, shorter)} than usual, yet each counts "
            "as one transition" + ("; --max-gap breaks the chain at a long pause" if longer else "")
        ),
    },
    "absorbing-state": {
        "no-drain": lambda states: (
            f"PL cannot weigh steps into a state never left ({_listed(states)}), so it describes "
            "a chain that never goes there; use ml"
        ),
    },
    "off-equilibrium": {
        "off-equilibrium": lambda: (
            "the runs do not start in equilibrium, as this fit assumes, and that biases it; use "
            "plain ml, or pl"
        ),
    },
    "heterogeneous": {
        "heterogeneous": lambda typical, most: (
            f"the chain varies along the data, and the errors are {_factors(typical, most)} times "
            "too small; use --se block. The estimates are averages, and --window shows the parts"
        ),
        "averages": lambda: (
            "the chain varies along the data, so the estimates are averages, and these errors "
            "allow only for changes within a block's length; --window shows the parts"
        ),
    },
    "misfit": {
        "misfit": lambda advise: (
            "the model does not fit"
            + (f", so these errors may mislead; use --se {advise}, and" if advise else ";")
            + " see `mlplql check`"
        ),
    },
    "longer-memory": {
        "longer-memory": lambda order, advise: (
            f"the data has a longer memory than order {order}"
            + (f", so these errors may mislead; use --se {advise}, or" if advise else ";")
            + " see `mlplql compare`"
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
        "uneven-records": lambda names: (
            f"a few records hold most of the information on {_listed(names)}, so those errors are "
            "rough and their intervals wide; for long records use --se block"
        ),
        "few-blocks": lambda names: (
            f"a few blocks hold most of the information on {_listed(names)}, so those errors are "
            "rough and their intervals wide; try more --blocks"
        ),
        "short-blocks": lambda: (
            "the blocks are short beside the chain's memory, which makes the errors of QL and PL "
            "too small; use fewer --blocks, or --se robust"
        ),
        "small-grid": lambda: (
            "the grid is small beside its dependence, so these errors are rough; try --se bootstrap"
        ),
    },
    "short-runs": {
        "robust-on-short-runs": lambda: (
            "for many short records, --se cluster is more exact than --se robust"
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
        "separation": lambda limits_given: (
            "separation: for some covariate values a transition never occurs, or always does"
            + ("" if limits_given else "; ML with model errors gives one-sided limits")
        ),
    },
    "collinear": {
        "collinear": lambda name, partners: (
            f"{name} is collinear with {_listed(partners) or 'the intercept'}; leave one out"
        ),
    },
}

_WHAT_WAS_DONE: _Wordings = {
    "pauses": lambda steps, gap: f"the chain breaks at {counted(steps, 'step')} longer than {gap}",
    "counts-hide-variation": lambda: (
        "counts cannot show whether the chain varies along the data, as in genomes it does; to "
        "allow for that, fit the sequences with --se block"
    ),
    "repeated-input": lambda path: (
        f"{printable(path)} is named more than once, and is read each time"
    ),
    "waiting-for-workers": lambda: "waiting for the cluster's first worker",
    "states-as-seen": lambda first, last: (
        f"the states were taken to run from {first} to {last}, as seen; if there are others, list "
        "them all with --states"
    ),
    "both-strands": lambda: (
        "both strands are counted, but the errors are those of one: it is the same data"
    ),
    "absorbing": lambda states: f"held as absorbing: {_listed(states)}",
    "rows-without-group": lambda records: (
        f"{counted(records, 'sequence')} left out for no --by value"
    ),
    "empty-group": lambda group: f"the group {quoted(group)} has no transitions, and is left out",
    "first-method-taken": lambda name, method: (
        f"{name} holds several fits; that by {method} is taken"
    ),
    "unknown-suffix": lambda suffix, form: (
        f"{suffix} names no format here, so this is {form}; see --format"
    ),
    "unscored": lambda name, records, pieces, counts: (
        f"{counted(records, pieces)} got no score under {quoted(name)}, for a transition whose "
        "probability is 0 or unknown; "
        + ("" if counts else "give the chain as a count file, and ")
        + "add --pseudocount 1"
    ),
    "pseudocount": lambda amount: (
        f"a pseudocount of {amount:g} was added to every possible transition"
    ),
    "prior": lambda strength: (
        f"the equilibrium is drawn towards the prior with the weight of {strength:g} symbols"
    ),
    "equilibrium-start": lambda: "ml includes the first state of each run",
    "factor": lambda name, baseline: f"{name} is a factor, measured against {quoted(baseline)}",
    "steps-dropped": lambda steps: (
        f"{counted(steps, 'step')} dropped for a missing state or covariate"
    ),
    "fresh-seed": lambda seed: f"--seed {seed} repeats this run",
    "model-left-out": lambda problem: f"left out: {problem}",
    "pieces-fitted": lambda name, how, more_files, states, statuses: (
        f"read {name} ({how}){' and the rest' if more_files else ''} on the states "
        f"{_listed(states)}; fits: "
        + ", ".join(f"{number:,} {status.label}" for status, number in statuses)
    ),
}


def _transitions(steps: Names, times: tuple[int, ...]) -> str:
    seen = (f"{step} ({counted(n, 'time')})" for step, n in zip(steps.first, times, strict=True))
    return listing(seen, total=steps.total)


_WHY_NO_NUMBER: _Wordings = {
    "not-converged": lambda: "the maximiser did not converge; these are its last values",
    "forbidden": lambda steps, times: (
        f"the model forbids transitions that the data has: {_transitions(steps, times)}"
    ),
    "no-equilibrium-for": lambda states: (
        "this objective needs an equilibrium that visits every state seen, and the model has none "
        f"for {_listed(states)}; use plain ml, or pl"
    ),
    "no-windows": lambda method, width: f"{method} needs {width} symbols in a row; there are none",
    "never-seen": lambda states: (
        f"row not estimable, as the state is never seen: {_listed(states)}"
    ),
    "never-left": lambda states: (
        f"row not estimable, as the state is never left: {_listed(states)}; if it cannot be, say "
        "--absorbing"
    ),
    "only-stays": lambda states: (
        f"never left once entered: {_listed(states)}; if that is certain, say --absorbing"
    ),
    "unused": lambda names: f"no value, as only absorbing rows had them: {_listed(names)}",
    "zero-probability": lambda steps: (
        f"fitted probability 0, which the other errors take as known: {_listed(steps)}"
    ),
    "fixed": lambda names: f"held fixed: {_listed(names)}",
    "pinned": lambda names: (
        "a likelihood interval in place of a standard error, as the maximum is on the boundary: "
        + _listed(names)
    ),
    "diverging": lambda names: (
        f"no finite estimate, as the fit improves all the way to infinity: {_listed(names)}"
    ),
    "no-dependence": lambda names: (
        f"no estimate above 0, as the grid is fitted best with no dependence: {_listed(names)}"
    ),
    "undetermined": lambda names: f"not estimable from these data: {_listed(names)}",
    "no-determinant": lambda names: (
        f"no {_listed(names)} (determinant not positive); see `mlplql distance`"
    ),
    "no-equilibrium": lambda names: (
        "no equilibrium, as the fitted chain falls apart into classes that never reach each "
        f"other: {_listed(names)}"
    ),
    "long-memory": lambda names: f"defined only for a chain of order 1: {_listed(names)}",
    "unsettled": lambda names: (
        "no equilibrium was found, as a context is never left or the fitted chain mixes too "
        f"slowly: {_listed(names)}"
    ),
    "undefined": lambda names: f"infinite or undefined at the estimate: {_listed(names)}",
    "no-error": lambda names: f"no standard error or interval could be had: {_listed(names)}",
    "no-covariance": lambda limit: (
        f"no covariance matrix is given for more than {limit} parameters"
    ),
    "no-bootstrap": lambda: (
        "no bootstrap, as the fitted chain can reach a state whose row is unknown"
    ),
    "too-small-to-subsample": lambda: "the grid is too small to subsample; try --se bootstrap",
}

_THEORY: _Wordings = {
    "outside-model": lambda: "the point is outside the model",
    "on-boundary": lambda: "the point is on the boundary, where the limit theory does not hold",
    "no-single-equilibrium": lambda: "the chain has no single equilibrium",
    "no-information": lambda names: (
        f"undefined here, or this method holds no information on it: {_listed(names)}"
    ),
    "forbidden-in-truth": lambda steps: (
        f"the model forbids transitions that the truth has: {_listed(steps)}"
    ),
    "undetermined-in-truth": lambda names: f"not estimable under this truth: {_listed(names)}",
    "pinned-in-truth": lambda names: f"no sd, as the maximum is on the boundary: {_listed(names)}",
    "no-determinant-in-truth": lambda names: (
        f"no {_listed(names)}: the determinant of the fitted matrix is not positive"
    ),
    "replicates-without-value": lambda lost, replicates: (
        f"{lost:,} of {replicates:,} replicates gave no value, and are not in its mean and sd"
    ),
}

_TESTS: _Wordings = {
    "fits-exactly": lambda: "a saturated model fits exactly",
    "no-maximum": lambda: "the maximiser did not converge",
    "needs-windows": lambda width: f"this needs windows of {width} symbols",
    "needs-sequences": lambda: "this needs the sequences, not only their counts",
    "needs-small-model": lambda limit: (
        f"this takes 1 to {limit} free parameters, and a small matrix"
    ),
    "needs-ok-fit": lambda: "this needs a fit with the status ok",
    "one-record": lambda: "there is only one record",
    "thin-groups": lambda: "some groups have few transitions, so the test that they agree is rough",
    "no-equality-test": lambda: (
        "no test that the groups agree, as a fit failed or the model is too large"
    ),
    "no-freedom": lambda: "there are no degrees of freedom to test",
    "thin-and-large": lambda: (
        "some counts are thin and the data is too large to simulate, so this is rough"
    ),
    "first-records-tested": lambda records: (
        f"the counts are thin, so the first {records:,} records were tested"
    ),
    "lost-simulations": lambda lost, replicates: (
        f"{lost:,} of {replicates:,} simulations gave no statistic"
    ),
}

_DISTANCES: _Wordings = {
    "pair-no-sites": lambda: "the pair shares no site",
    "pair-absent-state": lambda: "a state is missing from one sequence at the compared sites",
    "pair-singular": lambda: "the determinant is not positive",
    "pair-too-far": lambda: "the pair differs at least as much as unrelated sequences would",
    "pair-saturated": lambda: "saturation: the pair is so unlike that the distance is unreliable",
    "pair-no-change": lambda: "no standard error exists at this edge; the interval is one-sided",
    "pair-boundary": lambda: "the fit is on the model's boundary, which the error takes as known",
    "pair-not-identified": lambda: "the pair does not determine every parameter of the model",
    "pair-not-converged": lambda: "the fit did not converge",
    "pair-impossible": lambda: "the pair has a change that the model forbids",
    "pairs-flagged": lambda number, total, first, second, undefined, why: (
        f"{number:,} of {total:,} pairs, first {quoted(first)} to {quoted(second)}: "
        f"{'no distance, as ' if undefined else ''}{_plain(why)}"
    ),
    "directions-averaged": lambda form: (
        f"{form} needs a symmetric matrix, so each pair's two directions were averaged"
    ),
    "stand-in-written": lambda value: f"{value:g} was written where no distance exists",
    "name-changed": lambda name, label: f"{quoted(name, 200)} is written as {label}",
}

WORDINGS: _Wordings = _WHAT_WAS_DONE | _WHY_NO_NUMBER | _THEORY | _TESTS | _DISTANCES
WORDINGS |= {code: words for notes in DOUBTS.values() for code, words in notes.items()}
_WARNING_OF = {code: warning for warning, notes in DOUBTS.items() for code in notes}

_FAILURES = ("not-converged", "forbidden", "no-equilibrium-for", "no-windows")
_RANKS = {code: rank for rank, code in enumerate([*_FAILURES, *_WARNING_OF])}


@lru_cache(maxsize=1024)
def worded(note: Note) -> str:
    return ": ".join([*note.subjects, _plain(note)])


def all_worded(notes: Iterable[Note]) -> list[str]:
    return [worded(note) for note in notes]


def warnings_of(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(_WARNING_OF[n.code] for n in notes if n.code in _WARNING_OF))


def gravest_first(notes: Iterable[Note]) -> list[Note]:
    """Why there is no fit, then the doubts, then the rest in their own order."""
    return sorted(notes, key=lambda note: _RANKS.get(note.code, len(_RANKS)))
