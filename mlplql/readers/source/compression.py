"""Compressed streams, recognised by content. One that is cut short or damaged is an error."""

import io
import re
import sys
from collections.abc import Iterator
from itertools import chain
from typing import Protocol, cast

from mlplql.errors import DataError
from mlplql.parallel import in_order, prefetch
from mlplql.readers.source import streams

BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
BGZF_BLOCK = re.compile(rb"\x1f\x8b\x08\x04.{8}BC\x02\x00(..)", re.DOTALL)
_GROUP_BYTES = 2**21
_LONGEST_HEADER = 2**22
_SIGNATURES = {
    "BGZF": rb"\x1f\x8b\x08\x04.{8}BC\x02\x00",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90|.{0,5}\Z)",
    "xz": rb"\xfd7zXZ\x00|\xfd7z?X?Z?\Z",
    "zstd": rb"\x28\xb5(\x2f\xfd|\x2f?\Z)|[\x50-\x5f]\x2a\x4d\x18",
}


class _Decompressor(Protocol):
    """One member of a stream, with the interface that bz2, lzma and zstd share."""

    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


def _decompressor(kind: str) -> tuple[_Decompressor, type[Exception]]:
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    if kind == "xz":
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError
    if kind == "zstd":
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        # Genomes are often packed with --long=31, which the default window refuses.
        wide: dict[int, int] = {zstd.DecompressionParameter.window_log_max: 31}
        return zstd.ZstdDecompressor(options=wide), zstd.ZstdError
    from isal import igzip_lib

    return igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP), cast(
        type[Exception], igzip_lib.IsalError
    )


def kind_of(head: bytes) -> str | None:
    """By the first 16 bytes."""
    if head.startswith((b">", b"@")):  # sequences need not wait for the patterns to be compiled
        return None
    return next((k for k, s in _SIGNATURES.items() if re.match(s, head, re.DOTALL)), None)


def decompressed(
    chunks: Iterator[bytes], name: str, threads: int = 1, depth: int = 4
) -> tuple[list[str], Iterator[bytes]]:
    """The kinds of compression, outermost first, and the content."""
    kinds: list[str] = []
    while True:
        head, chunks = streams.peek(chunks, 16)
        if (kind := kind_of(head)) is None:
            return kinds, chunks
        if len(kinds) == 3:
            raise DataError(f"{name}: compressed more than three times over; unpack it first")
        kinds.append(kind)
        if kind == "BGZF":
            chunks = in_blocks(chunks, name, threads, whole=True)
        else:
            chunks = prefetch(_members(chunks, kind, name), threads, depth)


def in_blocks(
    chunks: Iterator[bytes], name: str, threads: int, *, whole: bool = False
) -> Iterator[bytes]:
    """Each BGZF block states its size, so they can be cut apart first and inflated side by side.

    BGZF cut between two blocks is still valid gzip, so a `whole` file must have its end marker.
    """
    from isal import igzip, isal_zlib

    held, ended = b"", False

    def groups() -> Iterator[tuple[bytes, int]]:
        """Whole blocks, and the size that they claim to inflate to."""
        nonlocal held, ended
        for chunk in chunks:
            data, start, at, size = held + chunk, 0, 0, 0
            while header := BGZF_BLOCK.match(data, at):
                if (end := at + 1 + int.from_bytes(header[1], "little")) > len(data):
                    break
                ended = data.startswith(BGZF_END, at)
                at, size = end, size + min(int.from_bytes(data[end - 4 : end], "little"), 2**16)
                if size >= _GROUP_BYTES:
                    yield data[start:at], size
                    start, size = at, 0
            yield data[start:at], size
            held = data[at:]
            if header is None and len(held) >= 18:
                return  # an ordinary gzip member, or damage

    def inflate(group: tuple[bytes, int]) -> bytes:
        try:
            reader = igzip.IGzipFile(fileobj=io.BytesIO(group[0]))  # type: ignore[no-untyped-call]
            content: bytes = reader.read(group[1] + 1)
        except (OSError, EOFError, cast(type[Exception], isal_zlib.error)) as error:
            raise _corrupt(name, "BGZF", error) from None
        if len(content) != group[1]:
            raise _corrupt(name, "BGZF", "a block is not of its stated size")
        return content

    yield from filter(None, in_order(inflate, groups(), threads))
    yield from _members(chain([held], chunks), "BGZF", name)
    if whole and not ended:
        raise DataError(f"{name}: the BGZF file is truncated (no end marker); fetch it again")


def _corrupt(name: str, kind: str, problem: object) -> DataError:
    return DataError(f"{name}: the {kind} data is corrupt ({problem}); fetch it again")


def _header_is_cut(data: bytes) -> bool:
    """ISA-L needs a gzip member's header, with its optional fields, in one piece (RFC 1952)."""
    if not b"\x1f\x8b".startswith(data[:2]) or len(data) > _LONGEST_HEADER:
        return False
    flags, end = data[3] if len(data) > 3 else 0, 10
    if flags & 4:  # an extra field, after its length
        end += 2 + int.from_bytes(data[10:12], "little")
    for field in (8, 16):  # the name and the comment, each up to a zero
        if flags & field and not (end := data.find(b"\0", end) + 1):
            return True
    return len(data) <= end + (flags & 2)  # and two bytes of checksum


def _members(chunks: Iterator[bytes], kind: str, name: str) -> Iterator[bytes]:
    member, held = None, b""
    for data in chunks:
        data, held = held + data if held else data, b""
        while data or (member is not None and not member.needs_input):
            if member is None:
                if not (data := data.lstrip(b"\0")):  # padding between members
                    break
                if kind in ("gzip", "BGZF") and _header_is_cut(data):
                    held = data
                    break
                member, failure = _decompressor(kind)
            try:
                content = member.decompress(data, 4 * streams.CHUNK)
            except failure as error:
                raise _corrupt(name, kind, error) from None
            data = b""
            if member.eof:
                data, member = member.unused_data, None
            if content:
                yield content
    if member is not None or held:
        raise DataError(f"{name}: the {kind} data is truncated; fetch it again")
