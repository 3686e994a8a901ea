"""Multiply each size of each command by ten, and see whether time and memory follow the work.

python benchmarks/sweep.py FOLDER [COMMAND...]
"""

import sys
from collections.abc import Callable
from pathlib import Path

import inputs
import numpy as np
from measure import MLPLQL, once

PANEL = "--column state --id id --time time"
MOST_SECONDS = 60


def dna(records: int, length: int) -> str:
    def made() -> list[bytes]:
        bases = b"".join(inputs.chromosomes(1))
        return list(inputs.fasta(bases[k * length : (k + 1) * length] for k in range(records)))

    return inputs.made(FOLDER, f"dna{records}x{length}.fa", made)


def files(number: int) -> str:
    (FOLDER / "sweep").mkdir(exist_ok=True)
    records = (FOLDER / dna(number, 5000)).read_bytes().split(b">")[1:]
    for k, record in enumerate(records):
        (FOLDER / f"sweep/{number}-{k}.fa").write_bytes(b">" + record)
    return f"sweep/{number}-*.fa"


def sticky(subjects: int, times: int, states: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    moves = (rng.random((subjects, times)) < 0.4) * rng.integers(1, states, (subjects, times))
    return (moves.cumsum(1) + np.arange(subjects)[:, None]) % states


def panel(subjects: int = 2000, states: int = 3, groups: int = 2, covariates: int = 1) -> str:
    """Ten rows for each subject."""
    name, rows = f"panel{subjects}-{states}-{groups}-{covariates}.csv", np.arange(subjects * 10)
    further = np.random.default_rng(2).integers(0, 50, (len(rows), covariates))
    table = [rows // 10, rows % 10, rows // 10 % groups, sticky(subjects, 10, states).ravel()]
    header = ",".join(["id,time,group,state", *(f"x{k}" for k in range(covariates))])
    np.savetxt(
        FOLDER / name, np.column_stack([*table, further]), "%d", ",", header=header, comments=""
    )
    return f"{name} {PANEL}"


def wide(columns: int) -> str:
    name, header = f"wide{columns}.csv", ",".join(f"t{k}" for k in range(columns))
    np.savetxt(FOLDER / name, sticky(1000, columns, 4), "s%d", ",", header=header, comments="")
    return f"{name} --wide"


def chain(states: int) -> str:
    matrix = np.random.default_rng(1).dirichlet(np.ones(states), states)
    np.savetxt(FOLDER / f"chain{states}.csv", matrix, "%.12f", ",")
    return f"--chain chain{states}.csv"


def library(number: int) -> str:
    once(f"{MLPLQL} count {files(number)} --width 4 -q -o library{number}/", FOLDER)
    return f"--chain library{number} --pseudocount 1"


def covariates(number: int) -> str:
    return f"{panel(covariates=number)} --covariates " + ",".join(f"x{k}" for k in range(number))


def grid(cells: int) -> str:
    side, name = round(cells**0.5), f"grid{cells}.npy"
    once(
        f"{MLPLQL} simulate -m ising --grid {side}x{side} --at beta=0.3 --seed 1 -o {name}", FOLDER
    )
    return name


def order(contexts: int) -> str:
    """Two orders more are sixteen times the work on DNA, which is as near to ten as it gets."""
    return f"{dna(1, 10**6)} --order {round(np.log(contexts) / np.log(4))}"


# The command, what is multiplied, its smaller size, and the arguments for a size.
SWEEPS: list[tuple[str, str, int, Callable[[int], str]]] = [
    ("fit", "records", 20_000, lambda n: dna(n, 100)),
    ("fit", "files", 200, files),
    ("fit", "states", 30, lambda n: panel(20_000, states=n)),
    ("fit", "contexts, by `--order`", 100_000, order),
    ("fit", "groups", 50, lambda n: f"{panel(20_000, groups=n)} --by group"),
    ("fit", "steps", 20, lambda n: f"{panel()} --steps 1..{n}"),
    ("fit", "columns", 200, wide),
    ("fit", "lags", 10, lambda n: f"{dna(1, 10**6)} --lag 1..{n}"),
    ("fit", "phases", 30, lambda n: f"{dna(1, 10**6)} --phases {n}"),
    ("fit", "subjects, `--se cluster`", 10_000, lambda n: f"{panel(n)} --se cluster"),
    ("fit", "subjects, `--per-record`", 500, lambda n: f"{panel(n, 4)} --per-record -f tsv"),
    ("fit", "files, `--per-file`", 200, lambda n: f"{files(n)} --per-file -f tsv"),
    ("fit", "states, `--continuous`", 1, lambda n: f"{panel(states=n + 2)} --continuous"),
    ("count", "files, to a folder", 200, lambda n: f"{files(n)} -o counted{n}/"),
    ("compare", "states", 2, lambda n: panel(states=n)),
    ("compare", "groups", 10, lambda n: f"{panel(20_000, groups=n)} --by group"),
    ("check", "records", 2000, lambda n: dna(n, 100)),
    ("check", "states", 3, lambda n: panel(states=n)),
    ("check", "columns", 50, wide),
    ("check", "contexts, by `--order`", 400, order),
    ("score", "records", 20_000, lambda n: f"{dna(n, 100)} {library(20)} -f tsv"),
    ("score", "files", 200, lambda n: f"{files(n)} {library(20)} -f tsv"),
    ("score", "chains", 200, lambda n: f"{dna(2000, 100)} {library(n)} --top 3 -f tsv"),
    ("forecast", "states", 30, chain),
    ("forecast", "steps", 40, lambda n: f"{chain(3)} --steps 1..{n}"),
    ("simulate", "records", 50_000, lambda n: f"{chain(4)} --length 20 --records {n}"),
    ("simulate", "states", 50, lambda n: f"{chain(n)} --length 1000000"),
    ("regress", "subjects", 5000, lambda n: f"{panel(n)} --covariates x0"),
    ("regress", "covariates", 3, covariates),
    ("regress", "levels of a factor", 5, lambda n: f"{panel(groups=n)} --factors group"),
    ("regress", "states", 1, lambda n: f"{panel(states=n + 2)} --covariates x0"),
    ("segment", "symbols", 4_000_000, lambda n: dna(1, n)),
    ("segment", "records", 500, lambda n: f"{dna(n, 1000)} -f bed"),
    ("segment", "segments", 20, lambda n: f"{dna(1, 10**6)} --segments {n}"),
    ("segment", "columns", 200, wide),
    ("segment", "contexts, by `--order`", 400, order),
    ("words", "symbols", 4_000_000, lambda n: dna(1, n)),
    ("words", "states", 15, lambda n: panel(20_000, states=n)),
    ("distance", "sites", 10_000, lambda n: f"{inputs.alignment(FOLDER, 200, n)} -f matrix"),
    ("distance", "sequences", 200, lambda n: f"{inputs.alignment(FOLDER, n, 1000)} -f newick"),
    ("efficiency", "points", 200, lambda n: f"-m symmetric --vary theta=0.1:0.9:{n}"),
    (
        "least-false",
        "points",
        50,
        lambda n: f"-m symmetric --truth two-state --at beta=0.3 --vary alpha=0.1:0.9:{n}",
    ),
    ("study", "replicates", 2000, lambda n: f"{inputs.TYPICAL} --method ml --replicates {n}"),
    ("lattice", "cells", 100_000, grid),
]

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    (FOLDER := Path(sys.argv[1]).resolve()).mkdir(parents=True, exist_ok=True)
    print("| command | what | from | s | MB | ten times: s | MB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for command, what, size, arguments in SWEEPS:
        if command in sys.argv[2:] or what in sys.argv[2:] or not sys.argv[2:]:
            lines = (f"{MLPLQL} {command} {arguments(n)} -q" for n in (size, 10 * size))
            guard = f"timeout {MOST_SECONDS} {{}} > /dev/null || [ $? = 124 ]"
            found = [once(guard.format(line), FOLDER) for line in lines]
            cells = " | ".join(f"{own.seconds:.1f} | {own.megabytes:.0f}" for own in found)
            print(f"| `{command}` | {what} | {size:,} | {cells} |", flush=True)
