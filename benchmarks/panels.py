"""Panels in continuous time, beside R's msm."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import MLPLQL, Row, agree, once, race
from scipy.linalg import expm

MSM = """
suppressMessages(library(msm))
d <- read.csv("{name}")
q <- rbind(c(0, .25, 0, .25), c(.166, 0, .166, .166), c(0, .25, 0, .25), c(0, 0, 0, 0))
f <- msm(state ~ years, subject = PTNUM, data = d, qmatrix = q, deathexact = 4, {covariates}
         control = list(fnscale = 2 * nrow(d), maxit = 10000))
cat(format(f$minus2loglik, digits = 12))
"""
MODEL = "--column state --id PTNUM --time years --continuous --absorbing 4 --fix q_1_3=0,q_3_1=0"


def visits(folder: Path, rows: int) -> str:
    """Ten visits for each subject, and no two gaps alike."""
    name, rng = f"visits{rows}.csv", np.random.default_rng(1)
    if not (folder / name).exists():
        q = np.array([[-0.15, 0.13, 0, 0.02], [0.2, -0.55, 0.3, 0.05], [0, 0.15, -0.35, 0.2]])
        values, axes = np.linalg.eig(q := np.vstack([q, np.zeros(4)]))
        gaps, states = rng.gamma(2, 0.25, (rows // 10, 10)), np.zeros((rows // 10, 10), int)
        for k in range(1, 10):
            p = axes[states[:, k - 1]] * np.exp(values * gaps[:, k, None]) @ np.linalg.inv(axes)
            states[:, k] = (p.cumsum(1)[:, :-1] < rng.random((len(p), 1))).sum(1)
        agree(np.allclose(p[0], expm(q * gaps[0, -1])[states[0, -2]]), name)
        table = np.column_stack([np.arange(rows) // 10, gaps.cumsum(1).ravel(), states.ravel() + 1])
        np.savetxt(folder / name, table, "%d,%.9f,%d", header="PTNUM,years,state", comments="")
    return name


def panels(folder: Path) -> Iterator[Row]:
    once("Rscript -e 'write.csv(msm::cav, \"cav.csv\", row.names = FALSE)'", folder)
    for covariate in ("", "sex", "dage"):
        formula = f"covariates = ~ {covariate}," if covariate else ""
        (folder / "msm.R").write_text(MSM.format(name="cav.csv", covariates=formula))
        job = f"regress --covariates {covariate}" if covariate else "fit"
        command = f"{MLPLQL} {job} cav.csv {MODEL} --exact 4 -q -f json"
        ours, theirs = race(folder, command, "Rscript msm.R")
        gain = float(theirs.output) + 2 * json.loads(ours.output)["objective"]
        agree(-1e-3 < gain < 0.5, job)  # msm stops a little short of the maximum
        kind = {"": "", "sex": ", with a factor", "dage": ", with a number as covariate"}[covariate]
        yield Row(f"`--continuous`, the heart panel{kind}", "msm", ours, theirs)
    fits = (f"{MLPLQL} fit {visits(folder, rows)} {MODEL} -q -f json" for rows in (10**5, 10**6))
    tenth, whole = race(folder, *fits, rounds=3)
    yield Row("`--continuous`, 100,000 visits with distinct gaps", "a million", tenth, whole)
