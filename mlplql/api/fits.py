"""The results of `fit`, `regress` and `lattice`."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mlplql.api.result import ROWS_SHOWN, Parts, Result, Shown, View, with_keywords
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.notes import Note
from mlplql.output.fit import write_fits, write_piece_fits
from mlplql.output.writer import Writer
from mlplql.report.machine.columns import Estimates, row_of
from mlplql.report.machine.formats import TABULAR
from mlplql.report.machine.lines import Record
from mlplql.report.machine.records import fit_columns
from mlplql.report.tables.fit import estimate_tables
from mlplql.report.tables.pieces import PieceTable
from mlplql.report.tables.terminal import PAGE

if TYPE_CHECKING:
    from mlplql.jobs.fit_pieces import PieceFits


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """None is a number that does not exist; the fit's notes say why."""

    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Coefficient(Estimate):
    """A parameter of `regress`."""

    p_value: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Shown):
    """One fit. The fields are those of the JSON output, which `to_dict` gives whole."""

    model: str
    method: str
    states: list[str]
    transitions: int
    objective: float | None
    status: str
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    matrix: list[list[float | None]] | None
    covariance: list[list[float | None]] | None
    _record: dict[str, Any] = field(repr=False, compare=False)

    @property
    def record(self) -> str | None:
        """The name of the record, file or group; None for a pooled fit."""
        name: str | None = self._record["record"]
        return name

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return copy.deepcopy(self._record)

    @cached_property
    def _view(self) -> View:
        """That of one fit among many. `pooled` gives a fuller one."""
        return View(partial(_write_record, self._record), TABULAR, plots=False)

    def _parts(self) -> Parts:
        parts = super()._parts()
        return parts if self._view.plots else [*parts, *(f"note: {note}" for note in self.notes)]


def _write_record(record: Record, writer: Writer) -> None:
    if writer.form == "table":
        span = f", {record['start']:,} to {record['end']:,}" if record.get("end") else ""
        where = f" on {record['record']}{span}" if record["record"] else ""
        writer.table([f"Model {record['model']}{where}", *estimate_tables([record])])
        return
    columns = record | {"objective": np.array([record["objective"]], float)}
    for key in ("parameters", "derived"):
        entries = list(record[key].values())
        fields = entries[0] if entries else Estimate.__annotations__
        parts = {name: np.array([[own[name] for own in entries]], float) for name in fields}
        columns[key] = Estimates(list(record[key]), parts)
    writer.put(writer.fit_rows([columns]))


def fit_of(record: Record) -> Fit:
    record = with_keywords(record)
    fields: dict[str, Any] = {name: record.get(name) for name in Fit.__annotations__}
    for key in ("parameters", "derived"):
        fields[key] = {
            name: (Coefficient if "p_value" in own else Estimate)(**own)
            for name, own in record[key].items()
        }
    fields["_record"] = record
    return Fit(**fields)


class Fits(Result[Fit]):
    """A sequence of `Fit`: by record, window, file or group, and within each by method."""

    def _item(self, record: Record) -> Fit:
        return fit_of(record)


def _pooled_view(results: Sequence[FitResult]) -> View:
    details = results[0].details
    is_chain = isinstance(details, ChainDetails) and details.layout.definition.is_chain
    formats = (*TABULAR, "matrix") if is_chain and len(results) == 1 else TABULAR
    return View(partial(write_fits, results=results), formats)


def pooled(results: Sequence[FitResult], *, several: bool) -> Fit | Fits:
    """One `Fit`, unless there are several or `several` were asked for."""
    if several or len(results) > 1:
        return Fits(_pooled_view(results))
    fit = fit_of(row_of(fit_columns(results[0]), 0))
    vars(fit)["_view"] = _pooled_view(results)  # no field, which `dataclasses.asdict` would copy
    return fit


def row_wise(fits: "PieceFits") -> Fits:
    batches, windows = fits.keep(), fits.window is not None
    first = batches[0]

    def preview() -> tuple[Parts, list[Note]]:
        table = PieceTable(PAGE, windows=windows)
        parts: Parts = [table.part(first, ROWS_SHOWN)]
        if (more := fits.statuses.total() - len(first) * ROWS_SHOWN) > 0:
            parts.append(f"and {more:,} more; to_frame() has them all")
        return parts, fits.notes() + table.notes

    is_track = windows and len(first) == len(first[0].settings.focus) == 1
    formats = (*TABULAR, "bedgraph") if is_track else TABULAR
    return Fits(View(partial(write_piece_fits, fits=fits), formats, preview=preview))
