"""How often do intervals from 200 kb of a genome cover the whole genome's value?

python benchmarks/genome_windows.py docs/figures/genome-windows.png
"""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

EXAMPLES = Path("/usr/share/doc/ragout/examples")  # Debian's ragout-examples
GENOMES = {
    "E. coli K-12": EXAMPLES / "E.Coli/references/MG1655-K12.fasta.gz",
    "S. aureus N315": EXAMPLES / "S.Aureus/references/N315.fasta.gz",
}
ERRORS = {"model": [], "10 blocks": ["--se", "block", "--blocks", "10"]}
WINDOW, SHOWN = 200_000, "p_A_G"


def fit(bases: str, options: list[str]) -> dict[str, dict[str, float]]:
    command = [sys.executable, "-m", "mlplql", "fit", "-q", "-f", "json", *options]
    done = subprocess.run(command, input=f">part\n{bases}\n", capture_output=True, text=True)
    return dict(json.loads(done.stdout)["parameters"])


def main(picture: str) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for (name, path), axes in zip(GENOMES.items(), panels, strict=True):
        bases = "".join(gzip.decompress(path.read_bytes()).decode().split("\n")[1:])
        whole = {key: entry["estimate"] for key, entry in fit(bases, []).items()}
        starts = np.arange(0, len(bases) - WINDOW + 1, WINDOW)
        for (kind, options), width, colour in zip(
            ERRORS.items(), (5, 1.2), ["C1", "C0"], strict=True
        ):
            fits = [fit(bases[start : start + WINDOW], options) for start in starts]
            covered = [f[key]["lower"] <= whole[key] <= f[key]["upper"] for f in fits for key in f]
            print(f"{name}, {kind}: {np.mean(covered):.0%} of {len(covered)} intervals cover")
            lower, upper = ([f[SHOWN][side] for f in fits] for side in ("lower", "upper"))
            axes.vlines((starts + WINDOW / 2) / 1e6, lower, upper, colour, lw=width, label=kind)
        axes.axhline(whole[SHOWN], color="black", lw=0.8, label="whole genome")
        axes.set(title=name, xlabel="position, Mb")
    panels[0].set_ylabel("P(A → G), 95% interval")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1])
