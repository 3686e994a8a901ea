"""A stack of fits, as arrays: the one result of `fit`, `regress` and `lattice` alike."""

from collections.abc import Sequence
from copy import copy
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.notes import Names, Note
from mlplql.status import Status

if TYPE_CHECKING:
    from mlplql.counts.stack import CountStack

_NAMES_SHOWN = 12


class Reason(IntEnum):
    """Why a quantity has no standard error. Up to NO_ERROR, it does have a value."""

    NONE = 0
    FIXED = 1
    SWITCHED_OFF = 2  # optional and not asked for, or of an absorbing row: it needs no note
    PINNED = 3  # held by the boundary
    NO_ERROR = 4
    DIVERGING = 5
    NO_DEPENDENCE = 6  # a lattice's range that tends to 0
    UNDETERMINED = 7
    NO_DETERMINANT = 8
    NO_EQUILIBRIUM = 9
    LONG_MEMORY = 10
    UNSETTLED = 11
    UNDEFINED = 12
    UNUSED = 13  # a parameter of absorbing rows alone

    @property
    def code(self) -> str:
        """That of its note, whose data is `names`."""
        return self.name.lower().replace("_", "-")


EXPLAINED = [reason for reason in Reason if reason not in (Reason.NONE, Reason.SWITCHED_OFF)]


class Reported(Protocol):
    """The Q quantities of a fit: the `first` parameters, then the derived ones."""

    @property
    def first(self) -> int: ...
    @property
    def names(self) -> Sequence[str]: ...
    @property
    def lower(self) -> Array:
        """(Q,): each quantity's range, which its interval never leaves."""

    @property
    def upper(self) -> Array: ...


class Listed(NamedTuple):
    """A `Reported` with no formulas."""

    first: int
    names: Sequence[str]
    lower: Array
    upper: Array


class Influence(Protocol):
    """How one fit of a chain depends on its data. `which` (K,) picks quantities."""

    def of_groups(self, groups: "CountStack", which: Array) -> tuple[Array, Array]:
        """Each group's pull on the estimate (G, K), and its leverage (G, K)."""

    def model_variance(self, which: Array) -> Array:
        """(K,): that of `--se model`, whichever kind was given."""

    def kurtosis(self, which: Array) -> Array:
        """(K,), for parameters fitted by ML: Σ pull⁴ / (Σ pull²)² over the transitions.

        For the probability of a rare transition, that is 1 over the number seen.
        """


