"""The kernels without C."""

import re
from bisect import bisect_right
from itertools import islice

import numpy as np

from mlplql.arrays import Array
from mlplql.kernels import COMMENT, HEADER, SPACE, UNKNOWN
from mlplql.kernels.fallback_large import (  # noqa: F401 - they are kernels too
    parse_counts,
    partition,
    step_shares,
    step_values,
)
from mlplql.kernels.fallback_table import (  # noqa: F401 - and so are these
    encode_cells,
    encode_times,
    new_vocabulary,
    number_items,
    split_rows,
)
from mlplql.limits import LONG_RUN

# No problem is small enough for the algebra kernels: their twins are the code that calls them.
SMALL = MOST_STEPS = MOST_CONSTRAINTS = 0

_NAME = re.compile(rb".[ \t]*(\S{0,1000})", re.DOTALL)
_STOP = re.compile(b"[%s]" % bytes([HEADER, COMMENT, UNKNOWN]))
_BLANKS = bytes(range(33))
_LINE_END = re.compile(b"[\r\n]")


def scan_fasta(
    data: bytes,
    classes: bytes,
    codes: Array,
    marks: Array,
    read: int,
    written: int,
    records: int,
    /,
) -> tuple[int, int, int, int]:
    """Translate data[read:] into codes[written:], dropping spaces, headers and comments.

    Each header adds (its place in codes, its place in data) to marks[records:]. Stops at an
    unknown byte, at a header or comment whose line does not end, or when marks is full. Returns
    the three positions and the number of line feeds passed.
    """
    begin, coded = read, data.translate(classes)
    while read < len(data):
        found = _STOP.search(coded, read)
        stop = found.start() if found else len(data)
        piece = coded[read:stop].replace(bytes([SPACE]), b"")
        codes[written : written + len(piece)] = np.frombuffer(piece, np.uint8)
        read, written = stop, written + len(piece)
        end = _LINE_END.search(data, stop + 1)
        if not end or coded[stop] == UNKNOWN or records == len(marks):
            break
        if coded[stop] == HEADER:
            marks[records] = written, stop
            records += 1
        read = end.start()
    return read, written, records, data.count(b"\n", begin, read)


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
    low: Array | None = None,
    /,
) -> tuple[int, int]:
    """Add the windows of each piece codes[begin:end] to `table`; count.c draws the layout.

    The pieces share the first row or, if `separate`, get one each. The first piece continues the
    run that `carry` describes, and with `keep_open` the last one's run is returned unfinished.
    `low` has a byte for each of the widest windows, whose count is then its byte plus its cell of
    `table`. Bytes stay in the cache for longer; this version leaves them alone.
    """
    stride = sum(states**w for w in range(1, width + 1)) + LONG_RUN + 1
    rows = np.repeat(np.arange(len(begins)) * stride * separate, ends - begins + 1)
    return _count(codes, begins, ends, states, width, table, (rows, rows), carry, keep_open)


