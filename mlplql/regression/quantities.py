"""What a regression reports: its coefficients, and the chain at each row of `--predict`."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from mlplql import chain
from mlplql.algebra import NUMPY
from mlplql.arrays import Array
from mlplql.inference.forecasts import forecasts
from mlplql.inference.point import Point
from mlplql.inference.results import FitStack
from mlplql.inference.settings import Settings
from mlplql.inference.smooth_estimator import Quantity
from mlplql.inference.uncertainty.irregular import widen_intervals
from mlplql.regression.links import Link, Logit


class RegressionQuantities:
    """`predictions` are rows of covariates. A forecast takes them to stay as they are."""

    def __init__(self, link: Link, settings: Settings, predictions: Sequence[Array]) -> None:
        self._link, self._settings, self._predictions = link, settings, predictions
        self._forecasts = list(forecasts(link.layout, settings)) if predictions else []

    def __call__(self, theta: Array) -> dict[str, Quantity]:
        """The coefficients; then for each prediction its cells, and what follows from them."""
        link = self._link
        low, high = np.full((2, len(link.names)), [[-np.inf], [np.inf]])
        if not isinstance(link, Logit):
            free = link.to_reported.any(1)
            low[free], high[free] = link.lower, link.upper
        values, result = link.offset + link.to_reported @ theta, {}
        for k, (name, slope) in enumerate(zip(link.names, link.to_reported, strict=True)):
            result[name] = Quantity(values[k], slope if slope.any() else None, low[k], high[k])
        for number, x in enumerate(self._predictions, 1):
            result |= self._predicted(theta, x, number)
        return result

    def _predicted(self, theta: Array, x: Array, number: int) -> dict[str, Quantity]:
        layout, result = self._link.layout, {}
        (matrix,), (u,) = self._link.log_slopes(theta, x[None])
        size = len(layout.states)
        matrix, u = (
            chain.compact(matrix, size),
            np.moveaxis(chain.compact(np.moveaxis(u, 2, 0), size), 0, 2),
        )
        # 1 − P_ab and its gradient come from the rest of the row, which keeps their digits.
        gradients, others = matrix[:, :, None] * u, 1 - np.eye(size)
        rest, rest_gradients = matrix @ others, others @ gradients
        windows = product(layout.states, repeat=layout.memory + 1)
        for ((a, b), p), window in zip(np.ndenumerate(matrix), windows, strict=True):
            gradient = gradients[a, b] if p < 0.5 else -rest_gradients[a, b]
            name = f"P{number if number > 1 else ''}[{','.join(window)}]"
            result[name] = Quantity(float(p), gradient, 0, 1, headroom=float(rest[a, b]))

        def push(cells: Array) -> Array:
            return np.tensordot(cells, gradients, 2)

        point = Point(theta[None], matrix[None], lambda k: np.eye(len(theta))[None, k], push, NUMPY)
        for name, formula, span, _ in self._forecasts:
            jet = formula(point)
            assert jet.gradient is not None
            # What the model settles, such as a sure absorption, has a gradient of rounding alone.
            gradient = jet.gradient[0] * (np.abs(jet.gradient[0]).max(initial=0) > 1e-12)
            result[_prefix(number) + name] = Quantity(float(jet.value[0]), gradient, *span)
        return result

    def finish(self, fits: FitStack) -> None:
        """Set `fits.matrix` to the first prediction's, and widen what is not smooth."""
        layout, place = self._link.layout, {name: k for k, name in enumerate(fits.quantities.names)}
        cells = layout.rows * len(layout.states)
        for number in range(len(self._predictions), 0, -1):
            first = fits.quantities.first + (number - 1) * (cells + len(self._forecasts))
            fits.matrix = fits.estimate[:, first : first + cells].reshape(1, layout.rows, -1)
            if self._forecasts:
                places = {own.name: place[_prefix(number) + own.name] for own in self._forecasts}
                widen_intervals(fits, places, layout, self._settings, None)


def _prefix(number: int) -> str:
    return f"P{number}_" if number > 1 else ""
