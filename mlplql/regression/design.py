"""A table's rows as steps with covariates. The covariates of a row govern the step into it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError, require_values
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.readers.columns import Labels, Numbers, Spelled
from mlplql.readers.detect.symbols import lookalikes
from mlplql.readers.numbers import read_number
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.breaks import marked_missing
from mlplql.readers.shape.covariates import CovariateRows
from mlplql.readers.sorting import ranges
from mlplql.readers.words import absent_labels
from mlplql.text import listing, natural_order, quoted, unknown

_COLLINEAR = 1e-10  # the share of a column's variance that the others must leave unexplained
_NO_WEIGHT = 1e-6
_FEWEST_SUBJECTS = 200  # in a sample of them


class Covariate(NamedTuple):
    """`values` has a column for a number, or one for each level but the first. NaN is missing."""

    name: str
    levels: tuple[str, ...] | None
    values: Array

    @property
    def columns(self) -> list[str]:
        return (
            [self.name]
            if self.levels is None
            else [f"{self.name}_{level}" for level in self.levels[1:]]
        )

    def encode(self, text: str) -> list[float]:
        if self.levels is None:
            try:
                return [float(read_number(text, "."))]
            except ValueError:
                raise UsageError(
                    f"{opt.predict}: {self.name} needs a number, not {quoted(text)}"
                ) from None
        matches = [level for level in self.levels if level == text] or [
            level for level in self.levels if level.lower() == text.lower()
        ]
        if not matches:
            raise UsageError(
                f"{opt.predict}: {unknown(f'level of {self.name}', text, self.levels)}"
            )
        return [float(level == matches[0]) for level in self.levels[1:]]


def _numbers(texts: list[str], name: str, where: str, decimal: str | None) -> Array | None:
    """None if the column is mostly text."""
    with suppress(ValueError):
        if decimal != "," and np.isfinite(values := np.array(texts, float)).all():
            return values
    readings, best = [], np.full(len(texts), np.nan)
    for mark in decimal or ".,":
        values = np.full(len(texts), np.nan)
        for k, text in enumerate(texts):
            with suppress(ValueError):
                values[k] = read_number(text, mark)
        best = max(best, values, key=lambda v: np.isfinite(v).sum())
        if np.isfinite(values).all():
            readings.append(values)
    if len(readings) == 2 and (readings[0] != readings[1]).any():
        raise DataError(
            f"{where}: the numbers in {quoted(name)} read two ways; say {opt.decimal('.')} or "
            f"{opt.decimal(',')}"
        )
    if not readings and np.isfinite(best).mean() > 0.5:
        raise DataError(
            f"{where}: {quoted(name)} holds numbers, but also "
            f"{quoted(texts[np.isfinite(best).argmin()])}; mend it, list it in {opt.missing}, or "
            f"name the column in {opt.factors}"
        )
    return readings[0] if readings else None


def read_covariates(
    rows: CovariateRows, factors: Sequence[str], options: ReadOptions
) -> tuple[list[Covariate], list[Note]]:
    """Each column as a measured covariate or a factor, with notes on how it was taken."""
    covariates, notes = [], []
    for name, column in rows.columns.items():
        if isinstance(column, Numbers) and name not in factors:
            covariate = _measured(name, column, options)
        else:
            covariate = _labelled(name, column.labels(), rows.name, name in factors, options)
        if covariate is None:
            raise DataError(f"{rows.name}: the column {quoted(name)} has no values")
        if levels := covariate.levels:
            notes += [Note("factor", name=name, baseline=levels[0]), *lookalikes(levels, "levels")]
        covariates.append(covariate)
    return covariates, notes


def _measured(name: str, column: Numbers, options: ReadOptions) -> Covariate | None:
    values = column.values.astype(float)
    values[marked_missing(column.values, options) | np.isinf(values)] = np.nan
    if column.missing is not None:
        values[column.missing] = np.nan
    return None if np.isnan(values).all() else Covariate(name, None, values[:, None])


def _labelled(
    name: str, labels: Labels, where: str, is_factor: bool, options: ReadOptions
) -> Covariate | None:
    """An ordered column is a factor, measured against its lowest level."""
    labels, absent = labels.compact(), absent_labels(options)
    known = np.array([*(text not in absent for text in labels.levels), False])  # the last is a null
    if not (texts := [text for text in labels.levels if text not in absent]):
        return None
    decimal = "." if isinstance(labels.levels, Spelled) else options.decimal
    numbers = None if is_factor or labels.ordered else _numbers(texts, name, where, decimal)
    levels = None
    if numbers is None:
        spellings: dict[str, str] = {}
        texts = [spellings.setdefault(options.fold(text), text) for text in texts]
        levels = tuple(spellings.values() if labels.ordered else natural_order(spellings.values()))
        if len(levels) > limits.FACTOR_LEVELS:
            raise DataError(
                f"{where}: {quoted(name)} has {len(levels):,} levels ({listing(levels, 4)}); the "
                f"limit is {limits.FACTOR_LEVELS}"
            )
        numbers = np.array(texts)[:, None] == np.array(levels[1:], str)
    table = np.full((len(known), 1 if levels is None else len(levels) - 1), np.nan)
    table[known] = numbers.reshape(len(texts), table.shape[1])
    return Covariate(name, levels, table[labels.codes])


def design_row(covariates: Sequence[Covariate], at: Mapping[str, str]) -> Array:
    """The covariates' columns of the design, as one row, at the values that the user typed."""
    names = [covariate.name for covariate in covariates]
    for name in at:
        if name not in names:
            raise UsageError(f"{opt.predict}: {unknown('covariate', name, names)}")
    require_values(opt.predict, names, at)
    return np.array(
        [x for covariate in covariates for x in covariate.encode(at[covariate.name])], float
    )