def _count(
    codes: Array,
    begins: Array,
    ends: Array,
    states: int,
    width: int,
    table: Array,
    rows: tuple[Array, Array],
    carry: tuple[int, int],
    keep_open: bool,
) -> tuple[int, int]:
    """`rows` say where in the flat table each symbol's row begins, and that of a run that it ends.
    They have one more place after each piece."""
    if not len(begins):
        return carry
    offsets = np.cumsum([0, 0, *(states**w for w in range(1, width + 1))])
    index, run = carry
    # Lay the pieces end to end, each closed by a break, after the symbols that were carried.
    sizes = ends - begins + 1
    closers = np.cumsum(sizes) - 1
    symbols = np.append(codes, 0)[np.arange(sizes.sum()) + np.repeat(ends - closers, sizes)]
    symbols = symbols.astype(np.int64)
    skipped = symbols >= states
    skipped[closers] = False
    inside = ~skipped
    inside[closers] = False
    places = np.arange(len(symbols))
    depth = places - np.maximum.accumulate(np.where(inside, -1 - run, places))
    history = np.concatenate([[index // states**k % states for k in range(width)][::-1], symbols])
    window = np.zeros_like(symbols)
    for k in range(width):
        window += np.where(depth > k, history[width - k : len(history) - k] * states**k, 0)

    before = np.minimum(np.concatenate([[run], depth[:-1]]), LONG_RUN)
    finished = ~inside & (before > 0)
    finished[-1] &= not keep_open
    for cells in (
        (rows[0] + offsets[np.minimum(depth, width)] + window)[inside],
        rows[0][skipped] + offsets[-1],
        rows[1][finished] + offsets[-1] + before[finished],
    ):
        np.add.at(table.reshape(-1), cells, 1)
    if not keep_open:
        return 0, 0
    return (int(window[-2]), int(before[-1])) if len(symbols) > 1 else carry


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
) -> int:
    """As `count`, for windows whose symbols stand `lag` apart; lagged.c draws them.

    The first piece continues a run that is `run` long, and whose last symbols are `earlier`.
    Returns the length of the run that is left open.
    """
    offsets = np.cumsum([0, *(states**w for w in range(1, width + 1))])
    rows = table.reshape(-1, offsets[-1] + LONG_RUN + 1)
    for k, (begin, end) in enumerate(zip(begins.tolist(), ends.tolist(), strict=True)):
        row, own = rows[k if separate else 0], codes[begin:end].astype(np.int64)
        places, usable = np.arange(len(own)), own < states
        depth = places - np.maximum.accumulate(np.where(usable, -1 - run, places))
        cells = np.where(
            usable, offsets[np.minimum((depth - 1) // lag, width - 1)] + own, offsets[-1]
        )
        joined = np.concatenate([earlier, own])
        for w in range(1, width):
            far = np.flatnonzero(depth > w * lag)
            cells[far] += joined[len(earlier) + far - w * lag] * states**w
        np.add.at(row, cells, 1)
        lengths = np.append(run, depth)
        stays_open = keep_open and k + 1 == len(begins)
        run, lengths = int(lengths[-1]) * stays_open, lengths[np.append(~usable, not stays_open)]
        least, longer = np.divmod(lengths, lag)
        np.add.at(row, offsets[-1] + np.minimum(least, LONG_RUN), (lag - longer) * (least > 0))
        np.add.at(row, offsets[-1] + np.minimum(least + 1, LONG_RUN), longer)
    return run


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
) -> tuple[int, int]:
    """As `count`, where the rows of `table` take turns; phased.c draws them.

    The first piece begins in the row `phase`, and the others in row 0.
    """
    sizes = ends - begins + 1
    places = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    places[: sizes[:1].sum()] += phase
    rows = places % len(table) * table.shape[1]
    return _count(codes, begins, ends, states, width, table, (rows, 0 * rows), carry, keep_open)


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
) -> None:
    """For each piece, add to `sums` the rows of `table` of its windows, and count them.

    Only those windows count that end at a place in the piece which is `phase`, modulo `phases`.
    """
    for k, (begin, end) in enumerate(zip(begins.tolist(), ends.tolist(), strict=True)):
        if end - begin >= width:
            symbols = np.lib.stride_tricks.sliding_window_view(codes[begin:end], width)
            symbols = symbols[(phase - width + 1) % phases :: phases]
            cells = symbols[(symbols < states).all(1)] @ states ** np.arange(width)[::-1]
            sums[k] += table[cells].sum(0)
            windows[k] += len(cells)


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
) -> None:
    """Fill each codes[begin:end]: a code is the number of its row's limits that its draw reaches.

    The row is the context: the `memory` codes before it, as digits in base `states`. `limits` has
    the rows of `phases` chains, which take turns in each piece from `phase` on.
    """
    chains, left = limits.reshape(phases, -1, states - 1).tolist(), iter(draws.tolist())
    for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
        context, result = 0, []
        for code in codes[begin - memory : begin].tolist():
            context = context * states + code
        for place, draw in enumerate(islice(left, end - begin), phase):
            rows = chains[place % phases]
            result.append(bisect_right(rows[context], draw))
            context = (context * states + result[-1]) % len(rows)
        codes[begin:end] = result


def spell(codes: Array, letters: bytes, column: int, line: int, /) -> bytes:
    """Each code's letter, with a line feed after every full line; the first has `column`
    already."""
    text = np.frombuffer(codes.astype(np.uint8).tobytes().translate(letters), np.uint8)
    return np.insert(text, np.arange(line - column, len(text) + 1, line), ord("\n")).tobytes()


def vectorise(wanted: bool, /) -> bool:
    """Use the processor's vector instructions if it has them, and say whether it does."""
    return False


def pair_tables(
    bits: Array, states: int, words: int, firsts: Array, seconds: Array, tables: Array, /
) -> None:
    """tables[k, a, b] counts the bits set in both bits[firsts[k], a] and bits[seconds[k], b]."""
    step = max(1, 2**17 // (states * states * words))
    for k in range(0, len(firsts), step):
        shared = bits[firsts[k : k + step], :, None] & bits[seconds[k : k + step], None]
        tables[k : k + step] = np.bitwise_count(shared).sum(3)


def closest_pair(distances: Array, stride: int, sums: Array, bounds: Array, /) -> int:
    """i m + j for the first i < j < m = len(sums) with the least (m − 2) d_ij − sums_i − sums_j.

    `bounds` (m, 2) carries what is known of each row from call to call, and is −inf for a new one.
    It lets neighbours.c skip most rows; this version looks at them all.
    """
    count = len(sums)
    criteria = (count - 2) * distances[:count, :count] - sums[:, None] - sums
    criteria[np.tri(count, dtype=bool)] = np.inf
    return int(criteria.argmin())


def strip_fastq(data: bytes, /) -> tuple[bytes, int, int, int]:
    """The whole records as FASTA; the bytes and lines they took; and what is wrong with the next.

    That is 0 for nothing, 1 for no header, 2 for no + line, or 3 for a quality of another length.
    """
    raw = data.split(b"\n")[:-1]
    lines, records, done, problem = [line.rstrip(_BLANKS) for line in raw], [], 0, 0
    try:
        while not problem:
            header, at = lines[done], done + 1
            if not header:
                done = at
                continue
            if not header.startswith(b"@"):
                problem = 1
                break
            while not (problem or lines[at].startswith(b"+")):
                problem, at = 2 * (lines[at].startswith(b"@") or b">" in lines[at]), at + 1
            bases, scores = b"".join(lines[done + 1 : at]), 0
            while not problem and scores < len(bases):
                at += 1
                scores += len(lines[at])
                problem = 3 * (scores > len(bases))
            if not problem:
                records.append(b">%s\n%s\n" % (header[1:], bases))
                done = at + 1
    except IndexError:
        pass  # the data ends inside this record
    return b"".join(records), sum(map(len, raw[:done])) + done, done, problem


def code_words(
    data: bytes, words: bytes, known: Array, separator: int, line_code: int, codes: Array, /
) -> int:
    """Fill `codes` from whole lines in which every word is among `words`, or return −1.

    It is only a short cut for what the readers do themselves, so here it always declines.
    """
    return -1


def reuse_memory() -> None:
    """Have the allocator keep freed blocks. It affects the whole process, and takes C."""


def header_names(data: bytes, headers: Array, /) -> bytes:
    """The first word of each header, whose > stands at that place, and a line feed after each."""
    matches = (_NAME.match(data, place) for place in headers.tolist())
    return b"".join(match[1] + b"\n" for match in matches if match)


def weave(
    constants: bytes,
    slots: Array,
    text: bytes,
    cursors: Array,
    ends: bytes,
    rows: int,
    out: Array,
    /,
) -> int:
    """Write so many rows into `out`, and return their length.

    Column c is the items from text[cursors[c]:], each ended by the byte ends[c]. A row has, for
    each slot (n, c, moves), the next n bytes of `constants` and then column c's item, which is
    used again unless `moves`.
    """
    edges = [*cursors.tolist(), len(text)]
    columns = [text[edges[c] : edges[c + 1]].split(ends[c : c + 1]) for c in range(len(ends))]
    per_row = np.bincount(slots[:, 1], slots[:, 2], len(ends)).astype(int).tolist()
    parts, used, at = np.empty((rows, len(slots), 2), object), [0] * len(ends), 0
    for k, (length, c, moves) in enumerate(slots.tolist()):
        parts[:, k, 0] = [constants[at : at + length]] * rows
        parts[:, k, 1] = columns[c][used[c] : rows * per_row[c] : per_row[c]]
        at, used[c] = at + length, used[c] + moves
    woven = b"".join(parts.ravel().tolist())
    out[: len(woven)] = np.frombuffer(woven, np.uint8)
    return len(woven)
