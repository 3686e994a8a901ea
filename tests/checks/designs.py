"""Designs on which standard errors are apt to fail, and designs on which the model holds.

Each draws its records with NumPy alone. The truth is what ML tends to on endless data of the kind.
"""

from bisect import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests import naive


class Design(NamedTuple):
    draw: Callable  # from a random generator, to records
    truth: dict
    model: tuple = ("-m", "two-state", "--states", "0,1")


def binary(rng, alpha, beta, length, start=None):
    """A chain that leaves 0 with the chance alpha and 1 with beta; each may vary by step."""
    alpha, beta = (np.broadcast_to(p, length) for p in (alpha, beta))
    state = int(rng.random() < alpha[0] / (alpha[0] + beta[0])) if start is None else start
    draws, symbols = rng.random(length), []
    for leaves in zip((draws < alpha).tolist(), (draws < beta).tolist(), strict=True):
        symbols.append(state)
        state ^= leaves[state]
    return symbols


def runs(number, length, alpha, beta, start=None):
    def draw(rng):
        return [binary(rng, alpha, beta, length, start) for _ in range(number)]

    return Design(draw, {"alpha": alpha, "beta": beta})


def regimes(mean_length, length=20_000):
    """alpha = beta is 0.25 or 0.35, by a hidden chain."""

    def draw(rng):
        hidden = np.array(binary(rng, 1 / mean_length, 1 / mean_length, length))
        return [binary(rng, 0.25 + 0.1 * hidden, 0.25 + 0.1 * hidden, length)]

    return Design(draw, {"alpha": 0.3, "beta": 0.3})


