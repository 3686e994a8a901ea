"""What is asked of a fit, beyond its model and method."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.errors import UsageError, refuse
from mlplql.inference.methods import Method
from mlplql.inference.uncertainty.intervals import check_level
from mlplql.models.definition import Definition
from mlplql.text import listing, unknown

ROBUST_CONTEXTS = 1024


class Settings(NamedTuple):
    fixed: Mapping[str, float] = MappingProxyType({})
    focus: Mapping[str, str] = MappingProxyType({})
    level: float = 0.95
    derived: Literal["all", "distance", "none"] = "all"
    passage_times: bool = False
    se: str = "model"
    memory: int | None = None  # of the data, for robust errors
    interval: str = "auto"
    pseudocount: float = 0.0
    prior: Mapping[str, float] = MappingProxyType({})
    prior_strength: float | None = None
    equilibrium_start: bool = False

    def checked(self) -> "Settings":
        check_level(self.level)
        if self.se not in (kinds := ("model", "robust", "cluster", "bootstrap")):
            raise UsageError(unknown("kind of error", self.se, kinds))
        if self.interval not in ("auto", "score", "profile"):
            raise UsageError(unknown("interval", self.interval, ("auto", "score", "profile")))
        refuse(
            {
                "--memory is for --se robust": self.memory is not None and self.se != "robust",
                "--prior-equilibrium and --prior-strength go together": bool(self.prior)
                != (self.prior_strength is not None),
                "--equilibrium-start does not go with --se robust; "
                "use --se cluster": self.equilibrium_start and self.se == "robust",
                "--interval profile does not go with --se bootstrap": self.interval == "profile"
                and self.se == "bootstrap",
                "--pseudocount must be a number from 0 up": not 0 <= self.pseudocount < np.inf,
            }
        )
        return self._replace(fixed=dict(self.fixed), focus=dict(self.focus), prior=dict(self.prior))

    def robust_memory(self, method: Method, size: int) -> int:
        """One more than the model's where that is affordable, and enough to hold a window."""
        wanted = self.memory or method.memory + (size ** (method.memory + 1) <= ROBUST_CONTEXTS)
        return max(wanted, method.width - 1)

    def width(self, methods: Iterable[Method], size: int) -> int:
        """The widest window that these methods and their errors need."""
        if self.se == "robust":
            return 1 + max(self.robust_memory(method, size) for method in methods)
        return max(method.width for method in methods)

    def usable_memory(self, method: Method, counts: CountStack) -> int:
        """The same, cut down to the windows that there are."""
        memory = min(self.robust_memory(method, counts.size), counts.width - 1)
        while memory >= method.width and not counts.tables[memory].any():
            memory -= 1
        return memory

    def for_model(self, definition: Definition) -> "Settings":
        """A joint model says nothing of how windows depend on each other: its errors are robust."""
        if definition.is_chain:
            return self
        if self.se == "bootstrap" or self.prior or self.passage_times or self.equilibrium_start:
            definition.require_chain("a bootstrap, prior or passage time")
        return self._replace(se="robust" if self.se == "model" else self.se)

    def prior_weights(self, states: tuple[str, ...]) -> Array | None:
        """ρ p⁰ of Remark 3.2."""
        if not self.prior:
            return None
        shares = {name.lower(): share for name, share in self.prior.items()}
        exact = set(self.prior) == set(states)
        if not exact and sorted(shares) != sorted(state.lower() for state in states):
            raise UsageError(
                f"--prior-equilibrium needs one share for each of {listing(states, 24)}"
            )
        weights = np.array([self.prior[s] if exact else shares[s.lower()] for s in states])
        if weights.min() < 0 or abs(weights.sum() - 1) > 0.005:
            raise UsageError("--prior-equilibrium: the shares must be from 0 up and sum to 1")
        result: Array = (self.prior_strength or 0) * weights / weights.sum()
        return result

    def notes(self) -> list[str]:
        notes = [
            f"a pseudocount of {self.pseudocount:g} was added to every possible transition"
        ] * bool(self.pseudocount)
        if self.prior:
            notes.append(
                "the equilibrium is drawn towards the prior with the weight of "
                f"{self.prior_strength:g} symbols"
            )
        return notes + ["ml includes the first state of each run"] * self.equilibrium_start
