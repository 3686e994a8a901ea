"""Writes lags.json: deeptime's lagged matrices and implied timescales of the sample data."""

import csv
import json
from itertools import groupby
from pathlib import Path

import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MaximumLikelihoodMSM

SAMPLES = Path(__file__).parents[2] / "sample_data"


def runs(name, column, subject=None):
    with (SAMPLES / name).open() as file:
        rows = list(csv.DictReader(file))
    states = sorted({row[column] for row in rows})
    groups = groupby(rows, lambda row: row.get(subject))
    return [np.array([states.index(row[column]) for row in own]) for _, own in groups]


def at_lag(paths, lag):
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(paths)
    model = MaximumLikelihoodMSM(reversible=False).fit_fetch(counts)
    return {"matrix": model.transition_matrix.tolist(), "timescales": model.timescales().tolist()}


data = {"rain": runs("alofi_rain.csv", "rain"), "panel": runs("panel.csv", "state", "subject")}
found = {name: {lag: at_lag(paths, lag) for lag in (1, 2, 5)} for name, paths in data.items()}
Path(__file__).with_name("lags.json").write_text(json.dumps(found) + "\n")
