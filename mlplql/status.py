"""How a fit ended."""

from enum import IntEnum


class Status(IntEnum):
    """From best to worst. An integer, so that a stack of fits keeps its statuses in an array."""

    OK = 0
    BOUNDARY = 1
    NOT_IDENTIFIED = 2
    NOT_CONVERGED = 3
    IMPOSSIBLE = 4

    @property
    def label(self) -> str:
        """As in the output: `not-identified`."""
        return self.name.lower().replace("_", "-")

    @property
    def failed(self) -> bool:
        """Is there no maximum to report?"""
        return self >= Status.NOT_CONVERGED
