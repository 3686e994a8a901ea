"""The words of every note; `doubts.py` has the warnings, and `guesses.py` those on reading.

An entry is a function of the note's data. Wording may improve.
"""

from collections.abc import Iterable
from functools import lru_cache

from mlplql.notes import Names, Note, listed
from mlplql.options.mentions import ALL_ROWS, Face, command, opt
from mlplql.report.messages.doubts import DOUBTS, Wordings
from mlplql.report.messages.guesses import GUESSES
from mlplql.text import counted, listing, printable, quoted


def _plain(note: Note) -> str:
    return WORDINGS[note.code](**note.data)


_WHAT_WAS_DONE: Wordings = {
    "pauses": lambda steps, gap: f"the chain breaks at {counted(steps, 'step')} longer than {gap}",
    "first-phase": lambda time: (
        f"the phases follow the times, and phase 1 is that of {quoted(time)}"
    ),
    "empty-phases": lambda phases: f"no fit, for want of transitions, of phase {listed(phases)}",
    "cuts-as-known": lambda: "the errors within the segments take the cuts as known",
    "fewer-segments": lambda records, is_panel: (
        ("the panel has" if is_panel else f"{counted(records, 'record')} had")
        + f" no room for so many parts; see {opt.min_length}"
    ),
    "track-of-shares": lambda names: (
        f"the track has {' + '.join(names)}; {opt.focus} gives another quantity"
    ),
    "stopped-early": lambda drawn, asked: (
        f"the simulation stopped after {drawn:,} of {asked:,} data sets, as the statistic is far "
        "beyond them all; p is the least that it could have given"
    ),
    "rare-words": lambda words: (
        f"{counted(words, 'word')} marked as rare: z is far from normal there, so go by the p-value"
    ),
    "settled-words": lambda words: (
        f"no z for {counted(words, 'word')}: the counts of the shorter words leave only one count "
        "possible"
    ),
    "rates-per-day": lambda: f"the rates are per day; {opt.time_unit} gives another unit",
    "unit-only-named": lambda unit: (
        f"the times are plain numbers, so they are not converted, but taken to be in {unit}"
    ),
    "one-unit-steps": lambda name, unit: (
        f"{printable(name)} has rates; here one step of it is one {unit.removesuffix('s')}"
    ),
    "only-rates-profiled": lambda: (
        "the parameters have profile intervals; what follows from them has score intervals"
    ),
    "pairs-resampled": lambda: (
        "with so few subjects the bootstrap draws pairs of visits, and so takes the model to hold"
    ),
    "faster-than-visits": lambda names: (
        f"the visits come too seldom to show how fast these moves are: {listed(names)}; merge such "
        f"states by {opt.group}, or rule moves out by {opt.fix}"
    ),
    "counts-hide-variation": lambda: (
        "counts cannot show whether the chain varies along the data, as in genomes it does; to "
        f"allow for that, fit the sequences with {opt.se('block')}"
    ),
    "repeated-input": lambda path: (
        f"{printable(path)} is named more than once, and is read each time"
    ),
    "waiting-for-workers": lambda: "waiting for the cluster's first worker",
    "states-as-seen": lambda first, last: (
        f"the states were taken to run from {first} to {last}, as seen; if there are others, list "
        f"them all with {opt.states}"
    ),
    "both-strands": lambda: (
        "both strands are counted, but the errors are those of one: it is the same data"
    ),
    "sampling-weights": lambda: (
        "the weights were taken for sampling weights: the estimates are weighted, and the errors "
        "come from the spread between records, with no allowance for strata or larger clusters"
    ),
    "amounts": lambda: (
        "no standard errors or tests: these are amounts, such as areas, which do not say how many "
        "independent transitions were seen"
    ),
    "absorbing": lambda states: f"held as absorbing: {listed(states)}",
    "rows-without-group": lambda records, values: (
        f"{counted(records, 'sequence')} left out for no {opt.by} value, as the cell is "
        + " or ".join(quoted(value) if value else "blank" for value in values)
    ),
    "empty-group": lambda group: f"the group {quoted(group)} has no transitions, and is left out",
    "track-names": lambda names: (
        "a track cannot hold two records of one name, so the later ones have .2, .3 and so on "
        f"added: {listed(names)}"
    ),
    "first-method-taken": lambda name, method: (
        f"{name} holds several fits; that by {method} is taken"
    ),
    "unknown-suffix": lambda suffix, form: (
        f"{suffix} names no format here, so this is {form}; see {opt.format}"
    ),
    "unscored": lambda name, records, pieces, counts: (
        f"{counted(records, pieces)} got no score under {quoted(name)}, for a transition whose "
        "probability is 0 or unknown; "
        + ("" if counts else "give the chain as a count file, and ")
        + f"add {opt.interpolate}"
    ),
    "shares-only": lambda: (
        "the n-step matrices are too large to give, so there are the shares alone"
    ),
    "taken-as-absorbing": lambda states: (
        f"taken as absorbing, as never seen to be left: {listed(states)}"
    ),
    "unknown-rows": lambda states: f"the chain's row is not known for: {listed(states)}",
    "no-errors-in-matrix": lambda: (
        "no standard errors: a matrix of probabilities does not say how much data it rests on. "
        "Its counts, or the JSON of its fit, would"
    ),
    "no-saved-covariance": lambda: (
        "no standard errors, as the fit was saved without a covariance; a count file would give "
        "them"
    ),
    "model-not-found": lambda name: (
        f"no standard errors, as they need the model {quoted(name)} as it was fitted; give its "
        f"file by {opt.model}"
    ),
    "saved-on-boundary": lambda: (
        "the fit was on the boundary, as with a probability of 0, which these errors take as known"
    ),
    "saved-with-warnings": lambda codes: (
        f"the fit was saved with warnings, which hold for its forecasts too: {listing(codes)}"
    ),
    "more-unscored": lambda chains: f"and likewise under {counted(chains, 'more chain')}",
    "not-chains": lambda names: (
        f"left out of the folder, as no chains by their names: {listed(names)}"
    ),
    "short-null": lambda longest, pieces: (
        f"the null sequences give enough pieces only up to {longest:,} symbols; a longer {pieces} "
        "was set against those, so its p-value is too large where it is small"
    ),
    "pseudocount": lambda amount: (
        f"a pseudocount of {amount:g} was added to every possible transition"
    ),
    "prior": lambda strength: (
        f"the equilibrium is drawn towards the prior with the weight of {strength:g} symbols"
    ),
    "equilibrium-start": lambda: "ml includes the first state of each run",
    "factor": lambda name, baseline: f"{name} is a factor, measured against {quoted(baseline)}",
    "time-is-step": lambda name: (
        f"no column is called {name}, so it counts each subject's steps: 1, 2, 3 and so on"
    ),
    "steps-dropped": lambda steps: (
        f"{counted(steps, 'step')} dropped for a missing state or covariate"
    ),
    "columns-left-out": lambda names: (
        f"no room in the table for {listed(names)}; pick with {opt.focus}, or use {ALL_ROWS}"
    ),
    "fresh-seed": lambda seed: f"{opt.seed(seed)} repeats this run",
    "model-left-out": lambda problem: f"left out: {problem}",
    "pieces-fitted": lambda name, how, more_files, states, statuses: (
        f"read {name} ({how}){' and the rest' if more_files else ''} on the states "
        f"{listed(states)}; fits: "
        + ", ".join(f"{number:,} {status.label}" for status, number in statuses)
    ),
}


