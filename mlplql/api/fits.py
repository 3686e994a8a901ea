"""The results of `fit`, `regress` and `lattice`."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mlplql.api.result import ROWS_SHOWN, Parts, Result, Shown, View, data_frames
from mlplql.errors import UsageError
from mlplql.jobs.fit_result import ChainDetails, FitResult, RateDetails, RegressionDetails
from mlplql.models.layout import context_names
from mlplql.notes import Note
from mlplql.options.mentions import Face
from mlplql.output.fit import write_fits
from mlplql.output.fit_pieces import write_piece_fits
from mlplql.output.writer import Writer
from mlplql.report.machine.columns import EstimateColumns, row_of
from mlplql.report.machine.formats import TABULAR
from mlplql.report.machine.lines import Record
from mlplql.report.machine.records import fit_columns
from mlplql.report.tables.fit import estimate_tables
from mlplql.report.tables.pieces import PieceTable
from mlplql.report.tables.terminal import PAGE
from mlplql.text import unknown

if TYPE_CHECKING:
    import pandas

    from mlplql.jobs.fit_pieces import PieceFits
    from mlplql.regression.prediction import Predictor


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
    """One fit. It prints as the command's table, and `to_dict` gives the command's JSON.

    Attributes
    ----------
    model, method : str
    states : list of str
    transitions : int
        How many were counted.
    objective : float or None
        The logarithm of what was maximised.
    status : str
        "ok"; or "boundary", "not-identified", "not-converged" or "impossible".
    notes : list of str
        What was guessed, what is in doubt, and why any number is None.
    warnings : list of str
        The codes of the doubts among the notes.
    parameters, derived : dict of Estimate
        The model's parameters by name, and what follows from them.
    matrix : list of lists, or None
        The fitted transition probabilities, from row to column. See `matrix_frame`.
    covariance : list of lists, or None
        That of the parameters, in their order.
    """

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

    @property
    def start(self) -> int | None:
        """Where a record's, window's or segment's symbols begin, from 0."""
        start: int | None = self._record.get("start")
        return start

    @property
    def end(self) -> int | None:
        """The place after their last."""
        end: int | None = self._record.get("end")
        return end

    @property
    def lag(self) -> int:
        """The steps of the data that one transition spans."""
        return int(self._record.get("lag", 1))

    @property
    def phase(self) -> int | None:
        """With `phases`: that of the symbols entered, from 1."""
        phase: int | None = self._record.get("phase")
        return phase

    @property
    def matrix_se(self) -> list[list[float | None]] | None:
        """The standard error of each cell of `matrix`; None for a cell, or a fit, that has none."""
        errors: list[list[float | None]] | None = copy.deepcopy(self._record.get("matrix_se"))
        return errors

    @property
    def rates(self) -> list[list[float | None]] | None:
        """In continuous time, the rate matrix Q; `matrix` is then P over one unit of time."""
        rates: list[list[float | None]] | None = copy.deepcopy(self._record.get("rates"))
        return rates

    def matrix_frame(self) -> "pandas.DataFrame":
        """`matrix` as a pandas data frame, from row to column, with NaN where it is unknown.

        In a chain of higher order a row is labelled with the last states, oldest first.
        """
        if self.matrix is None:
            raise UsageError("this fit has no one transition matrix; after regress, see predict()")
        library = data_frames()
        rows = context_names(self.states, max(1, self._record.get("order", 1)))
        frame: pandas.DataFrame = library.DataFrame(
            np.array(self.matrix, float),
            library.Index(rows, name="from"),
            library.Index(self.states, name="to"),
        )
        return frame

    def predict(self, frame: Any) -> "pandas.DataFrame":
        """After `regress`: the transition probabilities at each row of covariates.

        For their errors at a few points, give `regress` the keyword `predict`.

        Parameters
        ----------
        frame : data frame, or dict of columns
            It has a column for each covariate, under the name that it had in the fit.

        Returns
        -------
        pandas.DataFrame
            A row for each of `frame`, and a column for each (from, to). It is NaN where a covariate
            is missing, or the data did not determine the probability.

        Examples
        --------
        >>> panel = "sample_data/panel.csv"
        >>> fit = mlplql.regress(panel, column="state", id="subject", covariates="age")
        >>> fit.predict({"age": [30, 60]}).shape
        (2, 9)
        """
        from mlplql.api.data import columns_of

        predictor: Predictor | None = vars(self).get("_predictor")
        if predictor is None or self.status in ("impossible", "not-converged"):
            raise UsageError(
                "predict() needs a fit that regress() has just made, and that has not failed"
            )
        columns, height = columns_of(frame, [own.name for own in predictor.covariates])
        library = data_frames()
        result: pandas.DataFrame = library.DataFrame(
            predictor.matrices(columns, height).reshape(height, -1),
            frame.index if isinstance(frame, library.DataFrame) else None,
            library.MultiIndex.from_product(
                [context_names(self.states, max(1, self._record["order"])), self.states],
                names=["from", "to"],
            ),
        )
        return result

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
    if writer.form != "json":
        columns.setdefault("warnings", [])  # which the first release did not write
    for key in ("parameters", "derived"):
        entries = list(record[key].values())
        fields = entries[0] if entries else Estimate.__annotations__
        parts = {name: np.array([[own[name] for own in entries]], float) for name in fields}
        columns[key] = EstimateColumns(list(record[key]), parts)
    writer.put(writer.fit_rows([columns]))


