"""Which kind of table an input is. Each is imported only when it is needed."""

from collections.abc import Iterable
from importlib.util import find_spec

from mlplql.errors import DataError
from mlplql.readers.parse.table import InputTable
from mlplql.readers.source.content import Content


def open_table(content: Content, wanted: Iterable[str | None] = ()) -> InputTable:
    """`wanted` are the columns that the options name, which show where the header is."""
    if content.binary == ".xlsx":
        from mlplql.readers.parse.sheet import Sheet

        return Sheet(content, wanted)
    if content.binary not in ("frame", ".npy", "Parquet", "Arrow"):
        from mlplql.readers.parse.delimited import Delimited

        return Delimited(content, wanted)
    from mlplql.readers.parse.frames import ArrayFrame, FrameTable, TypedFrame

    frame = content.source.frame
    if isinstance(frame, TypedFrame):
        return FrameTable(content, frame)
    if content.binary == ".npy":
        from mlplql.readers.parse.npy import read_npy

        return FrameTable(content, ArrayFrame(read_npy(content.chunks, content.name).whole()))
    if not find_spec("pyarrow"):
        raise DataError(
            f"{content.name}: reading {content.binary} needs pyarrow; install mlplql with its "
            "`arrow` extra, or save the table as CSV"
        )
    from mlplql.readers.parse.libraries.of_arrow import ArrowFile

    in_place = content.source.size() is not None and not content.packing
    data = content.source.location if in_place else b"".join(content.chunks)
    return FrameTable(content, ArrowFile(content.binary, data, content.name))
