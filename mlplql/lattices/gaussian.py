"""A thresholded Gaussian field: x = 1 where z > threshold.

z has variance 1 and, at distance d, the correlation (1 − nugget) exp(−d / range).
"""

import numpy as np
from scipy.special import ndtr, owens_t

from mlplql.arrays import Array
from mlplql.errors import UsageError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def correlation(distance: Array, reach: float, nugget: float) -> Array:
    result: Array = (1 - nugget) * np.exp(-distance / reach)
    return result


def pair_probabilities(threshold: float, rho: Array) -> Array:
    """Of 00, 01, 10 and 11, for each correlation."""
    mixed = 2 * owens_t(threshold, np.sqrt((1 - rho) / (1 + rho)))
    return np.column_stack([ndtr(threshold) - mixed, mixed, mixed, ndtr(-threshold) - mixed])


def cross_probabilities(threshold: float, near: float, diagonal: float, far: float) -> Array:
    """The 32 orthant probabilities of (centre, north, south, west, east), by quadrature.

    Let U and V be the means of north and south, and of west and east. By symmetry the two
    half-differences are independent of U, V and the centre, so given U and V each of the three
    parts has a closed form. That leaves two dimensions, smooth on either side of the threshold.
    """
    variance, half = (1 + far) / 2, np.sqrt((1 - far) / 2)
    # Further from the threshold than this, all five sites are on one side of it.
    reach = min(8 + abs(threshold), 16 * half)
    side = reach * (_NODES + 1) / 2
    offset, weight = np.concatenate([-side, side]), np.tile(_WEIGHTS, 2) * reach / 2
    u = threshold + offset
    apart = ndtr(-np.abs(offset) / half)
    ends = (
        np.array([(1 - 2 * apart) * (offset < 0), apart, apart, (1 - 2 * apart) * (offset > 0)])
        * weight
    )
    total, gap = np.add.outer(u, u), np.subtract.outer(u, u)
    plus, minus = variance + diagonal, variance - diagonal
    density = np.exp(-(total**2 / plus + gap**2 / minus) / 4) / (2 * np.pi * np.sqrt(plus * minus))
    centre = (near * total / plus - threshold) / np.sqrt(1 - 2 * near**2 / plus)
    result = np.array([ends @ (density * ndtr(sign * centre)) @ ends.T for sign in (-1, 1)]).ravel()
    if reach < 8 + abs(threshold):  # the two uniform patterns lie mostly beyond it
        result[0] = ndtr(threshold) - result[1:16].sum()
        result[31] = ndtr(-threshold) - result[16:31].sum()
    return result


def draw(
    threshold: float, reach: float, nugget: float, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Exactly, by embedding the grid in a torus on which the covariance is still valid."""
    from scipy import fft

    for room in (2, 4, 8, 16):
        torus = [fft.next_fast_len(int(min(room * n, n + 10 * room * reach)) + 8) for n in shape]
        if torus[0] * torus[1] > 2**27:
            break
        down, across = (np.minimum(np.arange(n), n - np.arange(n)) for n in torus)
        spectrum = fft.rfft2(np.exp(-np.hypot.outer(down, across) / reach)).real
        if spectrum.min() > -1e-9:
            noise = fft.rfft2(rng.standard_normal(torus))
            field = fft.irfft2(noise * np.sqrt((1 - nugget) * spectrum.clip(0) + nugget), torus)
            result: Array = (field[: shape[0], : shape[1]] > threshold).astype(np.uint8)
            return result
    raise UsageError(f"a range of {reach:.3g} is too long to simulate on this grid")
