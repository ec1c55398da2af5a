"""Whether the paper's random-swapping ladder for alanine dipeptide in explicit water can work."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import xtram
from support.output import print_table
from xtram_workflows import analyze, read


def settling(run: Path) -> None:
    analysis = analyze(run)
    result, frame = analysis.results["xtram"], float(analysis.to_dict()["frame_interval"].split()[0])
    found = result.settling
    print(
        f"The energy settles in {found.time * frame:.3g} ps ({found.swaps} swaps, stays of "
        f"{found.stay * frame:.3g} ps)."
    )
    print("Excess energy at every fifth frame, in standard deviations:", found.curve[::5].round(2))
    print("Overlap of neighbours once settled:", np.diag(result.overlap, 1).round(3))
    print(f"Advised stay: {found.advised_stay * frame:.3g} ps.", analysis.verdict, sep="\n")


def overlaps(data: Path) -> None:
    """What equilibrium samples of two neighbours would share, by reweighting the real data to both."""
    recording = read(data, energy_unit="kcal/mol")
    result = xtram.estimate(recording.dataset([0 * one for one in recording.ensembles]), "mbar", errors=False)
    rows = []
    for count in (9, 13, 17, 20, 33):
        weights = np.array([np.concatenate(result.at(temperature=t).weights) for t in np.geomspace(300, 600, count)])
        shared = (weights[1:] * weights[:-1] / (weights[1:] + weights[:-1] + 1e-300)).sum(axis=1)
        rows.append((count, f"{shared[0]:.3f}", f"{shared[-1]:.3f}"))
    print_table(("Temperatures from 300 to 600 K", "Overlap at the cold end", "At the hot end"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=Path, help="the random-swapping folder of alanine_dipeptide.py --preset paper")
    parser.add_argument("--data", type=Path, help="ala2-parallel-tempering.npz")
    given = parser.parse_args()
    if not given.run and not given.data:
        parser.error("give --run, --data or both")
    if given.run:
        settling(given.run)
    if given.data:
        overlaps(given.data)
