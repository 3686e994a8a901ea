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
    low: Array = ...,
    /,
) -> tuple[int, int]: ...
def count_lagged(
    codes: Array,
    begins: Array,
    ends: Array,
    states: int,
    width: int,
    lag: int,
    table: Array,
    separate: bool,
    earlier: Array,
    run: int,
    keep_open: bool,
    /,
) -> int: ...
def count_phased(
    codes: Array,
    begins: Array,
    ends: Array,
    states: int,
    width: int,
    table: Array,
    phase: int,
    carry: tuple[int, int],
    keep_open: bool,
    /,
) -> tuple[int, int]: ...
def partition(
    counts: Array,
    places: Array,
    states: int,
    least: int,
    penalty: float,
    best: Array,
    previous: Array,
    /,
) -> None: ...
def score(
    codes: Array,
    begins: Array,
    ends: Array,
    states: int,
    width: int,
    table: Array,
    sums: Array,
    windows: Array,
    phases: int = 1,
    phase: int = 0,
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
    phases: int = 1,
    phase: int = 0,
    /,
) -> None: ...
def spell(codes: Array, letters: bytes, column: int, line: int, /) -> bytes: ...
def vectorise(wanted: bool, /) -> bool: ...
def pair_tables(
    bits: Array, states: int, words: int, firsts: Array, seconds: Array, tables: Array, /
) -> None: ...
def closest_pair(distances: Array, stride: int, sums: Array, bounds: Array, /) -> int: ...
def strip_fastq(data: bytes, /) -> tuple[bytes, int, int, int]: ...
def code_words(
    data: bytes, words: bytes, known: Array, separator: int, line_code: int, codes: Array, /
) -> int: ...
def split_rows(
    data: bytes, separator: int, width: int, probe: int, heading: bytes, edges: Array, /
) -> int: ...
def new_vocabulary() -> object: ...
def encode_cells(
    known: object, data: bytes, edges: Array, width: int, columns: Array, codes: Array, /
) -> bytes: ...
def encode_times(
    known: object,
    data: bytes,
    edges: Array,
    width: int,
    column: int,
    form: int,
    codes: Array,
    remainders: Array,
    /,
) -> bytes: ...
def number_items(data: Array, length: int, codes: Array, /) -> None: ...
def reuse_memory() -> None: ...
def header_names(data: bytes, headers: Array, /) -> bytes: ...
def weave(
    constants: bytes,
    slots: Array,
    text: bytes,
    cursors: Array,
    ends: bytes,
    rows: int,
    out: Array,
    /,
) -> int: ...

# Those of algebra.h, for a stack of `height` problems. They fill in their last arguments.
SMALL: int
MOST_STEPS: int
MOST_CONSTRAINTS: int
_Terms = tuple[int, int, bool, bool, bool]

def invert(
    height: int, size: int, matrices: Array, inverses: Array, determinants: Array, /
) -> None: ...
def solve_definite(
    height: int, size: int, sides: int, matrices: Array, right: Array, /
) -> None: ...
def eigenvectors(
    height: int, size: int, matrices: Array, values: Array, vectors: Array, /
) -> None: ...
def inverse_triangle(
    height: int, size: int, length: int, columns: Array, inverses: Array, /
) -> None: ...
def equilibrium(height: int, size: int, matrices: Array, shares: Array, /) -> None: ...
def objective_value(
    height: int, terms: _Terms, weights: Array, matrices: Array, values: Array, /
) -> None: ...
def objective_derivatives(
    height: int,
    count: int,
    terms: _Terms,
    weights: Array,
    matrices: Array,
    slopes: Array,
    cells: Array,
    gradients: Array,
    hessians: Array,
    /,
) -> None: ...
def newton_steps(
    height: int,
    count: int,
    terms: _Terms,
    weights: Array,
    model: tuple[Array, Array, Array, Array],
    rule: tuple[int, float, float],
    theta: Array,
    hessians: Array,
    arrived: Array,
    /,
) -> None: ...
def parse_counts(text: memoryview, counts: Array, /) -> bool: ...
def step_shares(matrix: Array, shares: Array, out: Array, /) -> None: ...
def step_values(
    matrix: Array, states: int, values: Array, rewards: Array, out: Array, /
) -> None: ...
