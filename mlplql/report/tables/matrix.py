"""A fitted chain for people: its matrix, its n-step matrices and its classes."""

from collections.abc import Sequence

import numpy as np

from mlplql.jobs.fit_result import ChainDetails, FitResult, RateDetails
from mlplql.models.layout import Layout
from mlplql.options.mentions import ALL_ROWS, either
from mlplql.report.tables.numbers import decimals, number, significant
from mlplql.report.tables.terminal import Table
from mlplql.text import listing

_MOST_ROWS, _MOST_CELLS = 32, 144


def details_of(result: FitResult) -> ChainDetails:
    """Those of a fit that is known to be a chain's."""
    assert isinstance(result.details, ChainDetails)
    return result.details


def fits_a_screen(layout: Layout) -> bool:
    return layout.rows <= _MOST_ROWS and layout.rows * len(layout.states) <= _MOST_CELLS


def cell_text(value: float, se: float, upper: float = np.nan) -> str:
    """With its error; or a zero on the boundary with its `upper` limit."""
    if np.isnan(value):
        return "NA"
    if se > 0:
        return f"{number(value, decimals(se))} ({number(se, decimals(se))})"
    return f"0 (to {significant(upper, 2)})" if value == 0 and upper > 0 else significant(value)


def matrix_cells(result: FitResult, row: int = 0) -> list[list[str]]:
    """Those of the fit in this row."""
    details, fits = details_of(result), result.fits
    matrix, upper = fits.matrix[row], np.full(fits.matrix.shape[1:], np.nan)
    if details.layout.definition.free_rows:
        upper[:, :-1] = fits.upper[row, : fits.quantities.first].reshape(len(matrix), -1)
        upper[:, -1] = fits.last_upper[row] if fits.last_upper is not None else np.nan
    se = np.nan * matrix if details.matrix_se is None else details.matrix_se[row]
    return [list(map(cell_text, *own)) for own in zip(matrix, se, upper, strict=True)]


def _labelled(title: str, layout: Layout, cells: list[list[str]]) -> Table:
    rows = [[context, *row] for context, row in zip(layout.contexts, cells, strict=True)]
    return Table([title or "from \\ to", *layout.states], rows)


def matrix_tables(results: Sequence[FitResult]) -> list[Table]:
    layout = details_of(results[0]).layout
    if not (layout.definition.is_chain and fits_a_screen(layout)):
        return []
    return [
        _labelled(result.method.upper() if len(results) > 1 else "", layout, matrix_cells(result))
        for result in results
        if np.isfinite(result.fits.matrix).any()
    ]


def matrix_summary(result: FitResult) -> list[str]:
    """In place of one that is too large to show."""
    details, matrix = details_of(result), result.fits.matrix[0]
    visits = np.einsum("ab->a", details.seen.per_copy().transitions(details.layout.memory)[0])
    zeros = int((matrix == 0).sum())
    return [
        f"The matrix has {len(matrix):,} rows, each from {visits.min():,.0f} to "
        f"{visits.max():,.0f} transitions" + (f"; {zeros:,} cells are 0." if zeros else "."),
        f"{either('--format matrix', 'matrix_frame()')} gives it, and {ALL_ROWS} adds errors and "
        "intervals.",
    ]


def forecast_names(result: FitResult) -> dict[int, list[list[str]]]:
    """The quantities of each n-step matrix."""
    layout = details_of(result).layout
    return {
        n: [[f"step{n}_{start}_{end}" for end in layout.states] for start in layout.contexts]
        for n in result.settings.whole_steps * result.settings.step_matrices
    }


def forecast_tables(results: Sequence[FitResult]) -> list[Table]:
    tables = []
    for result in results:
        fits, method = result.fits, f"{result.method.upper()}, " if len(results) > 1 else ""
        for n, names in forecast_names(result).items():
            first = fits.quantities.names.index(names[0][0])
            parts = (
                part[0, first:][: len(names) * len(names[0])].reshape(len(names), -1)
                for part in (fits.estimate, fits.se, fits.upper)
            )
            cells = [list(map(cell_text, *row)) for row in zip(*parts, strict=True)]
            title = f"{method}{n:,} step{'s' * (n > 1)}"
            tables.append(_labelled(title, details_of(result).layout, cells))
            tables += _observed(result, n) if result is results[-1] else []
    return tables


def _observed(result: FitResult, steps: int) -> list[Table]:
    details = details_of(result)
    for own in details.observed:
        if own.steps == steps:
            header = ["in the data", *details.layout.states, "paths"]
            rows = zip(
                details.layout.contexts, own.matrix.tolist(), own.paths.tolist(), strict=True
            )
            return [
                Table(
                    header,
                    [
                        [name, *("NA" if np.isnan(p) else f"{p:.3f}" for p in row), f"{n:,}"]
                        for name, row, n in rows
                    ],
                )
            ]
    return []


def _lag_or_method(result: FitResult) -> str:
    return f"lag {result.settings.lag}" if result.settings.lag else result.method.upper()


def class_lines(results: Sequence[FitResult]) -> list[str]:
    """One line if all the fits agree."""
    texts: dict[str, list[str]] = {}
    for result in results:
        details, described = result.details, []
        assert isinstance(details, ChainDetails | RateDetails)
        name = (
            details.layout.context
            if isinstance(details, ChainDetails)
            else result.states.__getitem__
        )
        for one in details.classes[0] if details.classes else ():
            kind = {True: "closed", False: "transient", None: "never seen to be left"}[one.closed]
            period = (
                f", period {one.period}" if one.closed and not result.settings.continuous else ""
            )
            members = listing(map(name, one.members[:8]), total=len(one.members))
            described.append(f"{{{members}}} {kind}{period}")
        if described:
            more = f"; and {len(described) - 12:,} more" if len(described) > 12 else ""
            texts.setdefault("; ".join(described[:12]) + more, []).append(
                result.group or _lag_or_method(result)
            )
    return [
        f"Classes{f' ({listing(who)})' if len(texts) > 1 else ''}: {text}"
        for text, who in texts.items()
    ]