def drift(length=20_000):
    """alpha = beta wanders round 0.3, over about a tenth of the sequence."""

    def draw(rng):
        steps, keep = rng.standard_normal(200), np.exp(-1 / 20)
        for k in range(1, 200):
            steps[k] = keep * steps[k - 1] + np.sqrt(1 - keep**2) * steps[k]
        chance = np.repeat(0.3 + 0.04 * steps.clip(-5, 5), length // 200)
        return [binary(rng, chance, chance, length)]

    return Design(draw, {"alpha": 0.3, "beta": 0.3})


def records(lengths, spread):
    """Each has its own alpha = beta, within `spread` of 0.3."""

    def draw(rng):
        chances = 0.3 + spread * rng.uniform(-1, 1, len(lengths))
        return [binary(rng, p, p, n) for p, n in zip(chances, lengths, strict=True)]

    return Design(draw, {"alpha": 0.3, "beta": 0.3})


def second_order(length=5000):
    """A change is likelier straight after another: 0.5 against 0.2."""

    def draw(rng):
        return [np.cumsum(binary(rng, 0.2, 0.5, length)) % 2]

    return Design(draw, {"alpha": 2 / 7, "beta": 2 / 7})


def of_model(name, at, matrix, length, states):
    limits, start = matrix.cumsum(1)[:, :-1].tolist(), naive.equilibrium(matrix).clip(0)

    def draw(rng):
        path = [rng.choice(len(matrix), p=start)]
        for u in rng.random(length - 1).tolist():
            path.append(bisect(limits[path[-1]], u))
        return [[states[k] for k in path]]

    return Design(draw, at, ("-m", name, "--states", ",".join(states)))


def walk(length):
    matrix = (np.eye(10, k=1) + np.eye(10, k=-1)) / 2
    matrix[0, 1] = matrix[-1, -2] = 1
    return of_model("reflecting-walk", {"p": 0.5}, matrix, length, "0123456789")


def blaisdell(length):
    at = {"alpha": 0.027, "beta": 0.041, "gamma": 0.123, "delta": 0.128}
    return of_model("blaisdell", at, naive.matrix_of("blaisdell", at.values()), length, "AGCT")


def subjects(rng, number, length, matrix_at, start, ends=None):
    """Records of a panel, drawn side by side.

    matrix_at(t, earlier) gives P, or one for each record, from the time and the states so far.
    A record ends after the state s with the chance ends[s].
    """
    paths = np.empty((number, length), int)
    paths[:, 0] = rng.choice(len(start), number, p=start)
    for t in range(1, length):
        matrices = np.broadcast_to(matrix_at(t, paths[:, :t]), (number, len(start), len(start)))
        rows = matrices[np.arange(number), paths[:, t - 1]]
        paths[:, t] = (rng.random((number, 1)) >= rows.cumsum(1)[:, :-1]).sum(1)
    if ends is None:
        return paths.tolist()
    stops = rng.random(paths.shape) < np.array(ends)[paths]
    stops[:, -1] = True
    return [path[: last + 1] for path, last in zip(paths.tolist(), stops.argmax(1), strict=True)]


def two(alpha, beta):
    """One matrix, or one for each of the values."""
    return np.stack([np.stack([1 - alpha, alpha], -1), np.stack([beta, 1 - beta], -1)], -2)


def illness(pace):
    """Well, ill and dead. `pace` multiplies every chance of a change; it may be (records,)."""
    moves = np.array([[-0.2, 0.15, 0.05], [0.1, -0.3, 0.2], [0, 0, 0]])
    return np.eye(3) + np.multiply.outer(pace, moves)


DEAD = ("--states", "0,1,2", "--absorbing", "2")


def patients(number, length, paces=(1.0,), ends=(0, 0, 1)):
    """All begin well. Each has one of the `paces` for life."""

    def draw(rng):
        matrices = illness(rng.choice(paces, number))
        return subjects(rng, number, length, lambda *_: matrices, [1, 0, 0], ends)

    return Design(draw, {"p_0_1": 0.15, "p_1_0": 0.1} if len(paces) == 1 else {}, DEAD)


def panel(number, length, chance):
    """chance(t, earlier) is that of a change."""

    def matrix_at(t, earlier):
        p = np.asarray(chance(t, earlier), float)
        return two(p, p)

    return Design(lambda rng: subjects(rng, number, length, matrix_at, [0.5, 0.5]), {})


def just_changed(earlier):
    return earlier[:, -1] != earlier[:, max(0, earlier.shape[1] - 2)]


def third_order(length=20_000):
    """A change is likelier after one in either of the last two steps."""

    def draw(rng):
        changes = [0, 0]
        for u in rng.random(length).tolist():
            changes.append(int(u < 0.12 + 0.2 * changes[-1] + 0.35 * changes[-2]))
        return [np.cumsum(changes) % 2]

    return Design(draw, {})


UNEQUAL = [8000] + [50] * 39

HOSTILE = {
    "drift": drift(),
    "regimes of 20": regimes(20),
    "regimes of 200": regimes(200),
    "regimes of 2,000": regimes(2000),
    "second order": second_order(),
    "8,000 and 39 of 50": records(UNEQUAL, 0),
    "the same, differing": records(UNEQUAL, 0.08),
    "60 of 100, differing": records([100] * 60, 0.15),
    "200 of 150 from one state": runs(200, 150, 0.02, 0.01, start=0),
    "19 of 30 from one state": runs(19, 30, 0.02, 0.01, start=0),
    "rare transitions": runs(1, 5000, 0.002, 0.05),
    "walk of 500": walk(500),
    "walk of 2,000": walk(2000),
    "blaisdell, 500": blaisdell(500),
}

_SATURATED = blaisdell(10_000)
FROM_THE_MODEL = {
    "one long": runs(1, 20_000, 0.3, 0.2),
    "slow": runs(1, 3000, 0.02, 0.01),
    "rare": runs(1, 5000, 0.002, 0.05),
    "panel": runs(200, 8, 0.1, 0.05),
    "few slow runs": runs(19, 30, 0.02, 0.01),
    "blaisdell": _SATURATED,
    "blaisdell, 500": HOSTILE["blaisdell, 500"],
    "saturated": _SATURATED._replace(truth={"p_A_G": 0.123, "p_C_A": 0.041}, model=()),
    "order 2": _SATURATED._replace(truth={"p_AA_G": 0.123}, model=("--order", "2")),
    "walk": HOSTILE["walk of 2,000"],
    "1,500 and 39 of 50": records([1500] + [50] * 39, 0),
    "5 of 1,000": runs(5, 1000, 0.3, 0.2),
    "60 of 99, rare": runs(60, 99, 0.01, 0.2),
    "until death": patients(300, 200),
    "until death, 40 of them": patients(40, 200),
    "until death, or 10 visits": patients(300, 10),
    "the ill drop out": patients(400, 30, ends=(0.02, 0.25, 1)),
    "the dead stay on": patients(200, 20, ends=None),
}

# Each has the words of the note that names its cause.
RECORDS, TIME, MEMORY, ALONG = (
    "records differ",
    "changes with time",
    "longer memory",
    "varies along",
)
CAUSES = {
    "60 of 100, differing": (HOSTILE["60 of 100, differing"], RECORDS),
    "400 of 10, differing": (records([10] * 400, 0.28), RECORDS),
    "8 of 2,000, differing": (records([2000] * 8, 0.08), RECORDS),
    "a trend in a panel": (panel(300, 20, lambda t, _: 0.1 + 0.01 * t), TIME),
    "a season in a panel": (panel(300, 37, lambda t, _: 0.1 + 0.2 * (t % 12 == 0)), TIME),
    "second order": (second_order(), MEMORY),
    "third order": (third_order(), MEMORY),
    "second order, in a panel": (panel(300, 20, lambda _, x: 0.2 + 0.3 * just_changed(x)), MEMORY),
    "regimes of 2,000": (HOSTILE["regimes of 2,000"], ALONG),
}


def asking(design, truth, *options):
    return Design(design.draw, truth, (*design.model, *map(str, options)))


def stays_after(steps, alpha, beta):
    """The chance of an even number of changes, where the changes are themselves a chain."""
    changes, signs = two(np.array(alpha), np.array(beta)), np.diag([1, -1])
    first = np.array([beta, alpha]) / (alpha + beta)
    return (1 + first @ np.linalg.matrix_power(signs @ changes, steps) @ [1, 1]) / 2


def time_until_death(paces):
    return np.mean([np.linalg.inv(np.eye(2) - illness(pace)[:2, :2])[0].sum() for pace in paces])


def lumped(length):
    """The state 1 is two hidden ones, of which one is left slowly."""
    hidden = of_model("saturated", {}, LUMPED, length, "011")
    return hidden._replace(model=("--states", "0,1"))


def lumped_after(steps):
    return np.linalg.matrix_power(LUMPED, steps)[0, 0]


def mixture_after(steps, spread):
    return (1 + ((0.4 - 2 * spread * np.linspace(-1, 1, 2001)) ** steps).mean()) / 2


def weak_memory(length):
    return Design(lambda rng: [np.cumsum(binary(rng, 0.27, 0.67, length)) % 2], {})


def of_matrix(matrix, length):
    return of_model("saturated", {}, np.array(matrix), length, "0123456789"[: len(matrix)])


def may_be_chronic(leak):
    """Ill, chronic and dead. The chronic die so seldom that often none is seen to."""
    matrix = np.array([[0.6, 0.2, 0.2], [0, 1 - leak, leak], [0, 0, 1]])
    return Design(
        lambda rng: subjects(rng, 25, 6, lambda *_: matrix, [1, 0, 0], (0, 0, 1)), {}, DEAD
    )


LUMPED = np.array([[0.8, 0.2, 0], [0.3, 0.65, 0.05], [0, 0.03, 0.97]])
KINDS = (0.25, 2.0)
FORECASTS = {
    "second order": asking(second_order(), {"step3_0_0": stays_after(3, 0.2, 0.5)}, "--steps", 3),
    "a weak memory": asking(
        weak_memory(20_000), {"step2_0_0": stays_after(2, 0.27, 0.67)}, "--steps", 2
    ),
    "a lumped chain": asking(lumped(20_000), {"step10_0_0": lumped_after(10)}, "--steps", 10),
    "records that differ": asking(
        records([20] * 400, 0.28), {"step4_0_0": mixture_after(4, 0.28)}, "--steps", 4
    ),
    "two kinds of patient": asking(
        patients(400, 12, KINDS), {"time_to_absorption_0": time_until_death(KINDS)}
    ),
}

_TWO = two(np.array(0.1), np.array(0.05))
_EQUAL_RATES = 0.6 * np.eye(4) + 0.1
_SURVIVAL = {
    "time_to_absorption_0": time_until_death([1.0]),
    "step4_0_2": np.linalg.matrix_power(illness(1.0), 4)[0, 2],
}
TRUE_FORECASTS = {
    "one long": asking(
        runs(1, 5000, 0.1, 0.05),
        {"step5_0_0": np.linalg.matrix_power(_TWO, 5)[0, 0]},
        "--steps",
        "2,5,50",
    ),
    "panel": asking(
        runs(200, 8, 0.1, 0.05),
        {"step5_0_0": np.linalg.matrix_power(_TWO, 5)[0, 0]},
        "--steps",
        "5,20",
        "--se",
        "cluster",
    ),
    "blaisdell": asking(blaisdell(5000), {"alpha": 0.027}, "--steps", 4),
    "until death": asking(patients(300, 200), _SURVIVAL, "--steps", 4),
    "the ill drop out": asking(FROM_THE_MODEL["the ill drop out"], _SURVIVAL, "--steps", 4),
    "until death, by bootstrap": asking(
        patients(100, 200), _SURVIVAL, "--steps", 4, "--se", "bootstrap", "--replicates", 100
    ),
    "a way out that is seldom seen": asking(
        may_be_chronic(0.02), {"absorbed_0_2": 1, "absorbed_1_2": 1}
    ),
    "three tied eigenvalues": asking(
        of_matrix(_EQUAL_RATES, 3000), {"relaxation_time": 2.5}, "--describe"
    ),
    "seven tied eigenvalues": asking(
        of_matrix(0.6 * np.eye(8) + 0.05, 5000), {"relaxation_time": 2.5}, "--describe"
    ),
    "no dependence": asking(
        of_matrix(np.full((3, 3), 1 / 3), 2000), {"relaxation_time": 1}, "--describe"
    ),
    "a complex pair": asking(
        of_matrix(0.5 * np.eye(3) + 0.5 * np.roll(np.eye(3), 1, 1), 2000),
        {"relaxation_time": 2},
        "--describe",
    ),
}


def at_lag(design, matrix, lag, *options):
    power, second = (
        np.linalg.matrix_power(matrix, lag),
        np.sort(np.abs(np.linalg.eigvals(matrix)))[-2],
    )
    name = "alpha" if "two-state" in design.model else "p_0_1"
    return asking(
        design, {name: power[0, 1], "timescale": -1 / np.log(second)}, "--lag", lag, *options
    )


LAGS = {
    "lag 10": at_lag(runs(1, 5000, 0.1, 0.05), _TWO, 10),
    "lag 40, beyond the timescale": at_lag(runs(1, 5000, 0.1, 0.05), _TWO, 40),
    "lag 5, in a panel": at_lag(runs(100, 20, 0.1, 0.05), _TWO, 5),
    "lag 3, tied": at_lag(of_matrix(_EQUAL_RATES, 5000), _EQUAL_RATES, 3),
    "lag 10, lumped": asking(lumped(20_000), {"p_0_0": lumped_after(10)}, "--lag", 10),
}


def with_x(design, treated):
    """The first `treated` records have x = 1, which has no effect."""
    return design._replace(draw=lambda rng: (design.draw(rng), treated))


def table_of(drawn):
    paths, treated = drawn
    rows = (f"{k},{int(k < treated)},{state}\n" for k, path in enumerate(paths) for state in path)
    return "id,x,state\n" + "".join(rows)


# Each has its options, and says whether its subjects share one chain.
CLUSTER = "--se", "cluster"
GROUPS = {
    "4 of 60 treated": (with_x(records([20] * 60, 0.15), 4), CLUSTER, False),
    "2 of 60 treated": (with_x(records([20] * 60, 0.15), 2), CLUSTER, False),
    "10 of 60 treated": (with_x(records([20] * 60, 0.15), 10), CLUSTER, False),
    "12 subjects": (with_x(records([60] * 12, 0.15), 6), CLUSTER, False),
    "one chain, by cluster": (with_x(records([20] * 60, 0), 30), CLUSTER, True),
    "chains of their own": (with_x(records([40] * 60, 0.25), 30), (), False),
    "chains that differ a little": (with_x(records([20] * 60, 0.13), 30), (), False),
    "one chain": (with_x(records([20] * 60, 0), 30), (), True),
    "one chain, until death": (with_x(patients(300, 12), 150), (), True),
    "two kinds of patient": (with_x(patients(300, 30, KINDS), 150), (), False),
}
