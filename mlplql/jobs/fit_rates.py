"""`fit --continuous`: a rate matrix, for the whole panel or for each group."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.continuous.fitting import RateFit, fit_rates
from mlplql.continuous.models import RateModel
from mlplql.continuous.observed_shares import ObservedShares, observed_shares
from mlplql.errors import DataError
from mlplql.inference.quantities import parse_focus
from mlplql.inference.settings import Settings
from mlplql.inference.uncertainty.kinds import check_offered
from mlplql.jobs.covariate_table import read_covariate_table
from mlplql.jobs.fit_plan import FitRequest
from mlplql.jobs.fit_result import FitResult, RateDetails
from mlplql.jobs.inputs import as_source, tell_if_repeated
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.jobs.visit_tables import (
    TimedPanel,
    check_request,
    pairs_in,
    pooled_pairs,
    states_in,
    suited_to,
    time_unit_of,
)
from mlplql.models.registry import resolve_model
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.text import listing

if TYPE_CHECKING:
    from mlplql.checks.equality import Equality


def run(request: FitRequest, by: str | None = None, monitor: Monitor = SILENT) -> list[FitResult]:
    """`by` is a column, or "file". A row's group, like a covariate, holds until the next visit."""
    settings = request.settings.checked()
    definition = resolve_model(request.model, request.order, continuous=True)
    options = request.inputs.expecting(definition.states.names).options
    check_offered(settings.se, "fit")
    check_request(request.methods, options)
    parse_focus(settings.focus)
    paths, column = request.inputs.paths, None if by == "file" else by
    tell_if_repeated(request.inputs, monitor)
    tables = [
        read_covariate_table(own, options, definition, (), (), monitor, column) for own in paths
    ]
    states, unit = states_in(tables, definition, options), time_unit_of(tables)
    model = RateModel(definition, states, settings.fixed, settings.absorbing, settings.exact)
    parts: dict[str | None, list[TimedPanel]] = {}
    spelled: dict[str | None, str | None] = {}
    for path, table in zip(paths, tables, strict=True):
        for group, wanted in table.rows_by_group(options).items():
            name = spelled.setdefault(group and options.fold(group), group)
            name = as_source(path).path if by == "file" else name
            parts.setdefault(name, []).append(pairs_in(table, model, options, wanted))
    where = listing((table.rows.name for table in tables), 3)
    whole = pooled_pairs([own for each in parts.values() for own in each], options, where)
    groups = {name: own for name, own in parts.items() if any(len(p.visits.gap) for p in own)}
    if by is not None and not 2 <= len(groups) <= limits.GROUPS:
        raise DataError(
            f"{where}: {opt.by} needs 2 to {limits.GROUPS:,} groups with pairs of visits, and has "
            f"{len(groups):,}"
        )
    settings, notes = suited_to(whole.visits, settings)
    options = options._replace(sampling_weights=whole.visits.sampled)
    notes = [*dict.fromkeys(note for table in tables for note in table.notes), *notes]
    notes += [Note("empty-group", group=name) for name in parts if name not in groups]
    panels = (
        {None: whole}
        if by is None
        else {k: pooled_pairs(v, options, where) for k, v in groups.items()}
    )
    refits = settings.replicates * len(panels) * (settings.se == "bootstrap")
    threads = request.compute.threads
    with monitor.progress("Refitting", refits) as advance:
        fitted = [
            fit_rates(model, own.visits, settings, threads, advance) for own in panels.values()
        ]
    equality = None
    if by is not None:
        as_fitted = pooled_pairs(list(panels.values()), options, where).visits  # for its weights
        common = fit_rates(model, as_fitted, Settings(interval="score"), threads)
        equality = _equality(fitted, list(panels.values()), common, settings)
    fixed = {name: settings.fixed[name] for name in model.names if name in settings.fixed}
    interval = "profile" if settings.interval == "profile" else "score"
    return [
        FitResult(
            model=definition.name,
            method="ml",
            states=states,
            settings=settings._replace(fixed=fixed, interval=interval),
            fits=found.estimates.fits,
            transitions=np.array([panel.visits.number]),
            skipped=np.array([panel.skipped]),
            notes=notes + panel.notes + found.notes,
            readings=[table.rows.reading for table in tables],
            details=RateDetails.of(found.estimates, unit, settings.describe)._replace(
                visits=panel.visits, group=name, equality=equality
            ),
        )
        for (name, panel), found in zip(panels.items(), fitted, strict=True)
    ]


def _equality(
    fitted: Sequence[RateFit], panels: Sequence[TimedPanel], common: RateFit, settings: Settings
) -> "Equality":
    """The likelihood ratio; with errors between subjects, over the mean design effect."""
    from mlplql.checks.equality import Equality
    from mlplql.inference.goodness import chi_square_tail

    each = [own.estimates.fits for own in (*fitted, common)]
    df = sum(own.determined for own in fitted) - common.determined
    if df < 1 or any(own.status_of(0).failed for own in each):
        return Equality(None, None, None, [])
    subjects = np.array([own.visits.subjects for own in panels])
    statistic = max(
        0.0, 2 * float(sum(own.objective[0] for own in each[:-1]) - each[-1].objective[0])
    )
    if settings.se == "model":
        return Equality(statistic, df, chi_square_tail(statistic, df), [])
    from scipy.special import fdtrc

    # A small group's variance counts most in a difference.
    weights = (1 - subjects / subjects.sum()) * [own.determined for own in fitted]
    statistic /= float(np.average([own.design_effect for own in fitted], weights=weights))
    left = weights.sum() ** 2 / (weights**2 / np.maximum(subjects - 1, 1)).sum()
    return Equality(statistic, df, float(fdtrc(df, left, statistic / df)), [])


class SharesAgainstData(NamedTuple):
    """`band` is (3, times, S): each state's fitted share, and its limits."""

    times: Array
    band: Array
    observed: ObservedShares


def shares_against_data(result: FitResult) -> SharesAgainstData:
    """From the states in which the subjects were first seen."""
    details = result.details
    assert isinstance(details, RateDetails) and details.visits is not None
    known = details.estimates.known
    observed = observed_shares(details.visits, known.moves.exact, known.time_to_settle())
    start = dict(zip(result.states, observed.shares[0].tolist(), strict=True))
    settings = result.settings._replace(start=start)
    return SharesAgainstData(*details.estimates.shares(settings, observed.times[-1], 40), observed)
