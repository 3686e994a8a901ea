"""Names that differ only as a slip of typing would: wet and Wet., or 1 and 1.0."""

import re
import unicodedata
from collections.abc import Iterable

from mlplql.notes import Note


def lookalikes(names: Iterable[str], kind: str) -> list[Note]:
    """A note on the first such pair, if there is one."""
    seen: dict[str, str] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
        key = re.sub(r"^(-?\d+)[.,]0+$", r"\1", key)
        if key and seen.setdefault(key, name) != name:
            return [Note("lookalikes", first=seen[key], second=name, kind=kind)]
    return []
