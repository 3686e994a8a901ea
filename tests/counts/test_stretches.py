"""Counts by stretch and by record, and the head of the data."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql.counts import groups, inputs, sample
from mlplql.counts.stretches import Stretches, in_blocks
from mlplql.counts.windowing import Windowing
from tests.helpers import (
    LAMBDA,
    assert_counts,
    counted,
    fasta,
    fit,
    panel,
    text_of,
    values,
)

RECORDS = st.lists(st.lists(st.sampled_from([0, 1, 2, None]), max_size=40), min_size=1, max_size=5)


def counted_in_parts(records, most, part):
    codes = np.array([9 if s is None else s for record in records for s in record], np.uint8)
    starts = np.cumsum([0, *map(len, records[:-1])])
    counter = Stretches(Windowing(3, 3), most)
    for k in range(0, len(codes) + 1, part):
        counter.add_all([(codes[k : k + part], starts[(k <= starts) & (starts < k + part)] - k)])
    return counter.finish()


@given(RECORDS, st.sampled_from([2, 4, 10]), st.integers(1, 30))
def test_a_window_is_in_the_stretch_where_it_ends(records, most, part):
    found = counted_in_parts(records, most, part)
    assert_counts(found.summed(), records)
    usable, length = sum(s is not None for record in records for s in record), 1
    while most * length < usable:
        length *= 2
    expected, seen = np.zeros((found.height, 3, 3), int), 0
    for record in records:
        for before, symbol in zip([None, *record], record, strict=False):
            if None not in (before, symbol):
                expected[seen // length, before, symbol] += 1
            seen += symbol is not None
    assert found.transitions(1).tolist() == expected.tolist()


@pytest.mark.parametrize("symbols", [700, 10_241, 50_000])
def test_blocks_are_nearly_equal(symbols):
    counter = groups.stretch_counter(2, 2, 20)
    counter.add_all([(np.zeros(symbols, np.uint8), np.zeros(1, np.int64))])
    sizes = in_blocks(counter.finish(), 20).total(1)
    assert len(sizes) == 20 and np.ptp(sizes) <= 0.03 * sizes.mean()


def test_records_beyond_the_room_are_dealt_out():
    data, asked = text_of(panel(900, 12)), ("-m", "three-state", "--se", "cluster")
    apart = fit(data, *asked)
    with mock.patch.object(groups, "_ROOM", 300 * 77):
        dealt = fit(data, *asked)
    assert (apart["se_groups"], dealt["se_groups"]) == (900, 300)
    assert values(dealt) == values(apart)
    assert values(dealt, "se") == pytest.approx(values(apart, "se"), rel=0.1)


@pytest.mark.parametrize("extra", [(), ("-m", "blaisdell"), ("--both-strands",)])
def test_the_head_is_the_first_usable_symbols_however_they_come(write, monkeypatch, extra):
    monkeypatch.setattr(sample, "SYMBOLS", 30_000)
    monkeypatch.setattr(inputs, "PART_BYTES", 10_000)
    bases = b"".join(LAMBDA.split(b"\n")[1:]).decode()
    parts = "N" * 40_000 + bases[:9000], bases[9000:]
    expected = fit(fasta(*parts), *extra)["dispersion"]
    files = [write(fasta(part), f"{k}.fa") for k, part in enumerate(parts)]
    assert expected > 1.5
    for threads in (1, 2):
        assert fit("", *files, *extra, "-j", threads)["dispersion"] == expected
        assert fit("", write(fasta(*parts)), *extra, "-j", threads)["dispersion"] == expected


def test_heads_with_different_states_are_pooled(write):
    rng = np.random.default_rng(1)
    parts = ["".join(rng.choice(list(letters), 3000)) for letters in ("zy", "xyz")]
    files = [write(part, f"{k}.txt") for k, part in enumerate(parts)]
    assert fit("", *files)["dispersion"] == fit("\n".join(parts))["dispersion"] > 1


def test_the_width_narrows_as_states_turn_up():
    """Robust errors want triples on few states, and cannot have them on 300."""
    record = [0, 1, 0, 0, 1] * 200 + list(range(300)) * 2
    data = " ".join(map(str, record)).encode()
    stack = counted(data, lambda size: 3 if size < 9 else 2, 64).stack
    assert stack.width == 2
    assert_counts(stack, [record])
