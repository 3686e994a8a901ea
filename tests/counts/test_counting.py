"""Both counters against a naive one, however the bytes are cut."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlplql
from mlplql import kernels
from mlplql.counts.counter import Counter
from mlplql.counts.windowing import Windowing
from tests import naive
from tests.helpers import CHUNKS, COMPILED, REFERENCE, SAMPLES, assert_counts, counted

STRETCHES = st.lists(
    st.text("ACGTacgtUu", max_size=200) | st.text("NnRy-.", max_size=40), max_size=5
)


@given(
    st.lists(STRETCHES.map("".join), min_size=1, max_size=4),
    st.integers(1, 6),
    CHUNKS,
    st.integers(1, 90),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_fasta(kernel, sequences, width, chunk, wrap, newline, packed):
    lines = []
    for number, sequence in enumerate(sequences):
        lines += [f">r{number} GATTACA > cat"]
        lines += [sequence[k : k + wrap] for k in range(0, len(sequence), wrap)]
    data = newline.join(lines).encode()
    tally = counted(gzip.compress(data) if packed else data, width, chunk, alphabet="dna")
    codes = {base: "ACGT".index(base.replace("U", "T")) for base in "ACGTU"}
    assert_counts(tally.stack, [[codes.get(c) for c in s.upper()] for s in sequences])
    assert tally.readings[0].records == len(sequences)


@given(
    st.lists(st.lists(st.sampled_from([*"abcxyzé中", None]), min_size=1), min_size=1, max_size=5),
    st.integers(1, 4),
    CHUNKS,
    st.sampled_from(["", " ", ",", "\t", " ; "]),
)
def test_plain_symbols_with_a_growing_alphabet(kernel, records, width, chunk, separator):
    records[0] += ["a", "b"]
    data = "\r\n".join(separator.join(s or "?" for s in record) for record in records).encode()
    tally = counted(data, width, chunk, missing=("?",), symbols="words" if separator else "chars")
    assert list(tally.states) == sorted({s for record in records for s in record if s})
    assert_counts(tally.stack, [[s and tally.states.index(s) for s in r] for r in records])
    assert tally.readings[0].records == len(records)


@given(st.data(), st.integers(1, 5), st.integers(1, 4), st.sampled_from([np.uint8, np.uint16]))
def test_overlapping_pieces_each_get_a_row(kernel, data, size, width, dtype):
    codes = data.draw(st.lists(st.integers(0, size), max_size=300))
    place = st.integers(0, len(codes))
    pieces = [sorted(p) for p in data.draw(st.lists(st.tuples(place, place), min_size=1))]
    begins, ends = np.array(pieces, np.int64).T.copy()
    rows = Windowing(size, width).blank_rows(len(pieces))
    kernels.active.count(
        np.array(codes, dtype), begins, ends, size, width, rows, True, (0, 0), False
    )
    for row, (begin, end) in enumerate(pieces):
        record = [None if code == size else code for code in codes[begin:end]]
        assert_counts(Windowing(size, width).stack(rows), [record], row)


@pytest.mark.parametrize("width", [1, 2, 3, 5, 6])
@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_long_pieces_with_repeats_and_breaks(kernel, size, width):
    """Long enough for the packed counter, whose 16-bit cells a repeat would overflow."""
    rng = np.random.default_rng(size * width)
    codes = rng.integers(0, size, 400_000).astype(np.uint8)
    codes[60_000:390_000] = size - 1
    codes[rng.integers(0, 30_000, 300)] = rng.choice([size, kernels.SKIP], 300)
    counter = Counter(width)
    counter.add(codes, np.array([0, 50_001]), size)
    stack = counter.finish(size)
    for w in range(1, width + 1):
        views = [
            np.lib.stride_tricks.sliding_window_view(part, w) for part in np.split(codes, [50_001])
        ]
        cells = np.concatenate([v[(v < size).all(1)] @ size ** np.arange(w)[::-1] for v in views])
        assert (stack.tables[w - 1][0] == np.bincount(cells, minlength=size**w)).all()


@given(st.integers(0, 200), st.sampled_from("EZ[_`z{!\x7f\x00é"))
def test_no_bad_byte_slips_through(kernel, place, bad):
    good = ">x\n" + "ACGTNacgtn" * 10 + "\n"
    line = "acgt" * 50
    with pytest.raises(mlplql.DataError, match="line 4"):
        counted(
            f"{good}{good[3:]}{line[:place]}{bad}{line[place:]}".replace("x", "x" * 5000).encode(),
            2,
            9999,
            alphabet="dna",
        )


@pytest.mark.parametrize("chunk", [1, 2, 3, 99])
def test_a_doubtful_code_page_is_refused_however_it_is_cut(chunk):
    with pytest.raises(mlplql.DataError, match="encoding="):
        counted("a b дождь a".encode("cp1251"), 2, chunk)


def test_totals_pass_32_bits(kernel):
    counter = Counter(2)
    counter.add(np.zeros(0, np.uint8), np.zeros(0, np.int64), 2)
    counter.row[0, 2] = 2**32 - 3
    counter.add(np.zeros(10_001, np.uint8), np.zeros(1, np.int64), 2)
    assert counter.finish(2).tables[1][0, 0] == 2**32 + 9997


def test_more_states_than_a_byte_holds(kernel, write):
    record = np.random.default_rng(0).integers(0, 300, 5000).tolist()
    counts = mlplql.count(write(" ".join(map(str, record))), width=2)
    assert counts.states == tuple(map(str, range(300)))
    assert (counts.windows() == naive.window_array([record], 2, 300)).all()


def test_lambda_pairs(kernel):
    counts = mlplql.count(SAMPLES / "lambda.fasta", states="A,G,C,T")
    assert counts.windows().tolist() == REFERENCE["lambda_pair_counts_AGCT"]


def test_windows_stop_at_the_end_of_a_file(write):
    counts = mlplql.count(write("aab", "one"), write("BCC", "two"))
    assert counts.states == ("a", "b", "C")
    assert counts.windows().tolist() == [[1, 1, 0], [0, 0, 1], [0, 0, 1]]


@pytest.mark.skipif(not COMPILED, reason="built without a compiler")
@pytest.mark.parametrize(
    ("end", "height", "carry"), [(9, 1, (0, 0)), (4, 0, (0, 0)), (4, 1, (9, 1))]
)
def test_the_kernel_refuses_arguments_that_would_overrun(end, height, carry):
    codes, bounds = np.zeros(4, np.uint8), np.array([[0], [end]])
    with pytest.raises(ValueError, match="do not fit"):
        kernels.active.count(
            codes, *bounds, 4, 2, Windowing(4, 2).blank_rows(height), False, carry, False
        )


def test_wide_windows_outgrow_a_byte(kernel):
    text = "ACGTTGA" * 700 + "N" + "A" * 3000 + "CCGT"
    tally = counted(f">s\n{text}\n".encode(), 7, 4096, alphabet="dna")
    assert_counts(tally.stack, [[None if base == "N" else "ACGT".index(base) for base in text]])
