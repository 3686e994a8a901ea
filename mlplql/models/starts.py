"""--start: where a chain begins."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.options.mentions import opt
from mlplql.text import quoted, unknown

Start = str | Mapping[str, float]  # STATE, or STATE=SHARE,... as text or parsed
_ROUNDED = 0.011


def start_shares(start: Start, states: Sequence[str], memory: int) -> Array:
    """(S^memory,): the distribution of the first context. The shares may also be percentages, or
    whole numbers of individuals."""
    if isinstance(start, str):
        as_shares = "=" in start and not any("=" in state for state in states)
        start = _parsed(start) if as_shares else {start: 1}
    shares = np.zeros(len(states) ** memory)
    for name, share in start.items():
        if not 0 <= share < np.inf:
            raise UsageError(f"{opt.start}: the share of {quoted(name)} must be from 0 up")
        shares[_context(name, states, memory)] += share
    total = shares.sum()
    adds_up = any(abs(total / whole - 1) <= _ROUNDED for whole in (1, 100))
    if not (adds_up or (total > 0 and not (shares % 1).any())):
        raise UsageError(f"{opt.start}: the shares add up to {total:g}, and not to 1")
    result: Array = shares / total
    return result


def _parsed(text: str) -> dict[str, float]:
    from fractions import Fraction

    shares: dict[str, float] = {}
    for item in text.split(","):
        name, _, share = (part.strip() for part in item.rpartition("="))
        try:
            if name in shares or len(share) > 40 or "e" in share.lower()[:-4]:
                raise ValueError(item)
            shares[name] = float(Fraction(share.removesuffix("%")))
        except (ValueError, ArithmeticError):
            raise UsageError(
                f"{opt.start} takes STATE, or STATE=SHARE,... with each once; got {quoted(item)}"
            ) from None
    return shares


def _context(name: str, states: Sequence[str], memory: int) -> int:
    """Spelled as the states are or, failing that, in any case."""
    joint = "" if all(len(state) == 1 for state in states) else "_"
    for fold in (str, str.lower):
        own, rest, place = [fold(state) for state in states], fold(name) + joint, 0
        for left in reversed(range(memory)):
            heads = [s for s in own if (rest.startswith(s + joint) if left else rest == s + joint)]
            if not heads:
                break
            head = max(heads, key=len)
            place, rest = place * len(own) + own.index(head), rest[len(head + joint) :]
        else:
            return place
    if memory == 1:
        raise UsageError(f"{opt.start}: {unknown('state', name, states)}")
    example = joint.join(next(product(states, repeat=memory)))
    raise UsageError(f"{opt.start} needs {memory} of the chain's states, as in {example}")
