"""Panels drawn from a rate matrix by plain simulation of each jump."""

import numpy as np
import pandas as pd

from tests.helpers import SAMPLES

ILLNESS = np.array([[0, 0.2, 0.05], [0.15, 0, 0.3], [0, 0, 0]])
COLUMNS = {"column": "state", "id": "id", "time": "time", "continuous": True}
HEART = [SAMPLES / "heart.csv", "--column", "state", "--id", "patient", "--time", "years"]
HEART += ["--states", "well,mild,severe,dead", "--continuous", "--absorbing", "dead"]
NO_LEAPS = ["--fix", "q_well_severe=0,q_severe_well=0"]


def panel(seed, rates=ILLNESS, subjects=300, span=8.0, exact=(), speed=None, shape=1.0):
    """The states are a, b, c and so on. Visits come at random, about once a unit of time, and end
    with an absorbing state. `exact` are dated entries; `speed(rng, x)` multiplies the rates."""
    rng, rows = np.random.default_rng(seed), []
    for who in range(subjects):
        x, state, now = round(rng.normal(), 3), 0, 0.0
        own = rates * (speed(rng, x) if speed else 1)
        visits = list(np.cumsum(rng.gamma(2, 0.5, int(3 * span))))
        visits = [time for time in visits if time < span] * (exact != "all") + [span]
        rows.append((who, 0.0, 0, x))
        while visits:
            total = own[state].sum()
            now += rng.weibull(shape) / total if total else np.inf
            while visits and visits[0] < now:
                rows.append((who, visits.pop(0), state, x))
                visits = visits if total else []
            if visits:
                state = rng.choice(len(own), p=own[state] / total)
                if exact == "all" or state in exact:
                    rows.append((who, now, state, x))
                    visits = visits if own[state].any() else []
    frame = pd.DataFrame(rows, columns=["id", "time", "state", "x"])
    return frame.assign(state=np.array(list("abcdefghij"))[frame.state])
