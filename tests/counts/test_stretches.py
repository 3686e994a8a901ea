"""Counts by stretch and by record, and the sample of the data."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql.counts import groups, inputs, sample
from mlplql.counts.stretches import Stretches, in_blocks
from mlplql.counts.survey import survey_of
from mlplql.counts.windowing import Windowing
from mlplql.readers.options import ReadOptions
from mlplql.readers.source import streams
from tests.checks.designs import binary
from tests.helpers import (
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
    assert apart["se_groups"] == 900 and 270 < dealt["se_groups"] <= 300  # a few stay empty
    assert values(dealt) == values(apart)
    assert values(dealt, "se") == pytest.approx(values(apart, "se"), rel=0.1)


@pytest.fixture
def small_room(monkeypatch):
    monkeypatch.setattr(sample, "ROOM", 2**13)
    monkeypatch.setattr(sample, "FRAGMENT", 2**5)


@pytest.mark.usefixtures("small_room")
@pytest.mark.parametrize("extra", [(), ("-m", "blaisdell"), ("--both-strands",), ("--order", 2)])
def test_dispersion_is_of_all_the_data_however_it_comes(write, monkeypatch, extra):
    rng = np.random.default_rng(1)
    shares = [[0.25] * 4, [0.4, 0.1, 0.1, 0.4]]
    parts = ["N" * 3000 + "".join(rng.choice(list("ACGT"), 20_000, p=p)) for p in shares]
    files = [write(fasta(part), f"{k}.fa") for k, part in enumerate(parts)]
    errors = (values(fit("", *files, *extra, "--se", kind), "se") for kind in ("block", "model"))
    expected = np.median(np.divide(*(list(own.values()) for own in errors)))
    assert expected > 1.5
    assert fit(fasta(*parts), *extra)["dispersion"] == pytest.approx(expected, rel=0.1)

    monkeypatch.setattr(inputs, "PART_BYTES", 5000)
    found = fit("", *files, *extra, "-j", 1)
    assert found["dispersion"] == pytest.approx(expected, rel=0.1)
    monkeypatch.setattr(streams, "CHUNK", 333)
    again = fit("", *files[::-1], *extra, "-j", 2)
    assert (again["dispersion"], again["notes"]) == (found["dispersion"], found["notes"])


@pytest.mark.usefixtures("small_room")
def test_running_counts_follow_a_growing_alphabet():
    words = np.random.default_rng(2).integers(0, np.arange(80_000) // 20_000 + 2)
    with mock.patch.object(streams, "CHUNK", 1000):
        tally = inputs.count_source(
            streams.Source("t", " ".join(map(str, words)).encode()), ReadOptions(), 3, 0
        )
    survey = survey_of(tally, ReadOptions(), 2)
    assert 2**12 < len(survey.symbols.codes) <= 2**13 and survey.symbols.codes.max() == 4
    assert survey.all_along.counts.summed().tables[1].tolist() == tally.stack.tables[1].tolist()


@pytest.mark.parametrize("number", [60, 1500])
def test_no_diagnostic_depends_on_the_order_of_a_panel(write, number):
    rng = np.random.default_rng(3)
    rows = [binary(rng, p, p, 12) for p in np.linspace(0.05, 0.6, number)]
    tables = [rows, [rows[k] for k in rng.permutation(number)]]
    found = [fit(text_of(table), "--symbols", "chars") for table in tables]
    files = write(text_of(rows[40:]), "a.txt"), write(text_of(rows[:40]), "b.txt")
    found.append(fit("", *files, "--symbols", "chars"))
    assert len({(own["dispersion"], *own["notes"]) for own in found}) == 1
    by_cluster = values(fit(text_of(rows), "--se", "cluster"), "se")
    ratios = [by_cluster[name] / se for name, se in values(found[0], "se").items()]
    assert found[0]["dispersion"] == pytest.approx(np.median(ratios), rel=0.04)


def test_samples_with_different_states_are_pooled(write):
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
