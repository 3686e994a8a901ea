"""What a fitted chain implies: forecasts, absorption and summaries, each with its gradient.

With a longer memory a chain starts from a context, and P is the square matrix on the contexts.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, apply, or_none, ratio
from mlplql.errors import UsageError
from mlplql.inference.point import Point
from mlplql.inference.settings import Settings
from mlplql.models.jets import Jet
from mlplql.models.layout import Layout
from mlplql.models.starts import start_shares
from mlplql.options.mentions import opt

_ON_THE_CIRCLE = 1e-9  # an eigenvalue this near to modulus 1 never dies away
_ROUNDING = 1e-12


class Forecast(NamedTuple):
    """`needs` is as in `Quantities`."""

    name: str
    formula: Callable[[Point], Jet]
    span: tuple[float, float]
    needs: set[str]


def forecasts(layout: Layout, settings: Settings) -> Iterator[Forecast]:
    """Those that --steps, --start, --absorbing, --describe and --lag ask for."""
    states, size = layout.states, len(layout.states)
    rows = layout.rows * settings.step_matrices + (settings.start is not None)
    count = rows * size * len(settings.steps) + layout.rows * len(layout.absorbing)
    if layout.rows > limits.FORECAST_CONTEXTS or count > limits.FORECASTS:
        raise UsageError(
            f"{opt.steps}, {opt.absorbing} and {opt.describe} take up to "
            f"{limits.FORECAST_CONTEXTS:,} rows of P, and give up to {limits.FORECASTS:,} "
            f"quantities; lower the order, or use {opt.group}"
        )
    for n in settings.whole_steps if settings.step_matrices else ():
        for (a, start), (b, end) in product(enumerate(layout.contexts), enumerate(states)):
            there = 1.0 * (np.arange(layout.rows) == a)
            yield Forecast(f"step{n}_{start}_{end}", partial(n_step, n, there, b), (0, 1), {"path"})
    if settings.start is not None:
        first = start_shares(settings.start, states, layout.memory)
        for n, (b, state) in product(settings.whole_steps, enumerate(states)):
            yield Forecast(f"share{n}_{state}", partial(n_step, n, first, b), (0, 1), {"path"})
    held = tuple(layout.held_rows[0].tolist())
    transient = [(a, name) for a, name in enumerate(layout.contexts) if held and a not in held]
    for (a, start), b in product(transient, layout.absorbing):
        yield Forecast(
            f"absorbed_{start}_{states[b]}", partial(absorbed, held, a, b), (0, 1), {"path"}
        )
    for a, start in transient:
        formula = partial(time_to_absorption, held, a)
        yield Forecast(f"time_to_absorption_{start}", formula, (1, np.inf), {"path"})
    if settings.describe:
        for a, state in enumerate(states):
            needs = {"equilibrium" if layout.memory > 1 else "path"}
            if a not in layout.absorbing:
                yield Forecast(f"stay_{state}", partial(mean_stay, a), (1, np.inf), needs)
        yield Forecast("entropy_rate", entropy_rate, (0, np.log(size)), {"equilibrium"})
        yield Forecast("relaxation_time", relaxation_time, (1, np.inf), {"path"})
    if settings.lag:
        yield Forecast("timescale", partial(timescale, settings.lag), (0, np.inf), {"path"})


def n_step(n: int, first: Array, b: int, point: Point) -> Jet:
    """Σ_a first_a (Pⁿ)_ab. Its gradient is Σ_t (Pᵗ)ᵀ E (Pⁿ⁻¹⁻ᵗ)ᵀ, by doubling, where E has `first`
    in the column b."""
    unit = np.outer(first, point.ending_in(b))
    turned = point.square.mT
    power, slope = turned, np.broadcast_to(unit, turned.shape)
    for bit in f"{n:b}"[1:]:
        power, slope = power @ power, power @ slope + slope @ power
        if bit == "1":
            power, slope = power @ turned, power @ unit + slope @ turned
    return point.from_square(power @ first @ point.ending_in(b), slope)


def absorbed(held: tuple[int, ...], a: int, b: int, point: Point) -> Jet:
    """h = (I − Q)⁻¹ r, for Q the steps between transient states and r those into b."""
    visits, _ = point.visits_before(held)
    chance = apply(visits, point.square @ point.ending_in(b))
    chance[np.abs(chance - 1) < _ROUNDING] = 1
    return point.from_square(chance[:, a], visits[:, a, :, None] * chance[:, None, :])


def time_to_absorption(held: tuple[int, ...], a: int, point: Point) -> Jet:
    """t = (I − Q)⁻¹ 1; infinite unless absorption is sure."""
    visits, sure = point.visits_before(held)
    times = visits.sum(2)
    times[:, held] = 0
    value = np.where(sure[:, a], times[:, a], np.inf)
    return point.from_square(value, visits[:, a, :, None] * times[:, None, :])


def _long_run_mean(point: Point, by_cell: Array, slopes: Array | float) -> Jet:
    """Σ_a p_a Σ_b by_cell[a, b], where each term depends on its own P_ab, with these slopes."""
    stationary, fundamental = point.long_run
    by_row = by_cell.sum(2)
    through_equilibrium = stationary[:, :, None] * apply(fundamental, by_row)[:, None, :]
    cells = chain.compact(through_equilibrium, by_cell.shape[2]) + stationary[:, :, None] * slopes
    return Jet((stationary * by_row).sum(1), point.push(cells))


def mean_stay(a: int, point: Point) -> Jet:
    """1 / (1 − P_aa). With a longer memory: the share of a, over the rate at which it is left."""
    contexts, size = point.matrix.shape[1:]
    if contexts == size:
        stays = point.cell(a, a)
        assert stays.gradient is not None
        value = 1 / (1 - stays.value)
        return Jet(value, stays.gradient * value[:, None] ** 2)
    leaves = np.outer(point.ending_in(a), np.arange(size) != a)
    share, rate = point.share(a), _long_run_mean(point, point.matrix * leaves, leaves)
    assert share.gradient is not None and rate.gradient is not None
    value = share.value / rate.value
    return Jet(value, (share.gradient - value[:, None] * rate.gradient) / rate.value[:, None])


def entropy_rate(point: Point) -> Jet:
    """−Σ p_a P_ab ln P_ab. A cell of 0 has no slope here, since the boundary holds it."""
    logs = np.log(np.where(point.matrix > 0, point.matrix, 1))
    return _long_run_mean(point, -point.matrix * logs, -logs - 1)


def _second_modulus(point: Point) -> tuple[Array, Array]:
    """|λ| (B,) for the eigenvalue of the second largest modulus, and its gradient in the cells."""
    known = np.isfinite(point.square).all((1, 2))
    values, right = np.linalg.eig(np.nan_to_num(point.square))
    rows, second = np.arange(len(values)), np.argsort(np.abs(values), 1)[:, -2]
    value, left = values[rows, second], point.backend.inverse(right)[rows, second]
    # ∂λ/∂P_ab = l_a r_b, for the left and right eigenvectors with l · r = 1.
    turn = ratio(value.conj(), np.abs(value))[:, None, None]
    cells = (turn * left[:, :, None] * right[rows, :, second][:, None, :]).real
    modulus = np.where(np.abs(value) < 1 - _ON_THE_CIRCLE, np.abs(value), 1)
    return np.where(known, modulus, np.nan), cells


def relaxation_time(point: Point) -> Jet:
    """1 / (1 − |λ₂|)."""
    modulus, cells = _second_modulus(point)
    time = 1 / (1 - modulus)
    return point.from_square(time, cells * time[:, None, None] ** 2)


def timescale(lag: int, point: Point) -> Jet:
    """−lag / ln |λ₂|: the slowest process's implied timescale, in steps of the data."""
    modulus, cells = _second_modulus(point)
    time = lag / np.abs(np.log(modulus))
    return point.from_square(time, cells * (time**2 / (lag * modulus))[:, None, None])


def slowest_timescales(matrix: Array, lag: int, most: int = 5) -> list[float | None]:
    """Those of λ₂, λ₃ and so on, for one P (contexts, S). None is one that does not exist."""
    square = chain.lift(matrix)
    if not np.isfinite(square).all():
        return [None] * min(most, len(square) - 1)
    moduli = -np.sort(-np.abs(np.linalg.eigvals(square)))[1 : 1 + most]
    with np.errstate(divide="ignore"):
        return or_none(np.where(moduli < 1 - _ON_THE_CIRCLE, -lag / np.log(moduli), np.nan) + 0.0)