def _transitions(steps: Names, times: tuple[int, ...]) -> str:
    seen = (f"{step} ({counted(n, 'time')})" for step, n in zip(steps.first, times, strict=True))
    return listing(seen, total=steps.total)


_WHY_NO_NUMBER: Wordings = {
    "not-converged": lambda: "the maximiser did not converge; these are its last values",
    "forbidden": lambda steps, times: (
        f"the model forbids transitions that the data has: {_transitions(steps, times)}"
    ),
    "no-equilibrium-for": lambda states: (
        "this objective needs an equilibrium that visits every state seen, and the model has none "
        f"for {listed(states)}; use plain ml, or pl"
    ),
    "no-windows": lambda method, width: f"{method} needs {width} symbols in a row; there are none",
    "never-seen": lambda states: f"row not estimable, as the state is never seen: {listed(states)}",
    "never-left": lambda states: (
        f"row not estimable, as the state is never left: {listed(states)}; if it cannot be, say "
        f"{opt.absorbing}"
    ),
    "only-stays": lambda states: (
        f"never left once entered: {listed(states)}; if that is certain, say {opt.absorbing}"
    ),
    "unused": lambda names: f"no value, as only absorbing rows had them: {listed(names)}",
    "zero-probability": lambda steps: (
        f"fitted probability 0, which the other errors take as known: {listed(steps)}"
    ),
    "fixed": lambda names: f"held fixed: {listed(names)}",
    "pinned": lambda names: (
        "a likelihood interval in place of a standard error, as the maximum is on the boundary: "
        + listed(names)
    ),
    "diverging": lambda names: (
        f"no finite estimate, as the fit improves all the way to infinity: {listed(names)}"
    ),
    "no-dependence": lambda names: (
        f"no estimate above 0, as the grid is fitted best with no dependence: {listed(names)}"
    ),
    "undetermined": lambda names: f"not estimable from these data: {listed(names)}",
    "no-determinant": lambda names: (
        f"no {listed(names)} (determinant not positive); see {command('distance')}"
    ),
    "no-equilibrium": lambda names: (
        "no equilibrium, as the fitted chain falls apart into classes that never reach each "
        f"other: {listed(names)}"
    ),
    "long-memory": lambda names: f"defined only for a chain of order 1: {listed(names)}",
    "unsettled": lambda names: (
        "no equilibrium was found, as a context is never left or the fitted chain mixes too "
        f"slowly: {listed(names)}"
    ),
    "undefined": lambda names: f"infinite or undefined at the estimate: {listed(names)}",
    "no-error": lambda names: f"no standard error or interval could be had: {listed(names)}",
    "no-covariance": lambda limit: (
        f"no covariance matrix is given for more than {limit} parameters"
    ),
    "no-bootstrap": lambda: (
        "no bootstrap, as the fitted chain can reach a state whose row is unknown"
    ),
    "too-small-to-subsample": lambda: (
        f"the grid is too small to subsample; try {opt.se('bootstrap')}"
    ),
}

