"""Text in any encoding to UTF-8, in chunks that end on whole characters."""

import codecs
import re
from collections.abc import Iterator

from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.source import streams

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
# Each byte of Windows-1252; the five it leaves out keep their Latin-1 meaning.
_WESTERN = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))


class Decoder:
    """Bytes that are not UTF-8 are read as Windows-1252 if they look like Western text.

    Otherwise the code page cannot be guessed, and `strict` makes that an error. It is turned off
    for formats in which only the names could be affected.
    """

    def __init__(self, name: str, encoding: str | None) -> None:
        self.name = name
        self.encoding = encoding
        self.guessed = False
        self.strict = True
        self.doubt = False
        self._tail = ""  # the end of the previous chunk

    def text(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        head, chunks = streams.peek(chunks, 4096)
        self.encoding = _marked(head) or self.encoding or _unmarked_utf16(head)
        if self.encoding is None or head.startswith(codecs.BOM_UTF8):
            self.encoding = None
            # Most inputs are plain FASTA, and need not wait for the signatures to be compiled.
            if not head.startswith(b">") or head.translate(None, _CONTROLS) != head:
                from mlplql.readers.source.binary import refuse_binary

                refuse_binary(self.name, head)
        return self._convert(chunks)

    def check(self) -> None:
        if self.doubt and self.strict:
            raise DataError(
                f"{self.name}: the text is neither UTF-8 nor plainly Western European; name its "
                f"code page, as in {opt.encoding('cp1251')}, or save it as UTF-8"
            )

    def _convert(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
        while True:
            chunk = next(chunks, None)
            pending = decoder.getstate()[0]
            if chunk and self.encoding is None and not pending and chunk.isascii():
                self._tail = ""
                yield chunk
                continue
            try:
                text = decoder.decode(chunk or b"", final=chunk is None)
                self._tail = "" if text else self._tail
            except UnicodeError as error:
                if self.encoding:
                    raise DataError(
                        f"{self.name}: not valid {self.encoding} "
                        f"({getattr(error, 'reason', error)}); check the file or {opt.encoding}"
                    ) from None
                decoder.reset()
                text, rest = self._mend(pending + (chunk or b""), final=chunk is None)
                decoder.setstate((rest, 0))
            # A byte-order mark may also stand where two files were joined.
            if text := text.replace("\ufeff", ""):
                yield text.encode(errors="replace")
            if chunk is None:
                self.check()
                return

    def _mend(self, data: bytes, *, final: bool) -> tuple[str, bytes]:
        text, used = codecs.utf_8_decode(data, "surrogateescape", final)
        self.guessed = True
        self.doubt |= bool(re.search("[\udc80-\udcff]{3}", self._tail + text))
        self._tail = (self._tail + text)[-2:]
        return text.translate({0xDC00 + b: _WESTERN[b] for b in range(128, 256)}), data[used:]


def _marked(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)


def _unmarked_utf16(head: bytes) -> str | None:
    """Latin text in UTF-16 has a zero in every other byte."""
    for name, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if (
            len(head) >= 4
            and high.count(0) > 0.6 * len(high)
            and low.translate(None, _CONTROLS) == low
        ):
            return name
    return None


def cut_up(text: bytes, size: int) -> Iterator[bytes]:
    """UTF-8 in parts of about `size` bytes that end on whole characters."""
    begin = 0
    while begin < len(text):
        end = begin + size
        while end < len(text) and text[end] & 0xC0 == 0x80:
            end += 1
        yield text[begin:end]
        begin = end


def unix_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """CRLF and CR become LF."""
    after_return = False
    for chunk in chunks:
        if after_return and chunk.startswith(b"\n"):
            chunk = chunk[1:]
        after_return = chunk.endswith(b"\r")
        yield chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk


def decode_file(data: bytes, name: str) -> tuple[str, bool]:
    """A small file, whole, with LF line ends; and whether its code page is in doubt."""
    decoder = Decoder(name, None)
    decoder.strict = False
    text = b"".join(unix_lines(decoder.text(iter([data])))).decode()
    # C1 controls can only come from a wrong guess, and YAML would stop at them.
    text = re.sub("[\x80-\x9f]", "?", text.replace("\xa0", " ").rstrip("\x1a"))
    return text, decoder.doubt
