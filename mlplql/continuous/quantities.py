"""What a rate matrix implies, each with its gradient. Times are in the data's unit."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

import numpy as np

from mlplql import limits
from mlplql.algebra import NUMPY
from mlplql.arrays import Array
from mlplql.continuous.links import RateLink
from mlplql.continuous.moves import Moves
from mlplql.continuous.squaring import exponential
from mlplql.errors import UsageError
from mlplql.inference.forecasts import absorbed, time_to_absorption
from mlplql.inference.point import Point
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import Quantity
from mlplql.models.jets import Jet
from mlplql.models.starts import start_shares
from mlplql.options.mentions import opt

_ROUNDING = 1e-12  # a gradient this small beside its value is that of something the model settles
_Named = Iterator[tuple[str, Quantity]]


def time_name(time: float) -> str:
    """As it stands in a quantity's name."""
    return f"{time:.12g}"


def check_forecasts(size: int, settings: Settings) -> None:
    if len(settings.steps) * size ** (1 + settings.step_matrices) > limits.FORECASTS:
        raise UsageError(f"{opt.steps} gives up to {limits.FORECASTS:,} quantities; list fewer")


def rates_at(link: RateLink, theta: Array, x: Array) -> tuple[Array, Array]:
    """The rates (m,) at one row of covariates, and their slopes (p, m)."""
    design = link.design(x[None])
    values, firsts, _ = link.parameters(theta, design)
    rates = link.model.rates(values)
    by_coefficient = (rates.slopes[0] * firsts)[:, :, None] * design[0]
    return rates.values[0], (by_coefficient.reshape(len(by_coefficient), -1) @ link.to_standard).T


class Implied:
    """From the rates (m,) of `moves`, and their slopes (p, m)."""

    def __init__(self, states: Sequence[str], moves: Moves, rates: Array, slopes: Array) -> None:
        self._states, self._moves = states, moves
        self._q, self._slopes = moves.generators(rates), moves.generators(slopes)
        # The chain that jumps at a steady pace, often to where it is, has the same long run.
        self._pace = 2 * max(-self._q.diagonal().min(), 1e-300)
        self._point = Point(
            np.zeros((1, 0)),
            (np.eye(len(states)) + self._q / self._pace)[None],
            lambda _: np.zeros((1, len(slopes))),
            lambda cells: np.tensordot(cells, self._slopes, ((1, 2), (1, 2))) / self._pace,
            NUMPY,
        )

    def cells(self, label: str = "") -> _Named:
        """Q[a,b]; P[a,b] over one unit of time; and pi[a]. They are what --focus may use."""
        size = len(self._states)
        rates = self._matrix(self._q, self._slopes, f"Q{label}[{{}},{{}}]", np.inf)
        for k, (name, rate) in enumerate(rates):
            yield name, rate if k % (size + 1) else rate._replace(lower=-np.inf, upper=0)
        yield from self._matrix(*exponential(self._q, self._slopes), f"P{label}[{{}},{{}}]", 1)
        for c, state in enumerate(self._states):
            yield f"pi{label}[{state}]", _of_jet(self._point.share(c), 1, 1)

    def _matrix(self, values: Array, slopes: Array, pattern: str, most: float) -> _Named:
        for (a, start), (b, end) in product(enumerate(self._states), repeat=2):
            yield pattern.format(start, end), _quantity(values[a, b], slopes[:, a, b], most)

    def derived(self, settings: Settings) -> _Named:
        states, q, slopes = self._states, self._q, self._slopes
        moving = sorted(set(self._moves.source.tolist()))
        trace = np.trace(slopes, axis1=1, axis2=2)
        yield "barry_hartigan", _quantity(-np.trace(q) / len(q), -trace / len(q))
        point, pace = self._point, self._pace
        for c, state in enumerate(states):
            yield f"pi_{state}", _of_jet(point.share(c), 1, 1)
        for a in moving:
            stay = 1 / np.abs(q[a, a])
            yield f"stay_{states[a]}", _quantity(stay, slopes[:, a, a] * stay**2)
        for a, b in zip(*self._moves[:2], strict=True):
            chance = q[a, b] / np.abs(q[a, a])
            gradient = (slopes[:, a, b] + chance * slopes[:, a, a]) / -q[a, a]
            yield f"next_{states[a]}_{states[b]}", _quantity(chance, gradient, 1)
        held = tuple(a for a in range(len(q)) if a not in moving)
        for a, b in product(moving, held):
            yield f"absorbed_{states[a]}_{states[b]}", _of_jet(absorbed(held, a, b, point), 1, 1)
        for a in moving if held else ():
            jet = time_to_absorption(held, a, point)
            yield f"time_to_absorption_{states[a]}", _of_jet(jet, 1 / pace)
        for a, b in permutations(range(len(q)), 2) if settings.passage_times else ():
            yield f"passage_{states[a]}_{states[b]}", _of_jet(point.passage(a, b), 1 / pace)
        yield from self.forecasts(settings)

    def forecasts(self, settings: Settings) -> _Named:
        """P at each of the steps, and the shares from the start."""
        first = None if settings.start is None else start_shares(settings.start, self._states, 1)
        for time in dict.fromkeys(settings.steps):
            matrix, slopes = exponential(self._q * time, self._slopes * time)
            if settings.step_matrices:
                yield from self._matrix(matrix, slopes, f"step{time_name(time)}_{{}}_{{}}", 1)
            for b, state in enumerate(self._states) if first is not None else ():
                share = _quantity(float(first @ matrix[:, b]), slopes[:, :, b] @ first, 1)
                yield f"share{time_name(time)}_{state}", share


def _quantity(value: float, gradient: Array, most: float = np.inf) -> Quantity:
    settled = np.abs(gradient).max(initial=0) <= _ROUNDING * abs(value) < np.inf
    return Quantity(float(value) + 0.0, np.nan_to_num(gradient) * (not settled), 0, most)


def _of_jet(jet: Jet, factor: float, most: float = np.inf) -> Quantity:
    assert jet.gradient is not None
    return _quantity(jet.value[0] * factor, jet.gradient[0] * factor, most)
