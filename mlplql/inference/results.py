"""A stack of fits, as arrays. NaN is a number that does not exist; `reason` says why."""

from enum import IntEnum

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.inference.point import Point
from mlplql.inference.quantities import Quantities
from mlplql.inference.uncertainty.intervals import interval
from mlplql.text import listing

STATUSES = ("ok", "boundary", "not-identified", "not-converged", "impossible")
OK, BOUNDARY, NOT_IDENTIFIED, NOT_CONVERGED, IMPOSSIBLE = range(5)


class Reason(IntEnum):
    NONE = 0
    FIXED = 1
    PINNED = 2
    DIVERGING = 3
    UNDETERMINED = 4
    NO_DETERMINANT = 5
    NO_EQUILIBRIUM = 6
    UNDEFINED = 7
    NO_ERROR = 8
    LONG_MEMORY = 9
    UNSETTLED = 10


STALLED = "the maximiser did not converge; these are its last values"
WORDING = {
    Reason.FIXED: "held fixed: {}",
    Reason.PINNED: "a likelihood interval in place of a standard error, as the maximum is on the "
    "boundary: {}",
    Reason.DIVERGING: "no finite estimate, as the fit improves all the way to infinity: {}",
    Reason.UNDETERMINED: "not estimable from these data: {}",
    Reason.NO_DETERMINANT: "no {}: the determinant of the fitted matrix is not positive, as is "
    "usual along one sequence; for distances between aligned sequences use `mlplql distance`",
    Reason.NO_EQUILIBRIUM: "no equilibrium, as the fitted chain falls apart into classes that "
    "never reach each other: {}",
    Reason.LONG_MEMORY: "defined only for a chain of order 1: {}",
    Reason.UNSETTLED: "no equilibrium was found, as a context is never left or "
    "the fitted chain mixes too slowly: {}",
    Reason.UNDEFINED: "infinite or undefined at the estimate: {}",
    Reason.NO_ERROR: "no standard error or interval could be had: {}",
}


class FitStack:
    def __init__(self, quantities: Quantities, height: int) -> None:
        self.quantities = quantities
        size, count = len(quantities.layout.states), quantities.first
        self.estimate, self.se, self.lower, self.upper = np.full(
            (4, height, len(quantities)), np.nan
        )
        self.reason = np.zeros((height, len(quantities)), np.int8)
        self.matrix = np.full((height, quantities.layout.rows, size), np.nan)
        shown = count if count <= limits.FREE_PARAMETERS else 0
        self.covariance = np.full((height, shown, shown), np.nan)
        self.objective = np.full(height, np.nan)
        self.complexity = np.ones(height)  # see Sandwich.complexity
        self.naive_se = np.full((height, 1), np.nan)  # from the curvature alone; for profiles
        self.status = np.zeros(height, np.int8)
        self.remarks: dict[int, list[str]] = {}
        self._notes: dict[bytes, list[str]] = {}

    def put(self, rows: Array, other: "FitStack") -> None:
        for name, value in vars(other).items():
            if isinstance(value, np.ndarray) and name != "naive_se":
                getattr(self, name)[rows] = value
        for k, row in enumerate(rows.tolist() if self.remarks or other.remarks else []):
            self.remarks.pop(row, None)
            if k in other.remarks:
                self.remarks[row] = other.remarks[k]

    def remark(self, row: int, text: str) -> None:
        self.remarks.setdefault(int(row), []).append(text)

    def notes(self, row: int) -> list[str]:
        reasons = self.reason[row]
        key = reasons.tobytes()
        if key not in self._notes:
            names = self.quantities.names
            self._notes[key] = [
                wording.format(listing([names[k] for k in places[:12]], 12, total=len(places)))
                for reason, wording in WORDING.items()
                if len(places := np.flatnonzero(reasons == reason))
            ]
        return self.remarks.get(row, []) + self._notes[key]

    def distinct_notes(self) -> tuple[Array, list[list[str]]]:
        """Each row's place in a list of the different sets of notes."""
        keys: list[object] = list(map(bytes, self.reason))
        for row, remarks in self.remarks.items():
            keys[row] = (keys[row], *remarks)
        firsts: dict[object, int] = {}
        rows, places = np.unique(
            [firsts.setdefault(key, k) for k, key in enumerate(keys)], return_inverse=True
        )
        return places, [self.notes(row) for row in rows.tolist()]

    def settle(self, undetermined: Array, pinned: Array, point: Point, level: float) -> None:
        """Withdraw the numbers that mean nothing, say why, and give the rest their intervals."""
        quantities, first = self.quantities, self.quantities.first
        missing = ~np.isfinite(self.estimate)
        cause = np.full(missing.shape, Reason.UNDEFINED, np.int8)
        for k, needs in enumerate(quantities.needs, first):
            if "determinant" in needs:
                cause[missing[:, first], k] = (
                    Reason.NO_DETERMINANT
                    if quantities.layout.memory == 1 and quantities.layout.definition.is_chain
                    else Reason.LONG_MEMORY
                )
            if "equilibrium" in needs:
                cause[point.falls_apart, k] = (
                    Reason.UNSETTLED if point.iterated else Reason.NO_EQUILIBRIUM
                )
        # With part of the matrix unknown, a failure may be that of the values standing in for it.
        arbitrary = np.isnan(self.matrix).any((1, 2))[:, None] & (cause == Reason.NO_DETERMINANT)
        self.reason[:] = np.select(
            [self.reason > 0, missing & ~arbitrary, missing | undetermined, pinned],
            [self.reason, cause, Reason.UNDETERMINED, Reason.PINNED],
        )
        self.reason[(self.reason == 0) & ~np.isfinite(self.se)] = Reason.NO_ERROR
        stands = np.isin(self.reason, (Reason.NONE, Reason.FIXED, Reason.PINNED, Reason.NO_ERROR))
        self.estimate = np.where(stands, self.estimate, np.nan)
        self.estimate = np.clip(self.estimate, quantities.lower, quantities.upper) + 0.0
        self.se[self.reason > 0] = np.nan
        self.lower, self.upper = interval(
            self.estimate, self.se, quantities.lower, quantities.upper, level
        )
        if self.covariance.size:
            unknown = self.reason[:, :first] > Reason.FIXED
            self.covariance[unknown[:, :, None] | unknown[:, None, :]] = np.nan
        self.status[(self.reason[:, :first] == Reason.UNDETERMINED).any(1)] = NOT_IDENTIFIED
