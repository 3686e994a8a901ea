"""Does the data contradict a chain's forecasts by enough to matter?

No kind of standard error mends a bias, so this is asked under all of them. The forecasts are set
against the data's own paths, and against the chain with one more symbol of memory.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, ratio
from mlplql.checks.dependence import has_longer_memory
from mlplql.checks.diagnostics import Diagnosis
from mlplql.checks.paths import ObservedSteps, Paths, n_step_forecasts, stays_if_unknown
from mlplql.counts.stack import CountStack
from mlplql.counts.survey import Survey
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.intervals import critical_value
from mlplql.notes import Note

_MATTERS = 0.5  # standard errors; a bias of 0.65 leaves 90% covered
_LEVEL = 0.003  # for each of the three tests here
_SUGGESTIVE = 2.5  # a t that is believed once another test has found the cause
_GROUPS, _FEWEST_GROUPS = 40, 10
_LOOKUPS = 2**23  # paths × forecasts
_WIDER_CONTEXTS = 1024


class _Forecasts(NamedTuple):
    """J forecasts from each context.

    after   (H + 1, contexts, J): each one, made anew in a context after 0 … H steps.
    places  (contexts, J): theirs among the quantities; −1 for none.
    """

    after: Array
    places: Array
    are_shares: bool


class _Gaps(NamedTuple):
    """(K,) each: a quantity, the data's value less the chain's, and that gap's t."""

    places: Array
    gaps: Array
    t: Array

    @classmethod
    def joined(cls, parts: list["_Gaps"]) -> "_Gaps":
        whole = cls(
            *(np.concatenate([own.ravel() for own in part]) for part in zip(*parts, strict=True))
        )
        return cls(*(part[whole.places >= 0] for part in whole))


class ForecastCheck:
    """For one pooled fit with --steps or --absorbing."""

    def __init__(
        self, estimator: Estimator, counts: CountStack, survey: Survey | None, found: Diagnosis
    ) -> None:
        self._estimator, self._counts, self._found = estimator, counts, found
        layout, self._lag = estimator.layout, estimator.settings.overlap
        self._square = chain.lift(stays_if_unknown(found.plain.matrix[0]))
        self._paths = None
        if survey is not None and counts.copies == 1:
            stops = counts.never_left()
            stops[list(layout.absorbing)] = True
            paths = Paths.of(survey.symbols, layout.memory, stops, self._lag)
            self._paths = paths if len(paths.places) else None

    def observed(self) -> list[ObservedSteps]:
        """The data's own frequencies for each of --steps above 1, where it has any."""
        steps = [n for n in self._estimator.settings.whole_steps if n > 1]
        found = (self._paths.observed(n) for n in steps if self._paths)
        return [own for own in found if own]

    def notes(self, fits: Mapping[Method, FitStack]) -> dict[Method, list[Note]]:
        """Each method's own errors say how large a bias matters."""
        cause, comparisons = self._comparisons()
        result = {}
        for method, fit in fits.items():
            found = (self._note(fit, gaps, least_t, cause) for gaps, least_t in comparisons)
            result[method] = [note for note in found if note][:1]
        return result

    def _comparisons(self) -> tuple[str, list[tuple[_Gaps, float]]]:
        """The likeliest cause of a bias; and each set of gaps, with the t from which they count."""
        found, variation, layout = self._found, self._found.variation, self._estimator.layout
        order, test = layout.definition.order, found.goodness_of_fit
        has_memory = found.has_memory and has_longer_memory(found.wider, order, _LEVEL)
        misfit = test is not None and test.p_value is not None and test.p_value < _LEVEL
        cause = "misfit" if misfit and not has_memory else "memory"
        least_t: float | None = _SUGGESTIVE if has_memory or misfit else None
        if variation.records_differ or variation.with_time:
            cause, least_t = "records" if variation.records_differ else "time", 0
        elif variation.finding:
            cause, least_t = "along", _SUGGESTIVE

        forecasts, comparisons = list(self._forecasts()), []
        if paths := self._paths:
            gaps = _Gaps.joined([_against_paths(paths, own) for own in forecasts])
            if least_t is None:  # a fifth more than the normal's, as for Student's t on 20 df
                least_t = 1.2 * critical_value(1 - _LEVEL / max(1, len(gaps.t)))
            comparisons.append((gaps, least_t))
        wider = found.wider if has_memory else self._counts if misfit else None
        if wider is not None and layout.rows * wider.size <= _WIDER_CONTEXTS:
            transitions = wider.transitions(max(order + has_memory, layout.memory))[0]
            gaps = _Gaps.joined([_against_chain(transitions, own) for own in forecasts])
            comparisons.append((gaps, 0))
        return cause, comparisons

    def _note(self, fits: FitStack, found: _Gaps, least_t: float, cause: str) -> Note | None:
        """On the forecast that is furthest off, if any is off by enough."""
        sizes = np.nan_to_num(ratio(np.abs(found.gaps), fits.se[0, found.places]))
        if not (counts := (sizes > _MATTERS) & (np.abs(found.t) >= least_t)).any():
            return None
        k = int(np.argmax(sizes * counts))
        forecast = float(fits.estimate[0, found.places[k]])
        return Note(
            "biased-forecast",
            name=fits.quantities.names[found.places[k]],
            forecast=forecast,
            in_data=max(0.0, forecast + float(found.gaps[k])),
            cause=cause,
            order=self._estimator.layout.definition.order,
            has_ends=bool(self._counts.never_left().any()),
        )

    def _forecasts(self) -> Iterator[_Forecasts]:
        quantities, layout, square = (
            self._estimator.quantities,
            self._estimator.layout,
            self._square,
        )
        place = quantities.derived_places

        def places(*patterns: tuple[str, str]) -> Array:
            return np.array(
                [[place.get(a + own + b, -1) for a, b in patterns] for own in layout.contexts]
            )

        def horizon(steps: float) -> int:
            return self._paths.horizon(steps) if self._paths else int(min(steps, 100))

        size = len(layout.states)
        for n in self._estimator.settings.whole_steps:
            names = [(f"step{n}_", f"_{end}") for end in layout.states]
            yield _Forecasts(n_step_forecasts(square, size, n, horizon(n)), places(*names), True)
        if not layout.absorbing:
            return
        held, taken = layout.held_rows[0], np.arange(horizon(np.inf) + 1)[:, None, None]
        visits = np.nan_to_num(chain.visits_before(square[None], held.tolist())[0][0])
        if len(layout.absorbing) > 1:
            chances = visits @ square @ (np.arange(len(square))[:, None] % size == layout.absorbing)
            names = [("absorbed_", f"_{layout.states[b]}") for b in layout.absorbing]
            yield _Forecasts(chances + 0 * taken, places(*names), True)
        times = visits.sum(1, keepdims=True)
        times[held] = 0
        yield _Forecasts(times + taken, places(("time_to_absorption_", "")), False)


