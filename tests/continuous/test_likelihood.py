"""The likelihood and its derivatives, against SciPy's matrix exponential."""

import numpy as np
import pytest
from scipy.linalg import expm

from mlplql.continuous.likelihood import RateLikelihood
from mlplql.continuous.links import Direct, LogLinear
from mlplql.continuous.models import RateModel
from mlplql.continuous.quantities import rates_at
from mlplql.continuous.squaring import exponential
from mlplql.continuous.visits import Visits
from mlplql.models.definition import parse_definition
from mlplql.models.registry import resolve_model

STATES = tuple("abc")
FREE = resolve_model("saturated")
TIED = parse_definition(
    "states: 3\nparameters: {u: {min: 0}, v: {min: 0}}\n"
    "rates: [[0, u, u * v], [v, 0, u], [u^2, u, 0]]",
    "tied",
    "tied",
)


def some_visits(model, longest, columns, count=60):
    rng = np.random.default_rng(1)
    start, end = np.argwhere(model.moves.possible())[
        rng.integers(model.moves.possible().sum(), size=count)
    ].T
    gap = rng.choice(np.geomspace(1e-3, longest, count // 2), count)
    x = rng.integers(-2, 3, (count, columns)) / 4
    return Visits(
        start, end, gap, 0 * gap, np.arange(count) // 3, x, rng.integers(1, 4, count) * 1.0
    )


def naive_logs(link, visits, theta):
    moves, logs = link.model.moves, []
    for a, b, gap, x in zip(visits.start, visits.end, visits.gap, visits.x, strict=True):
        q = moves.generators(rates_at(link, theta, x)[0])
        unseen = np.where(moves.exact & ~np.eye(3, dtype=bool), 0, q)
        p = expm(unseen * gap)
        logs.append(np.log(p[a] @ q[:, b] if moves.exact[b] and a != b else p[a, b]))
    return np.array(logs)


def differences(function, theta, step=1e-5):
    return np.array(
        [function(theta + h) - function(theta - h) for h in step * np.eye(len(theta))]
    ) / (2 * step)


@pytest.mark.parametrize("definition", [FREE, TIED], ids=["free", "tied"])
@pytest.mark.parametrize("columns", [0, 1])
@pytest.mark.parametrize(("exact", "longest"), [((), 3), (("c",), 3), (("all",), 3), ((), 3000)])
def test_value_scores_and_information(definition, columns, exact, longest):
    model = RateModel(definition, STATES, {}, exact=exact)
    visits = some_visits(model, longest, columns)
    crude = visits._replace(gap=np.ones(60))
    link = LogLinear(model, crude, ["x"], {}) if columns else Direct(model, crude)
    likelihood, theta = RateLikelihood(link, visits), link.start + 0.1
    assert likelihood.value(theta) == pytest.approx(
        visits.weight @ naive_logs(link, visits, theta), 1e-10
    )
    scores = differences(lambda point: naive_logs(link, visits, point), theta).T
    gradient, information = likelihood.slopes(theta)
    assert likelihood.scores(theta) == pytest.approx(scores, abs=1e-6)
    assert gradient == pytest.approx(visits.weight @ scores, abs=1e-5)
    assert information == pytest.approx(
        -differences(lambda t: likelihood.slopes(t)[0], theta), abs=1e-5
    )


def test_dated_entry_after_a_gap_of_many_stays():
    model = RateModel(FREE, STATES, {}, absorbing=["c"], exact=["c"])
    visits = some_visits(model, 50, 0)
    link = Direct(model, visits)
    likelihood, theta = RateLikelihood(link, visits), np.array([6, 0.3, 6, 0.2])
    assert likelihood.leaving(theta).max() * 50 > 300
    assert likelihood.value(theta) == pytest.approx(
        visits.weight @ naive_logs(link, visits, theta), 1e-9
    )
    bends = differences(lambda point: likelihood.slopes(point)[0], theta)
    assert likelihood.slopes(theta)[1] == pytest.approx(-bends, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "q",
    [[[-1, 1, 0], [0, -1, 1], [0, 0, 0]], [[-1, 1, 0], [0, -1, 1], [1, 0, -1]]],
    ids=["repeated eigenvalues", "complex eigenvalues"],
)
@pytest.mark.parametrize("time", [1e-6, 1, 40])
def test_the_exponential_and_its_slope(q, time):
    q, change = time * np.array(q, float), np.array([[-1.0, 0, 1], [2, -2, 0], [0, 1, -1]])
    both = expm(np.block([[q, change], [0 * q, q]]))
    matrix, (slope,) = exponential(q, change[None])
    assert matrix == pytest.approx(both[:3, :3], rel=1e-9, abs=1e-25)
    assert slope == pytest.approx(both[:3, 3:], abs=1e-12)


def test_threads_and_batches_change_nothing(monkeypatch):
    model = RateModel(FREE, STATES, {})
    visits = some_visits(model, 500, 0, 3000)
    link = Direct(model, visits._replace(gap=np.ones(3000)))
    plain = RateLikelihood(link, visits).slopes(link.start)
    for name, value in {"_WORTH_THREADS": 0, "_WIDEST": 7, "_AT_ONCE": 50_000}.items():
        monkeypatch.setattr(f"mlplql.continuous.pair_sums.{name}", value)
    for found, expected in zip(
        RateLikelihood(link, visits, 3).slopes(link.start), plain, strict=True
    ):
        assert found == pytest.approx(expected, 1e-8)
