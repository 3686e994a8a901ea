"""Reading a table with covariates, for `regress` and for `simulate --design`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError
from mlplql.jobs.inputs import Inputs, watched
from mlplql.jobs.monitor import Monitor
from mlplql.models.definition import Definition
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.columns import Labels
from mlplql.readers.options import ReadOptions
from mlplql.readers.shape.covariates import CovariateRows, read_with_covariates
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.readers.words import absent_labels
from mlplql.regression.design import Covariate, read_covariates
from mlplql.text import natural_order


class CovariateTable(NamedTuple):
    rows: CovariateRows
    covariates: list[Covariate]
    notes: list[Note]
    groups: Labels | None = None

    @property
    def columns(self) -> list[str]:
        """The names of the design's columns: a factor has one for each level but its first."""
        return [column for covariate in self.covariates for column in covariate.columns]

    def design(self) -> Array:
        """(rows, columns), with NaN for a missing value."""
        nothing = np.zeros((len(self.rows.panel.codes), 0))
        return np.hstack([nothing, *(covariate.values for covariate in self.covariates)])

    def rows_by_group(self, options: ReadOptions) -> dict[str | None, Array]:
        """Which rows are in each group of --by; without it, all are under None."""
        if (groups := self.groups) is None:
            return {None: np.ones(len(self.rows.panel.codes), bool)}
        spellings: dict[str, list[str]] = {}
        for name in natural_order(set(groups.levels) - absent_labels(options)):
            spellings.setdefault(options.fold(name), []).append(name)
        if not 0 < len(spellings) <= limits.GROUPS:
            raise DataError(
                f"{self.rows.name}: {opt.by} takes 1 to {limits.GROUPS:,} groups, and this column "
                f"has {len(spellings):,}"
            )
        return {own[0]: groups.among(set(own)) for own in spellings.values()}


def read_covariate_table(
    path: str | Source,
    options: ReadOptions,
    definition: Definition,
    covariates: Sequence[str],
    factors: Sequence[str],
    monitor: Monitor,
    by: str | None = None,
) -> CovariateTable:
    """Without `options.column` the table has no states, and is a design to simulate on.

    The column `by` is read too, but is no covariate.
    """
    declared, has_states = definition.covariates, options.column is not None or options.wide
    if declared and covariates and sorted(covariates) != sorted(declared):
        raise UsageError(
            f"{definition.name} declares its own covariates; leave out {opt.covariates}"
        )
    names = list(declared or dict.fromkeys([*covariates, *factors]))
    if "" in names:
        raise UsageError(f"{opt.covariates}: a name is empty")
    if options.column in names:
        raise UsageError("the column of states cannot be a covariate")
    if by in names:
        raise UsageError(f"the column of {opt.by} cannot be a covariate too")
    if not has_states and not names:
        raise UsageError(f"{opt.design} needs {opt.covariates}")
    with watched(Inputs([path], options), monitor) as (source,):
        content = Content(source, options if has_states else options._replace(column=names[0]))
        rows = read_with_covariates(content, [*names, by] if by else names, states=has_states)
    groups = rows.columns.pop(by).labels().compact() if by else None
    found, notes = read_covariates(rows, factors, options)
    for covariate in found:
        if declared and covariate.values.shape[1] != 1:
            raise DataError(
                f"{rows.name}: a model file takes numbers and two-level factors, which "
                f"{covariate.name} is not"
            )
    return CovariateTable(rows, found, [*rows.reading.notes, *notes], groups)
