"""Where results go: standard output, or a file that is replaced whole or not at all."""

import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from mlplql.errors import DataError, UsageError
from mlplql.text import printable

_LINKS = 40  # as many as Linux follows


class Output:
    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.terminal = stream.isatty()

    def write(self, text: str) -> None:
        encoding = sys.stdout.encoding if self.terminal else "utf-8"
        if not encoding.lower().startswith("utf"):
            text = text.replace("─", "-")
        self.stream.write(text.encode(encoding, "backslashreplace"))

    def write_encoded(self, text: bytes | memoryview) -> None:
        """From UTF-8."""
        if self.terminal:
            self.write(bytes(text).decode())
        else:
            self.stream.write(text)


def stem_of(path: str) -> str:
    """genome, of data/genome.fa.gz."""
    name = os.path.basename(path)
    stem, suffix = os.path.splitext(name)
    return os.path.splitext(stem)[0] if suffix in (".gz", ".bz2", ".xz", ".zst") else stem


def by_identity(inputs: Iterable[str]) -> dict[int, list[str]]:
    """The inputs by inode, so that each of many outputs need be held against only a few."""
    found: dict[int, list[str]] = {}
    for source in inputs:
        with suppress(OSError, ValueError):
            found.setdefault(_status(source).st_ino, []).append(source)
    return found


def _status(source: str) -> os.stat_result:
    return os.fstat(0) if source == "-" else os.stat(source)


def check_output(path: str | None, inputs: Iterable[str]) -> None:
    """Refuse before the work starts what could not, or should not, be written after it."""
    if path in (None, "-"):
        return
    assert path is not None
    name, folder = printable(path), os.path.dirname(os.path.realpath(path))
    if names_a_folder(path):
        raise UsageError(f"{name} is a folder; name a file to write")
    if not os.path.exists(path):
        if not os.path.isdir(folder):
            raise UsageError(f"{name}: there is no such folder to write in")
        return
    target = os.stat(path)
    for source in inputs if stat.S_ISREG(target.st_mode) else ():
        with suppress(OSError, ValueError):
            if os.path.samestat(target, _status(source)):
                raise UsageError(f"{name} is also an input; write to another file")
    # Replacing a file needs only the folder's permission, and root's overrides the file's.
    protected = not (os.access(path, os.W_OK) and target.st_mode & 0o222)
    if stat.S_ISREG(target.st_mode) and protected and _descriptor(path) is None:
        raise UsageError(f"{name} is read-only; write to another file, or make it writable")


def _descriptor(path: str) -> int | None:
    """The open file that the path names, through any links: /dev/stdout is 1."""
    for _ in range(_LINKS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        if name.isdecimal() and folder in ("/dev/fd", os.path.realpath("/proc/self/fd")):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextmanager
def open_output(path: str | None) -> Iterator[Output]:
    """Standard output for None or "-". A regular file is replaced only if the block ends well."""
    try:
        if path is None or path == "-" or _descriptor(path) == 1:
            yield Output(sys.stdout.buffer)
            sys.stdout.buffer.flush()
        elif os.path.exists(path) and (not os.path.isfile(path) or _descriptor(path) is not None):
            with open(path, "ab") as stream:  # a pipe or a device cannot be replaced
                yield Output(stream)
        else:
            with _replacing(os.path.realpath(path)) as file:
                yield Output(file)
    except BrokenPipeError:
        raise
    except OSError as error:
        name = printable(path or "standard output")
        raise DataError(f"{name}: cannot write: {error.strerror or error}") from None


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    folder, name = os.path.split(path)
    draft = os.path.join(folder, f".{name[:60]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(draft, stat.S_IMODE(os.stat(path).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            os.unlink(draft)


def names_a_folder(path: str | None) -> bool:
    """One that exists, or one to be made, if the path ends in a slash."""
    return path is not None and (os.path.isdir(path) or path.endswith(os.sep))


@contextmanager
def filling(folder: str) -> Iterator[Callable[[str], str]]:
    """Gives the path at which to write each file, by its name. They enter the folder together,
    and only if the block ends well."""
    import shutil

    is_new, drafts = not os.path.isdir(folder), os.path.join(folder, f".{os.urandom(4).hex()}.part")
    try:
        if is_new:
            os.mkdir(folder)
        os.mkdir(drafts)
        yield lambda name: os.path.join(drafts, name)
        for name in os.listdir(drafts):
            os.replace(os.path.join(drafts, name), os.path.join(folder, name))
    except OSError as error:
        raise DataError(f"{printable(folder)}: cannot write: {error.strerror or error}") from None
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                os.rmdir(folder)  # if it has stayed empty