_THEORY: Wordings = {
    "outside-model": lambda: "the point is outside the model",
    "on-boundary": lambda: "the point is on the boundary, where the limit theory does not hold",
    "no-single-equilibrium": lambda: "the chain has no single equilibrium",
    "no-information": lambda names: (
        f"undefined here, or this method holds no information on it: {listed(names)}"
    ),
    "forbidden-in-truth": lambda steps: (
        f"the model forbids transitions that the truth has: {listed(steps)}"
    ),
    "undetermined-in-truth": lambda names: f"not estimable under this truth: {listed(names)}",
    "pinned-in-truth": lambda names: f"no sd, as the maximum is on the boundary: {listed(names)}",
    "no-determinant-in-truth": lambda names: (
        f"no {listed(names)}: the determinant of the fitted matrix is not positive"
    ),
    "replicates-without-value": lambda lost, replicates: (
        f"{lost:,} of {replicates:,} replicates gave no value, and are not in its mean and sd"
    ),
}

_TESTS: Wordings = {
    "fits-exactly": lambda: "a saturated model fits exactly",
    "no-maximum": lambda: "the maximiser did not converge",
    "needs-windows": lambda width: f"this needs windows of {width} symbols",
    "needs-sequences": lambda: "this needs the sequences, not only their counts",
    "needs-small-model": lambda limit: (
        f"this takes 1 to {limit} free parameters, and a small matrix"
    ),
    "needs-ok-fit": lambda: (
        f"this needs a fit with the status ok; for a state never left, say {opt.absorbing}"
    ),
    "needs-few-contexts": lambda limit: f"this takes a matrix of up to {limit:,} rows",
    "needs-a-chain": lambda: "the model gives no chain for these data",
    "parts-by-time": lambda: (
        "the state decides when a record ends, so the parts are spans of time from its start"
    ),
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
        f"the counts are thin, so only {records:,} of the records were tested"
    ),
    "lost-simulations": lambda lost, replicates: (
        f"{lost:,} of {replicates:,} simulations gave no statistic"
    ),
}

_DISTANCES: Wordings = {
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
    "other-kind": lambda kind, has_model: (
        f"{opt.kind(kind)}{f' in place of {opt.model}' * has_model} only counts the differences, "
        "and gives a distance where this does not"
    ),
    "directions-averaged": lambda form: (
        f"{form} needs a symmetric matrix, so each pair's two directions were averaged"
    ),
    "stand-in-written": lambda value: f"{value:g} stands in where no distance exists",
    "no-tree": lambda: f"no tree is drawn, as some distances do not exist; see {opt.undefined}",
    "negative-branches": lambda branches: (
        f"branches of negative length, which neighbour joining can give: {branches:,}"
    ),
    "replicates-lack-distances": lambda lacking, replicates, stand_in: (
        f"{lacking:,} of {replicates:,} bootstrap replicates have a pair with no distance"
        + (
            f", and count as supporting no branch; {opt.undefined} gives a stand-in"
            if stand_in is None
            else f", for which {stand_in:g} stands in"
        )
    ),
    "name-changed": lambda name, label: f"{quoted(name, 200)} is written as {label}",
}

WORDINGS: Wordings = GUESSES | _WHAT_WAS_DONE | _WHY_NO_NUMBER | _THEORY | _TESTS | _DISTANCES
WORDINGS |= {code: words for notes in DOUBTS.values() for code, words in notes.items()}
_WARNING_OF = {code: warning for warning, notes in DOUBTS.items() for code in notes}

_FAILURES = ("not-converged", "forbidden", "no-equilibrium-for", "no-windows")
_RANKS = {code: rank for rank, code in enumerate([*_FAILURES, *_WARNING_OF])}


@lru_cache(maxsize=1024)
def worded(note: Note, face: Face = Face.COMMAND_LINE) -> str:
    return face.spelled(": ".join([*note.subjects, _plain(note)]))


def all_worded(notes: Iterable[Note], face: Face = Face.COMMAND_LINE) -> list[str]:
    """The text of each note, with the options spelled as this face spells them."""
    return [worded(note, face) for note in notes]


def warnings_of(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(_WARNING_OF[n.code] for n in notes if n.code in _WARNING_OF))


def gravest_first(notes: Iterable[Note]) -> list[Note]:
    """Why there is no fit, then the doubts, then the rest in their own order."""
    return sorted(notes, key=lambda note: _RANKS.get(note.code, len(_RANKS)))