class FitStack:
    """B fits of one model by one method. NaN is a number that does not exist.

    estimate, se, lower, upper  (B, Q)
    reason      (B, Q): a `Reason`.
    covariance  (B, first, first); (B, 0, 0) if it is too large to hold, or is not wanted.
    matrix      (B, contexts, S): the fitted P; (B, 0, 0) for a model that has none.
    objective   (B,): the logarithm of the function maximised.
    complexity  (B,): tr(J⁻¹K) for each free parameter, which is 1 for a likelihood.
    status      (B,): a `Status`.
    df          (Q,): the errors' degrees of freedom, if they call for Student's t.
    last_upper  (B, contexts): for ratios, the limit of a 0 in the last column of P.
    influence   For a stack of one chain's fit.
    remarks     For each row that has any, the notes that `reason` does not give.
    """

    _ARRAYS = (
        "estimate", "se", "lower", "upper", "reason", "covariance", "matrix", "objective",
        "complexity", "status",
    )  # fmt: skip

    def __init__(
        self,
        quantities: Reported,
        height: int,
        matrix_shape: tuple[int, int] = (0, 0),
        *,
        covariance: bool = True,
    ) -> None:
        self.quantities = quantities
        shape = height, len(quantities.lower)
        self.estimate, self.se, self.lower, self.upper = np.full((4, *shape), np.nan)
        self.reason = np.zeros(shape, np.int8)
        held = quantities.first if covariance and quantities.first <= limits.FREE_PARAMETERS else 0
        self.covariance = np.full((height, held, held), np.nan)
        self.matrix = np.full((height, *matrix_shape), np.nan)
        self.objective = np.full(height, np.nan)
        self.complexity = np.ones(height)
        self.status = np.zeros(height, np.int8)
        self.df: Array | None = None
        self.last_upper: Array | None = None
        self.influence: Influence | None = None
        self.remarks: dict[int, list[Note]] = {}
        self._reason_notes: dict[bytes, list[Note]] = {}

    def __getstate__(self) -> dict[str, object]:
        """A copy has the numbers, without the formulas behind them."""
        own = self.quantities
        listed = Listed(own.first, own.names, own.lower, own.upper)
        return vars(self) | {"quantities": listed, "influence": None}

    def put(self, rows: Array, other: "FitStack") -> None:
        """Copy the fits of `other` into these rows."""
        for name in self._ARRAYS:
            getattr(self, name)[rows] = getattr(other, name)
        for row, remarks in other.remarks.items():
            self.remarks[int(rows[row])] = remarks

    def of_quantities(self, places: Array) -> "FitStack":
        """With only these quantities, of which the first must be all the parameters."""
        result, own = copy(self), self.quantities
        names = [own.names[k] for k in places.tolist()]
        result.quantities = Listed(own.first, names, own.lower[places], own.upper[places])
        for name in ("estimate", "se", "lower", "upper", "reason"):
            setattr(result, name, getattr(self, name)[:, places])
        result.df, result._reason_notes = None if self.df is None else self.df[places], {}
        return result

    def status_of(self, row: int) -> Status:
        return Status(self.status[row])

    def estimated(self, row: int) -> bool:
        """Has any free parameter a value, if there is one?"""
        first = self.quantities.first
        free = ~np.isin(
            self.reason[row, :first], (Reason.FIXED, Reason.SWITCHED_OFF, Reason.UNUSED)
        )
        return bool(not free.any() or np.isfinite(self.estimate[row, :first][free]).any())

    def inside_model(self, row: int) -> Array:
        """(Q,): the quantities that were estimated, and that no boundary holds."""
        result: Array = np.isin(self.reason[row], (Reason.NONE, Reason.NO_ERROR))
        return result

    def remark(self, row: int, note: Note) -> None:
        """Add a note to the fit in this row."""
        self.remarks.setdefault(int(row), []).append(note)

    def notes(self, row: int) -> list[Note]:
        """Those of one fit: its remarks, then one for each `Reason` that it has."""
        reasons = self.reason[row]
        key = reasons.tobytes()
        if key not in self._reason_notes:
            self._reason_notes[key] = notes = []
            for reason in (own for own in EXPLAINED if own in key):
                places = np.flatnonzero(reasons == int(reason))
                names = map(self.quantities.names.__getitem__, places[:_NAMES_SHOWN].tolist())
                notes.append(Note(reason.code, names=Names(tuple(names), len(places))))
        return self.remarks.get(row, []) + self._reason_notes[key]

    def distinct_notes(self) -> tuple[Array, list[list[Note]]]:
        """Each row's place in a list of the different sets of notes, and that list."""
        whole_rows = np.ascontiguousarray(self.reason).view(f"V{self.reason.shape[1]}")[:, 0]
        keys: list[object] = whole_rows.tolist()
        for row, remarks in self.remarks.items():
            keys[row] = (keys[row], *remarks)
        lasts = dict(zip(keys, range(len(keys)), strict=True))
        rows, places = np.unique(list(map(lasts.__getitem__, keys)), return_inverse=True)
        return places, [self.notes(row) for row in rows.tolist()]

    def settle(self, undetermined: Array, pinned: Array, cause: Array | int) -> None:
        """Withdraw the estimates and errors that mean nothing, and record why.

        The arguments are (B, Q): what the data does not determine, what the boundary holds, and
        the reason to give if an estimate is not finite. A reason already given stands.
        """
        quantities, first = self.quantities, self.quantities.first
        self.reason[:] = np.select(
            [
                self.reason > 0,
                ~np.isfinite(self.estimate),
                undetermined,
                pinned,
                ~np.isfinite(self.se),
            ],
            [self.reason, cause, Reason.UNDETERMINED, Reason.PINNED, Reason.NO_ERROR],
        )
        self.estimate = np.where(self.reason <= Reason.NO_ERROR, self.estimate, np.nan)
        np.clip(self.estimate, quantities.lower, quantities.upper, out=self.estimate)
        self.estimate += 0.0  # so that there is no −0
        self.se[self.reason > 0] = np.nan
        if self.covariance.size:
            unknown = self.reason[:, :first] >= Reason.PINNED
            self.covariance[unknown[:, :, None] | unknown[:, None, :]] = np.nan
        lacking = (self.reason[:, :first] == Reason.UNDETERMINED).any(1)
        self.status[lacking] = Status.NOT_IDENTIFIED

    def abandon(self, rows: Array) -> None:
        """For maximisations that did not converge: their last values stay, and nothing else."""
        self.status[rows] = Status.NOT_CONVERGED
        self.reason[rows] = Reason.NONE
        for part in (self.se, self.lower, self.upper, self.covariance):
            part[rows] = np.nan
        for row in rows.tolist():
            self.remarks[row] = [Note("not-converged")]
