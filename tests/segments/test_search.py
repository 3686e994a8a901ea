"""The cuts, against brute force and planted truths."""

import math
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql.chain.sampler import Design, Sampler
from mlplql.counts.stack import reverse_complements
from mlplql.counts.windowing import Windowing
from mlplql.segments import profile, search
from mlplql.segments.search import CutRule, find_cuts
from mlplql.segments.tracks import Record, log_likelihood


def worth(codes, first, last, order, size):
    """Of the transitions into these places; None if there are none."""
    windows = (tuple(codes[k - order : k + 1]) for k in range(max(first, order), last))
    cells = Counter(own for own in windows if max(own) < size)
    rows = Counter(own[:-1] for own in cells.elements())
    return sum(n * math.log(n / rows[own[:-1]]) for own, n in cells.items()) if cells else None


def total(codes, edges, order, size):
    each = [worth(codes, *span, order, size) for span in pairwise(edges)]
    return -math.inf if None in each else sum(each)


def record(codes, size, order=1, **more):
    return Record(np.array(codes, np.uint8), Windowing(size, order + 1), **more)


@given(
    st.lists(st.sampled_from([0, 0, 1, 1, 2, 3]), min_size=6, max_size=13),
    st.integers(0, 2),
    st.integers(1, 3),
    st.sampled_from([(2, None), (3, None), (None, 0.4), (None, 1.5)]),
)
def test_the_cuts_equal_brute_force(kernel, codes, order, least, rule):
    (parts, penalty), length = rule, len(codes)

    def value(edges):
        return total(codes, edges, order, 3) - (penalty or 0) * (len(edges) - 2)

    every = [
        edges
        for number in ([parts - 1] if parts else range(length // least))
        for edges in ((0, *own, length) for own in combinations(range(1, length), number))
        if min(np.diff(edges)) >= least
    ]
    found = find_cuts(record(codes, 3, order), CutRule(parts, penalty, least), 0)
    edges, best = found.edges.tolist(), max(map(value, every), default=-math.inf)
    if best == -math.inf:
        assert len(edges) - 1 < (parts or 2)
        return
    assert tuple(edges) in every and value(edges) == pytest.approx(best)
    for k, gain in enumerate(found.gain, 1):
        without = total(codes, edges[:k] + edges[k + 1 :], order, 3)
        assert gain == pytest.approx(total(codes, edges, order, 3) - without, abs=1e-9)


def chain_of(seed, length, matrix):
    start = np.ones(len(matrix)) / len(matrix)
    return Sampler(matrix, seed).runs(Design(np.array([length]), start))[0].astype(np.uint8)


def matrix_of(seed, size, evenness=5.0, order=1):
    return np.random.default_rng(seed).dirichlet([evenness] * size, size**order)


@pytest.mark.parametrize("strands", [None, reverse_complements([3, 2, 1, 0], 3)])
def test_the_profile_at_every_place(strands):
    codes = chain_of(1, 300, matrix_of(1, 4))
    codes[[50, 51, 120]] = 9
    track = record(codes, 4, 2, others=strands)
    plain = [log_likelihood(track.between(np.array([10, k, 280])), 4).sum() for k in range(40, 201)]
    assert profile._at_every_place(track, 10, 40, 200, 280) == pytest.approx(plain)


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_in_stages_finds_what_the_full_search_finds(seed, monkeypatch):
    lengths = np.random.default_rng(seed).integers(300, 700, 4)
    track = record(np.concatenate([chain_of(seed, n, matrix_of(n, 3, 1)) for n in lengths]), 3)
    found = [find_cuts(track, CutRule(), 18), find_cuts(track, CutRule(4), 18)]
    with monkeypatch.context() as stages:
        stages.setattr(search, "_LONGEST_CELL", 2)
        found.append(find_cuts(track, CutRule(), 18))
    monkeypatch.setattr(search, "EXACT_UP_TO", 3000)
    monkeypatch.setattr(search, "_WORK", 2**40)
    exact = find_cuts(track, CutRule(), 18)
    assert len(exact.edges) == 5
    for own in found:
        assert own.edges.tolist() == exact.edges.tolist()
        assert own.limits == pytest.approx(exact.limits, abs=10)


TRUE_CHAINS = {
    "two states": lambda seed: (matrix_of(seed, 2), 1),
    "sticky": lambda seed: (0.1 * matrix_of(seed, 3) + 0.9 * np.eye(3), 1),
    "bases": lambda seed: (matrix_of(seed, 4), 1),
    "no memory": lambda seed: (matrix_of(seed, 2)[:1].repeat(2, 0), 0),
    "order 2": lambda seed: (matrix_of(seed, 4, order=2), 2),
    "order 2 taken for 1": lambda seed: (matrix_of(seed, 4, order=2), 1),
}


@pytest.mark.statistical
@pytest.mark.parametrize("length", [60, 400, 3000, 100_000])
@pytest.mark.parametrize("design", TRUE_CHAINS)
def test_true_chains_stay_whole(design, length):
    cut, tries = 0, 1000 if length < 10_000 else 150
    for seed in range(tries):
        matrix, order = TRUE_CHAINS[design](seed)
        track = record(chain_of(seed, length, matrix), size := matrix.shape[1], order)
        cut += len(find_cuts(track, CutRule(), max(10, 2 * size ** (order + 1))).edges) > 2
    print(f"FALSE CUTS|{design}|{length}|{cut / tries:.3f}")
    assert cut <= 0.02 * tries


@pytest.mark.statistical
@pytest.mark.parametrize("evenness", [5, 50])
def test_a_cuts_interval_covers(evenness):
    covered = []
    for seed in range(400):
        halves = [chain_of([seed, k], 3000, matrix_of(2 * seed + k, 4, evenness)) for k in (0, 1)]
        ((low, high),) = find_cuts(record(np.concatenate(halves), 4), CutRule(2), 32).limits
        covered.append(low <= 3000 <= high)
    print(f"CUT COVERS|{evenness}|{np.mean(covered)}")
    assert np.mean(covered) > 0.93