def fit_of(record: Record) -> Fit:
    fields: dict[str, Any] = {name: record.get(name) for name in Fit.__annotations__}
    for key in ("parameters", "derived"):
        fields[key] = {
            name: (Coefficient if "p_value" in own else Estimate)(**own)
            for name, own in record[key].items()
        }
    fields["_record"], fields["warnings"] = record, record.get("warnings", [])
    return Fit(**fields)


class Fits(Result[Fit]):
    """A sequence of `Fit`: by record, window, file or group, and within each by method."""

    def _item(self, record: Record) -> Fit:
        return fit_of(record)

    @overload
    def __getitem__(self, place: int | str | tuple[str, str]) -> Fit: ...
    @overload
    def __getitem__(self, place: slice) -> list[Fit]: ...
    def __getitem__(self, place: int | slice | str | tuple[str, str]) -> Fit | list[Fit]:
        """By position; by the name of a group, record, file or method; or as in fits["f", "ql"].

        A name that several fits share is an error that says so.
        """
        if not isinstance(place, str | tuple):
            return self._items[place]
        found: list[Fit]
        if isinstance(place, tuple):
            found = [fit for fit in self._by_name.get(str(place[0]), []) if fit.method == place[1]]
        else:
            found = self._by_name.get(place) or [fit for fit in self if fit.method == place]
        if len(found) > 1:
            raise KeyError(
                f"{len(found):,} fits go by {place!r}; give the name and the method, as in "
                f"fits[{found[0].record!r}, {found[0].method!r}], or a position"
            )
        if not found:
            names = [*self._by_name, *dict.fromkeys(fit.method for fit in self)]
            raise KeyError(
                unknown(
                    "fit", place if isinstance(place, str) else ", ".join(map(str, place)), names
                )
            )
        return found[0]

    @cached_property
    def _by_name(self) -> dict[str, list[Fit]]:
        result: dict[str, list[Fit]] = {}
        for fit in self:
            if fit.record is not None:
                result.setdefault(fit.record, []).append(fit)
        return result


def of_records(records: Sequence[Record]) -> Fits:
    """From saved JSON."""

    def write(writer: Writer) -> None:
        for record in records:
            _write_record(record, writer)

    fits = Fits(View(write, TABULAR, plots=False))
    vars(fits)["_items"] = list(map(fit_of, records))
    return fits


def _pooled_view(results: Sequence[FitResult]) -> View:
    details = results[0].details
    is_chain = isinstance(details, ChainDetails) and details.layout.definition.is_chain
    is_chain |= isinstance(details, RateDetails)
    formats = (*TABULAR, "matrix") if is_chain and len(results) == 1 else TABULAR
    return View(partial(write_fits, results=results), formats)


def pooled(results: Sequence[FitResult], *, several: bool) -> Fit | Fits:
    """One `Fit`, unless there are several or `several` were asked for."""
    if several or len(results) > 1:
        fits = Fits(_pooled_view(results))
        if isinstance(results[0].details, RegressionDetails):
            for fit, result in zip(fits, results, strict=True):
                _add_predictor(fit, result)
        return fits
    fit = fit_of(row_of(fit_columns(results[0], Face.PYTHON), 0))
    vars(fit)["_view"] = _pooled_view(results)  # no field, which `dataclasses.asdict` would copy
    _add_predictor(fit, results[0])
    return fit


def _add_predictor(fit: Fit, result: FitResult) -> None:
    if isinstance(result.details, RegressionDetails):
        vars(fit)["_predictor"] = result.details.predictor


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
