"""How a job tells of its progress while it runs."""

from contextlib import AbstractContextManager, nullcontext

from mlplql.notes import Note
from mlplql.parallel import Advance, no_progress


class Monitor:
    """This one says nothing; the command line has one that writes to standard error."""

    def progress(
        self, label: str, total: int | None, *, in_bytes: bool = False
    ) -> AbstractContextManager[Advance]:
        return nullcontext(no_progress)

    def tell(self, note: Note) -> None:
        """For what should not wait until the job has ended."""


SILENT = Monitor()
