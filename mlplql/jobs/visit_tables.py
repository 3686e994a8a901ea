"""Reading panels for continuous time: from tables to pairs of visits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.continuous.models import RateModel
from mlplql.continuous.visits import Visits
from mlplql.counts.tally import places_in
from mlplql.errors import DataError, UsageError
from mlplql.inference.methods import USUAL, methods_among
from mlplql.inference.settings import Settings
from mlplql.jobs.covariate_table import CovariateTable
from mlplql.models.definition import Definition
from mlplql.models.states import match_states
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.readers.shape.covariates import CovariateRows
from mlplql.readers.shape.order import longer_than
from mlplql.text import natural_order, quoted


class TimedPanel(NamedTuple):
    """`skipped` counts the rows with no state, and the pairs with a covariate missing."""

    visits: Visits
    skipped: int
    notes: list[Note]


def check_request(methods: Sequence[str], options: ReadOptions) -> None:
    if any(own.kind != "ml" for own in methods_among(methods or ["ml"], USUAL, "use ml")):
        raise UsageError(f"{opt.continuous} fits by ml only; QL and PL need even steps")
    if options.weight is not None and not (options.id or options.wide):
        raise UsageError(f"{opt.weight} counts whole sequences; give {opt.id} or {opt.wide} too")


def states_in(
    tables: Sequence[CovariateTable], definition: Definition, options: ReadOptions
) -> tuple[str, ...]:
    each = [table.rows.coder.ordered_states() for table in tables]
    spellings = {options.fold(state): state for own in reversed(each) for state in own}
    found = each[0] if len(each[0]) == len(spellings) else natural_order(spellings.values())
    return match_states(definition, tuple(found), options, tables[0].rows.name)


def time_unit_of(tables: Sequence[CovariateTable]) -> str | None:
    clocks = {t.rows.name: t.rows.panel.clock for t in tables if t.rows.panel.clock is not None}
    kinds = {clock.scale.spelling.is_date: name for name, clock in clocks.items()}
    if len(kinds) > 1:
        raise DataError(f"{kinds[True]} has dates, and {kinds[False]} numbers; make them alike")
    return next((clock.unit for clock in clocks.values()), None)


def pairs_in(
    table: CovariateTable, model: RateModel, options: ReadOptions, wanted: Array
) -> TimedPanel:
    """Those that begin in the `wanted` rows. A visit with no state is passed over, unless every
    move is dated: it is then a move to an unknown state."""
    rows, panel, size = table.rows, table.rows.panel, len(model.states)
    if (clock := panel.clock) is None:
        raise DataError(f"{rows.name}: the table has no rows")
    places = places_in(model.states, rows.coder.states, options, rows.name)
    codes, subjects = np.array([*places, size]).take(panel.codes, mode="clip"), panel.subjects()
    known = np.flatnonzero(codes < size)
    before, after, notes = known[:-1], known[1:], []
    usable = (subjects[before] == subjects[after]) & wanted[before]
    if model.moves.exact.all():
        usable &= after == before + 1
    if rows.weights is not None:
        usable &= rows.weights[subjects[before]] > 0
    before, after = before[usable], after[usable]
    if options.max_gap is not None:
        paused = longer_than(clock.ticks[after] - clock.ticks[before], options.max_gap, clock.scale)
        notes += [Note("pauses", steps=int(paused.sum()), gap=options.max_gap)] * bool(paused.any())
        before, after = before[~paused], after[~paused]
    visits = Visits(
        codes[before],
        codes[after],
        clock.between(before, after),
        clock.between(panel.starts[subjects[before]], before),
        subjects[before],
        table.design()[before],
        np.ones(len(before)) if rows.weights is None else rows.weights[subjects[before]],
    )
    _refuse_impossible(visits, model, rows, after, options)
    if dropped := len(before) - int((complete := np.isfinite(visits.x).all(1)).sum()):
        visits, notes = (
            visits.take(np.flatnonzero(complete)),
            [*notes, Note("steps-dropped", steps=dropped)],
        )
    return TimedPanel(visits, int(wanted.sum() - wanted[known].sum()) + dropped, notes)


def _refuse_impossible(
    visits: Visits, model: RateModel, rows: CovariateRows, after: Array, options: ReadOptions
) -> None:
    ruled_out = ~model.moves.possible()[visits.start, visits.end]
    if not (wrong := ruled_out | ~(visits.gap > 0)).any():
        return
    k, clock = int(wrong.argmax()), rows.panel.clock
    assert clock is not None
    row, named = int(after[k]), bool(options.id or options.wide)
    who = f"the subject {quoted(rows.panel.ids[visits.subject[k]])}" if named else "the sequence"
    when = quoted(clock.text(row))
    if not visits.gap[k] > 0:
        other = "" if named else f"if the table holds several, give {opt.id}; else "
        raise rows.fail(
            f"{who} has two rows at the time {when}, and a gap must be above 0; {other}mend one, "
            f"or say {opt.ties('first')} or last",
            row,
        )
    start, end = (quoted(model.states[own[k]]) for own in visits[:2])
    cause = "the model file" if model.definition.rates else str(opt.fix)
    cause += f" and {opt.exact}" * bool(model.moves.exact.any())
    if visits.start[k] in model.absorbing and not model.definition.rates:
        cause = opt.absorbing
    more = f", as it does {ruled_out.sum() - 1:,} more" if ruled_out.sum() > 1 else ""
    raise rows.fail(
        f"{who} goes from {start} to {end} by the time {when}, which the model rules out{more}; "
        f"mend the data, or see {cause}",
        row,
    )


def pooled_pairs(parts: Sequence[TimedPanel], options: ReadOptions, where: str) -> TimedPanel:
    """Subjects of different parts are different. Sampling weights get the mean 1."""
    each, before = [], 0
    for visits, _, _ in parts:
        each.append(visits._replace(subject=visits.subject + before))
        before += int(visits.subject.max(initial=0)) + 1
    columns = zip(*(own[:-1] for own in each), strict=True)
    start, end, gap, since, subject, x, weight = map(np.concatenate, columns)
    if not len(gap):
        raise DataError(f"{where}: no subject has two visits with a state, so there is no gap")
    sampled = options.sampling_weights or bool((weight % 1).any())
    weight = weight / weight.mean() if sampled else weight
    visits = Visits(start, end, gap, since, subject, x, weight, sampled)
    notes = list(dict.fromkeys(note for own in parts for note in own.notes))
    return TimedPanel(visits, sum(own.skipped for own in parts), notes)


def suited_to(visits: Visits, settings: Settings) -> tuple[Settings, list[Note]]:
    """With the only kind of error that sampling weights allow."""
    notes = settings.notes() + [Note("only-rates-profiled")] * (settings.interval == "profile")
    if not visits.sampled:
        return settings, notes
    if settings.se not in ("model", "cluster"):
        raise UsageError(f"sampling weights need errors by cluster; use {opt.se('cluster')}")
    return settings._replace(se="cluster"), [*notes, Note("sampling-weights")]
