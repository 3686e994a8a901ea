# The contracts are documented in fallback.py.
from mlplql.arrays import Array

def scan_fasta(
    data: bytes,
    classes: bytes,
    codes: Array,
    marks: Array,
    read: int,
    written: int,
    records: int,
    /,
) -> tuple[int, int, int, int]: ...
def count(
    codes: Array,
    begins: Array,
    ends: Array,
    states: int,
    width: int,
    table: Array,
    separate: bool,
    carry: tuple[int, int],
    keep_open: bool,
    /,
) -> tuple[int, int]: ...
def score(
    codes: Array,
    begins: Array,
    ends: Array,
    states: int,
    width: int,
    table: Array,
    sums: Array,
    windows: Array,
    /,
) -> None: ...
def sample(
    draws: Array,
    limits: Array,
    states: int,
    memory: int,
    codes: Array,
    begins: Array,
    ends: Array,
    /,
) -> None: ...
def spell(codes: Array, letters: bytes, column: int, line: int, /) -> bytes: ...
def vectorise(wanted: bool, /) -> bool: ...
def pair_tables(
    bits: Array, states: int, words: int, firsts: Array, seconds: Array, tables: Array, /
) -> None: ...
def closest_pair(distances: Array, stride: int, sums: Array, /) -> int: ...
def strip_fastq(data: bytes, /) -> tuple[bytes, int, int, int]: ...
def code_cells(
    data: bytes,
    words: bytes,
    known: Array,
    separator: int,
    column: int,
    width: int,
    line_code: int,
    codes: Array,
    /,
) -> int: ...
def reuse_memory() -> None: ...
