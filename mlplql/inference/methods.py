"""The names ml, qlK and plM. Every command parses its methods here."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mlplql import limits
from mlplql.errors import UsageError
from mlplql.models.definition import Definition
from mlplql.options.mentions import opt
from mlplql.text import unknown

_USUAL_ORDER = {"ml": 0, "ql": 2, "pl": 1}
JOINT = "joint"  # QL for a model that gives the windows' probabilities itself


class Method(NamedTuple):
    """A method, as applied to a chain of this memory.

    kind    "ml", "ql", "pl" or JOINT.
    order   The paper's k for QL, the sites in a window; its m for PL, those in a window's middle.
    memory  R, the chain's.
    """

    kind: str
    order: int
    memory: int = 1

    @property
    def name(self) -> str:
        if self.kind == JOINT:
            return "ql"
        return self.kind + ("" if self.order == _USUAL_ORDER[self.kind] else str(self.order))

    @property
    def width(self) -> int:
        """The widest window it needs. QL in the form (3.1) needs only pairs, at any order."""
        return self.span + self.memory

    @property
    def span(self) -> int:
        """L, the transitions in a window. PL conditions on a whole context on either side."""
        return self.order + self.memory if self.kind == "pl" else 1


ML, QL, PL = USUAL = [Method(kind, order) for kind, order in _USUAL_ORDER.items()]


def parse_methods(
    names: str | Iterable[str], memory: int = 1, everything: Sequence[Method] = USUAL
) -> list[Method]:
    """Each method once, in the order given. `everything` is what `all` stands for."""
    methods: list[Method] = []
    for item in (names if isinstance(names, str) else ",".join(names)).split(","):
        name = item.strip().lower()
        if name == "all":
            methods += everything
            continue
        if not (match := re.fullmatch("(ml)()|(ql|pl)([0-9]{0,9})", name)):
            raise UsageError(unknown("method", item, ["ml", "ql", "pl", "ql3", "pl2", "all"]))
        kind = match[1] or match[3]
        order = int(match[4] or _USUAL_ORDER[kind])
        if not _USUAL_ORDER[kind] <= order <= limits.QL_ORDER:
            raise UsageError(
                f"{opt.method} {name}: the order of {kind.upper()} must be from "
                f"{_USUAL_ORDER[kind]} to {limits.QL_ORDER:,}"
            )
        methods.append(Method(kind, order))
    return [method._replace(memory=memory) for method in dict.fromkeys(methods)]


def methods_among(names: Iterable[str], offered: Sequence[Method], refusal: str) -> list[Method]:
    """For a job that has only some methods; `refusal` says which, and why."""
    methods = parse_methods(names, everything=offered)
    if not set(methods) <= set(offered):
        raise UsageError(refusal)
    return methods


def methods_for(definition: Definition, names: Sequence[str], default: str) -> list[Method]:
    """A joint model that is no chain has one method, whatever the default."""
    if definition.is_chain:
        return parse_methods(names or default, definition.memory)
    width = definition.memory + 1
    for method in parse_methods(names or "ql", everything=[QL]):
        if method.kind != "ql":
            definition.require_chain(method.kind.upper())
        if method.order not in (2, width):
            raise UsageError(f"{opt.method}: {definition.name} has windows of {width}; write ql")
    return [Method(JOINT, width, definition.memory)]
