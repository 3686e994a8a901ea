"""What is asked of a fit, beyond its model and method."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.inference.methods import Method
from mlplql.models.definition import Definition
from mlplql.models.starts import Start
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.text import listing

USUAL_BLOCKS = 20
_ROUNDED_SHARES = 0.005  # how far from 1 the shares that a user types may sum


def check_level(level: float) -> float:
    """The confidence level, unchanged, if it lies strictly between 0 and 1."""
    if not 0 < level < 1:
        raise UsageError(f"{opt.level} must lie between 0 and 1, as in 0.95; got {level:g}")
    return level


class Settings(NamedTuple):
    """Each field but `derived`, `step_matrices` and `covariance` is the option of that name.

    derived  Which of the model's own derived quantities to work out. A "phase" has no forecasts,
             and its equilibrium is left to `phases.add_equilibria`.
    phase    One of so many `phases`, from 1.
    se       A name in `uncertainty.kinds`.
    memory   That of the data, for robust errors; the model's is in its `Definition`.
    lag      One of those that --lag lists.
    step_matrices  Do `steps` give every cell of Pⁿ? With a `start` they give the shares anyway.
    covariance     Is it wanted, and the errors of the matrix? Only JSON has them for every piece.
    prior    The shares p⁰ of Remark 3.2, whose weight ρ is `prior_strength`.
    """

    fixed: Mapping[str, float] = MappingProxyType({})
    focus: Mapping[str, str] = MappingProxyType({})
    level: float = 0.95
    derived: Literal["all", "phase", "distance", "none"] = "all"
    passage_times: bool = False
    steps: tuple[float, ...] = ()
    absorbing: tuple[str, ...] = ()
    describe: bool = False
    se: str = "model"
    memory: int | None = None
    blocks: int | None = None
    replicates: int = 1000
    seed: int = 0
    interval: str = "auto"
    pseudocount: float = 0.0
    prior: Mapping[str, float] = MappingProxyType({})
    prior_strength: float | None = None
    equilibrium_start: bool = False
    lag: int | None = None
    phases: int | None = None
    phase: int | None = None
    start: Start | None = None
    step_matrices: bool = True
    covariance: bool = True
    continuous: bool = False
    exact: tuple[str, ...] = ()

    def checked(self) -> "Settings":
        """With plain dictionaries, which can be sent to a cluster."""
        check_level(self.level)
        if self.continuous and not all(0 < time <= 10**12 for time in self.steps):
            raise UsageError(f"{opt.steps} takes times above 0, as in 0.5,5")
        if not self.continuous and not all(1 <= n <= 10**9 and n % 1 == 0 for n in self.steps):
            raise UsageError(f"{opt.steps} takes whole numbers from 1 to 1,000,000,000, as in 1,5")
        if not 0 <= self.pseudocount < np.inf:
            raise UsageError(f"{opt.pseudocount} must be a number from 0 up")
        return self._replace(fixed=dict(self.fixed), focus=dict(self.focus), prior=dict(self.prior))

    def for_model(self, definition: Definition) -> "Settings":
        """A joint model says nothing of how windows depend on each other: its errors are robust."""
        if definition.is_chain:
            return self
        if self.se == "bootstrap" or self.prior or self.passage_times or self.equilibrium_start:
            definition.require_chain("a bootstrap, prior or passage time")
        if self.steps or self.absorbing or self.describe or self.lag:
            definition.require_chain(f"{opt.steps}, {opt.absorbing}, {opt.describe} or {opt.lag}")
        return self._replace(se="robust" if self.se == "model" else self.se)

    @property
    def whole_steps(self) -> list[int]:
        """Each of `steps` once, for a chain that moves in steps."""
        return list(dict.fromkeys(map(int, self.steps)))

    @property
    def overlap(self) -> int:
        """In how many transitions one step of the data is counted."""
        return self.lag or 1

    @property
    def takes_turns(self) -> bool:
        """Is this chain one of several phases?"""
        return (self.phases or 1) > 1

    @property
    def block_count(self) -> int:
        return self.blocks or USUAL_BLOCKS

    @property
    def adds_terms(self) -> bool:
        """Does the objective hold more than the method's own terms?"""
        return bool(self.pseudocount or self.prior or self.equilibrium_start)

    def assumes_equilibrium(self, method: Method) -> bool:
        """Does this method take each run to start in equilibrium?"""
        return method.kind == "ql" or (method.kind == "ml" and self.equilibrium_start)

    def prior_weights(self, states: tuple[str, ...]) -> Array | None:
        """(S,): ρ p⁰ of Remark 3.2."""
        if not self.prior:
            return None
        shares = {name.lower(): share for name, share in self.prior.items()}
        exact = set(self.prior) == set(states)
        if not exact and sorted(shares) != sorted(state.lower() for state in states):
            raise UsageError(
                f"{opt.prior_equilibrium} needs one share for each of {listing(states, 24)}"
            )
        weights = np.array([self.prior[s] if exact else shares[s.lower()] for s in states])
        if weights.min() < 0 or abs(weights.sum() - 1) > _ROUNDED_SHARES:
            raise UsageError(f"{opt.prior_equilibrium}: the shares must be from 0 up and sum to 1")
        result: Array = (self.prior_strength or 0) * weights / weights.sum()
        return result

    def notes(self) -> list[Note]:
        notes = []
        if self.absorbing:
            notes.append(Note("absorbing", states=Names.of(self.absorbing)))
        if self.pseudocount:
            notes.append(Note("pseudocount", amount=self.pseudocount))
        if self.prior:
            notes.append(Note("prior", strength=self.prior_strength))
        if self.equilibrium_start:
            notes.append(Note("equilibrium-start"))
        return notes