class Transitions(NamedTuple):
    """The n usable transitions of a table.

    start, end  (n,): the contexts before and after; for a chain of order 1, the states.
    x           (n, columns): the covariates of the row that the step leads into.
    subject     (n,)
    linked      (n,): does the step follow straight on from the one before it?
    dropped     How many were left out for a missing value.
    copies      (n,): with frequency weights, how many steps each one is.
    share       (n,): with sampling weights, what each stands for; their mean is 1.
    """

    start: Array
    end: Array
    x: Array
    subject: Array
    linked: Array
    dropped: int
    copies: Array | None = None
    share: Array | None = None

    @classmethod
    def of(
        cls,
        codes: Array,
        size: int,
        subject: Array,
        x: Array,
        paused: Array | None = None,
        *,
        memory: int = 1,
        wanted: Array | None = None,
    ) -> "Transitions":
        """From each row's state, subject and covariates. It takes the steps into `wanted` rows."""
        rows = np.arange(memory, len(codes))
        within = subject[memory:] == subject[: len(rows)]
        within &= True if wanted is None else wanted[memory:]
        known, window = np.isfinite(x[memory:]).all(1), np.zeros(len(rows), np.intp)
        for k in range(memory + 1):
            own = slice(k, k + len(rows))
            known &= codes[own] < size
            window = window * size + codes[own]
            if k and paused is not None:
                within &= ~paused[own]
        rows, window = rows[within & known], window[within & known]
        linked, dropped = np.diff(rows, prepend=-1) == 1, int(within.sum()) - len(rows)
        return cls(window // size, window % size**memory, x[rows], subject[rows], linked, dropped)

    @property
    def firsts(self) -> Array:
        """Each subject's first step."""
        return np.flatnonzero(np.diff(self.subject, prepend=-1))

    @property
    def subjects(self) -> int:
        return len(self.firsts) if self.copies is None else int(self.copies[self.firsts].sum())

    @property
    def number(self) -> int:
        return len(self.start) if self.copies is None else int(self.copies.sum())

    @property
    def weight(self) -> Array | None:
        """(n,): that of each step in the objective, unless all have 1."""
        return self.share if self.copies is None else self.copies

    def weighted(self, by_subject: Array, *, sampled: bool) -> "Transitions":
        weights = by_subject[self.subject]
        if sampled:
            return self._replace(share=weights / weights.mean())
        return self._replace(copies=weights)

    def sample(self, most: int) -> "Transitions":
        """About `most` steps of whole subjects, chosen by their data and not by their order.

        A subject of frequency weight w comes w times, as so many subjects.
        """
        if self.copies is None and len(self.start) <= most:
            return self
        firsts = self.firsts
        lengths = np.diff(firsts, append=len(self.start))
        place = np.arange(len(self.start)) - firsts.repeat(lengths)
        mixed = np.sin(place + 1.0) * (1 + self.start + np.pi * self.end) + np.sin(self.x).sum(1)
        order = np.argsort(np.add.reduceat(mixed, firsts), kind="stable")
        copies = np.ones(len(firsts)) if self.copies is None else self.copies[firsts]
        share = min(1.0, max(most / self.number, _FEWEST_SUBJECTS / copies.sum()))
        order = order.repeat(
            np.diff(np.rint(copies[order].cumsum() * share).astype(int), prepend=0)
        )
        own, subject = (
            ranges(firsts[order], lengths[order]),
            np.arange(len(order)).repeat(lengths[order]),
        )
        return Transitions(
            self.start[own], self.end[own], self.x[own], subject, self.linked[own], 0
        )


def collinear(x: Array, columns: Sequence[str]) -> list[Note]:
    """Notes on each column that the intercept and the columns before it determine."""
    spread = x.std(0)
    centred = (x - x.mean(0)) / np.where(spread > 0, spread, 1)
    products, notes = centred.T @ centred / len(x), []
    kept: list[int] = []
    for k, name in enumerate(columns):
        weights = np.linalg.solve(products[np.ix_(kept, kept)], products[kept, k])
        if products[k, k] - products[k, kept] @ weights > _COLLINEAR:
            kept.append(k)
            continue
        partners = [
            columns[j] for j, weight in zip(kept, weights, strict=True) if abs(weight) > _NO_WEIGHT
        ]
        notes.append(Note("collinear", name=name, partners=Names.of(partners)))
    return notes