def _against_paths(paths: Paths, forecasts: _Forecasts) -> _Gaps:
    """The errors come from consecutive groups of paths, each much longer than a path.

    They take the chain as known, though it was fitted to these paths, and so are on the safe side.
    """
    after, (rows, count) = forecasts.after, forecasts.places.shape
    span = float(np.minimum(paths.left, len(after) - 1).mean()) * paths.lag
    groups = int(min(_GROUPS, len(paths.places) / (5 * span)))
    paths = paths.every(1 + len(paths.places) * count // _LOOKUPS)
    first, taken, last = paths.after(len(after) - 1)
    cells = np.arange(len(first)) * max(groups, 1) // len(first) * rows + first

    def by_group(values: Array | None) -> Array:
        return np.bincount(cells, values, max(groups, 1) * rows).reshape(-1, rows)

    numbers, (gaps, variance) = by_group(None), np.zeros((2, rows, count))
    total = numbers.sum(0)
    for j in range(count):
        sums = by_group(after[taken, last, j] - after[0, first, j])
        gaps[:, j] = ratio(sums.sum(0), total)
        variance[:, j] = ratio(((sums - numbers * gaps[:, j]) ** 2).sum(0), total**2.0)
    # The groups would show no spread in an outcome that none of them happens to have.
    unit = after[0] * (1 - after[0]) if forecasts.are_shares else after[0] ** 2
    variance = np.maximum(variance, ratio(unit, total[:, None]))
    enough = (numbers > 0).sum(0)[:, None] >= _FEWEST_GROUPS
    return _Gaps(forecasts.places, gaps, enough * ratio(gaps, np.sqrt(variance)))


def _against_chain(transitions: Array, forecasts: _Forecasts) -> _Gaps:
    """With the paths of the chain that has exactly these counts (contexts, S), and may remember
    one more symbol. Each start is weighed as often as it was seen."""
    after, rows = forecasts.after, len(forecasts.places)
    visits = transitions.sum(1)
    square = chain.lift(stays_if_unknown(ratio(transitions, visits[:, None])))
    own = np.arange(len(square)) % rows
    if forecasts.are_shares:
        values = np.linalg.matrix_power(square, len(after) - 1) @ after[-1, own]
    else:  # a step counts only until the chain is absorbed
        values = after[0, own]
        for _ in range(len(after) - 1):
            values = (after[0, own] > 0) * (1 + square @ values)
    gaps = (visits[:, None] * (values - after[0, own])).reshape(-1, rows, values.shape[1]).sum(0)
    gaps = ratio(gaps, visits.reshape(-1, rows, 1).sum(0))
    return _Gaps(forecasts.places, gaps, np.zeros_like(gaps))
