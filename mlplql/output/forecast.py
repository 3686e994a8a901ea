"""Writing the results of `forecast`."""

from collections.abc import Iterator, Sequence

from mlplql.jobs.forecast import Forecast
from mlplql.jobs.forecast_shares import shares_over_time
from mlplql.notes import Note
from mlplql.output.writer import Writer
from mlplql.report.machine.columns import row_of
from mlplql.report.machine.lines import Record
from mlplql.report.machine.records import fit_columns
from mlplql.report.messages.stderr import merged_notes
from mlplql.report.messages.wording import all_worded, gravest_first
from mlplql.report.tables.forecast import forecast_report

SCHEMA = "mlplql.forecast/1"
_KEPT = (
    "version", "states", "order", "matrix", "matrix_se", "derived", "classes", "period", "se_kind",
    "level",
)  # fmt: skip
_COLUMNS = ("chain", "name", "estimate", "se", "lower", "upper", "se_kind", "notes", "warnings")
_PANELS, _POINTS = 12, 30


def write_forecasts(writer: Writer, forecasts: Sequence[Forecast]) -> None:
    if writer.plot is not None:
        from mlplql.report.plots.shares import forecast_plot

        shown = forecasts[:_PANELS]
        curves = [shares_over_time(own, _PANELS // len(shown), _POINTS) for own in shown]
        forecast_plot(writer.plot, shown, curves)
    records = [_record(forecast, writer) for forecast in forecasts]
    writer.records(records, _COLUMNS, lambda: forecast_report(forecasts, records), _rows)
    notes = merged_notes([(own.name, _notes(own)) for own in forecasts])
    writer.notes += [note for note in notes if note.code != "long-memory"]


def _notes(forecast: Forecast) -> list[Note]:
    return gravest_first([*forecast.result.notes, *forecast.result.fits.notes(0)])


def _record(forecast: Forecast, writer: Writer) -> Record:
    columns = fit_columns(forecast.result, writer.face)
    keys = (*_KEPT, "warnings", *(("rates", "time_unit") if "rates" in columns else ()))
    kept = row_of({key: columns.get(key) for key in keys}, 0)
    warnings = list(dict.fromkeys([*kept.pop("warnings"), *forecast.warnings]))
    if kept["se_kind"] == "none":
        kept["matrix_se"] = None
    notes = all_worded(_notes(forecast), writer.face)
    return {"schema": SCHEMA, "chain": forecast.name, **kept, "notes": notes, "warnings": warnings}


def _rows(record: Record) -> Iterator[Record]:
    """Those with no standard error get the notes."""
    for name, value in record["derived"].items():
        yield {**record, "name": name, **value} | ({} if value["se"] is None else {"notes": []})
