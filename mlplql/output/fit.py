"""Writing the results of `fit`, `regress` and `lattice`."""

from collections.abc import Iterator, Sequence

from mlplql.errors import UsageError
from mlplql.inference.methods import methods_for
from mlplql.jobs.fit_plan import FitRequest
from mlplql.jobs.fit_result import ChainDetails, FitResult, RateDetails
from mlplql.limits import FREE_PARAMETERS
from mlplql.models.registry import resolve_model
from mlplql.notes import Names, Note, first_of_each_kind
from mlplql.options.mentions import opt
from mlplql.output.writer import Writer
from mlplql.report.machine.columns import number_texts
from mlplql.report.machine.lines import delimited_line, text_cell
from mlplql.report.machine.records import all_notes, fit_columns
from mlplql.report.messages.stderr import merged_notes
from mlplql.report.tables.fit import fit_report

# True of every long or large chain. The records keep them, as the reasons for their nulls.
_NOTHING_NEW = (
    Note("long-memory", names=Names.of(["barry_hartigan"])),
    Note("no-covariance", limit=FREE_PARAMETERS),
)
_PANELS = 12


def check_form(form: str, request: FitRequest, *, pooled: bool, windows: bool) -> None:
    """A matrix or a track has room for one result only."""
    if form not in ("matrix", "bedgraph"):
        return
    definition = resolve_model(request.model, request.order, continuous=request.settings.continuous)
    one_method = len(methods_for(definition, request.methods, "ml")) == 1
    if form == "matrix" and not (pooled and one_method and definition.is_chain):
        raise UsageError(f"{opt.format('matrix')} is for one pooled fit of a chain, by one method")
    if form == "bedgraph" and not (windows and one_method and len(request.settings.focus) == 1):
        raise UsageError(
            f"bedgraph needs {opt.window}, one method and one {opt.focus} quantity, as in "
            + opt.focus({"cpg": "P[C,G]/pi[G]"})
        )


def write_fits(writer: Writer, results: Sequence[FitResult]) -> None:
    """Pooled fits, one for each method, or for each group and method."""
    several_lags = len({result.settings.lag for result in results}) > 1
    if writer.plot is not None and several_lags:
        from mlplql.report.plots.timescales import timescale_plot

        timescale_plot(writer.plot, results)
    elif writer.plot is not None and isinstance(results[0].details, RateDetails):
        from mlplql.jobs.fit_rates import shares_against_data
        from mlplql.report.plots.shares import fitted_shares_plot

        fitted_shares_plot(writer.plot, results, list(map(shares_against_data, results[:_PANELS])))
    elif writer.plot is not None:
        from mlplql.report.plots.fit import fit_plot

        fit_plot(writer.plot, results)
    if writer.form == "table":
        if results[0].group is None and not several_lags and not results[0].settings.takes_turns:
            writer.table(fit_report(results))
        else:
            from mlplql.report.tables.groups import group_report

            writer.table(group_report(results))
    elif writer.form == "matrix":
        writer.text(_matrix_lines(results[0]))
    else:
        writer.put(writer.fit_rows([fit_columns(own, writer.face) for own in results]))
    writer.notes += _notes(results)


def _notes(results: Sequence[FitResult]) -> list[Note]:
    """Each once, naming its methods and groups unless it holds for all."""
    by_group: dict[str, list[tuple[str, list[Note]]]] = {}
    for result in results:
        notes = all_notes(result, result.fits.notes(0))
        parts = {"group": result.group, "lag": result.settings.lag, "phase": result.settings.phase}
        subject = " ".join(f"{kind} {name}" for kind, name in parts.items() if name is not None)
        by_group.setdefault(subject, []).append((result.method, notes))
    notes = merged_notes([(group, merged_notes(own)) for group, own in by_group.items()])
    notes = [note for note in notes if note not in _NOTHING_NEW]
    return first_of_each_kind(notes) if results[0].settings.takes_turns else notes


def _matrix_lines(result: FitResult) -> Iterator[str]:
    details, states, matrix = result.details, result.states, result.fits.matrix[0]
    contexts = details.layout.contexts if isinstance(details, ChainDetails) else states
    yield delimited_line(["from", *states], "\t")
    cells = iter(number_texts(matrix.ravel(), "NA"))
    for context, *row in zip(contexts, *[cells] * len(states), strict=True):
        yield "\t".join([text_cell(context, "\t"), *row]) + "\n"
