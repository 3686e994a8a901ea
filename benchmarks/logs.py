"""An event log, in which the rows of many users are interleaved: from a file, and from a frame."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import MLPLQL, PYTHON, Row, Timing, agree, race

ROWS, USERS = 10_000_000, 500_000
PAGES = ["account", "cart", "checkout", "help", "home", "product", "reviews", "search"]
BY_PANDAS = (
    "d = d.sort_values(['user', 'time']); "
    "n = pd.crosstab(d.groupby('user').page.shift(), d.page).values.ravel().tolist()"
)
BY_US = (
    "n = mlplql.Counts.from_frame(d, column='page', id='user', time='time', width=2)"
    ".windows().ravel().tolist()"
)


def _made(folder: Path) -> None:
    import pandas as pd

    if (folder / "log.parquet").exists():
        return
    rng = np.random.default_rng(1)
    seconds = np.cumsum(rng.integers(1, 6, ROWS)).astype("m8[s]")
    log = pd.DataFrame(
        {
            "time": np.datetime64("2024-01-01T00:00:00") + seconds,
            "user": "u" + pd.Series(rng.integers(USERS, size=ROWS) * 7919).astype(str),
            "page": pd.Series(PAGES).take(rng.integers(len(PAGES), size=ROWS)).values,
        }
    )
    log.to_csv(folder / "log.csv", index=False)
    log.sample(frac=1, random_state=1).to_csv(folder / "shuffled.csv", index=False)
    log.to_parquet(folder / "log.parquet")


def log(folder: Path) -> Iterator[Row]:
    _made(folder)
    for job, name, read in (
        ("a log of 10 million rows, with `--id` and `--time`", "log.csv", "read_csv"),
        ("the same, shuffled", "shuffled.csv", "read_csv"),
        ("the same, as Parquet", "log.parquet", "read_parquet"),
    ):
        ours, theirs = race(
            folder,
            f"{MLPLQL} fit {name} --column page --id user --time time -q -f json",
            f"{PYTHON} -c \"import pandas as pd; d = pd.{read}('{name}'); {BY_PANDAS}; print(n)\"",
            rounds=3,
        )
        pairs = np.reshape(json.loads(theirs.output), (len(PAGES), -1))
        agree(np.allclose(json.loads(ours.output)["matrix"], pairs / pairs.sum(1)[:, None]), name)
        yield Row(job, "pandas", ours, theirs)

    load = "import time, mlplql, pandas as pd; d = pd.read_parquet('log.parquet'); t = time.time()"
    commands = (
        f'{PYTHON} -c "{load}; {job}; print([time.time() - t, n])"' for job in (BY_US, BY_PANDAS)
    )
    (ours, found), (theirs, expected) = (
        json.loads(t.output) for t in race(folder, *commands, rounds=1)
    )
    agree(found == expected, "the data frame")
    timings = (Timing(seconds, np.nan, "") for seconds in (ours, theirs))
    yield Row("the same, from a `DataFrame` in memory", "pandas", *timings)
