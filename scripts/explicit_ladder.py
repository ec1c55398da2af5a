"""Whether the paper's random-swapping ladder for alanine dipeptide in explicit water can work.

Both the settling time and the overlap are local, so this runs a few neighbouring rungs of the ladder at its cold end,
where the heat capacity is largest and the overlap least.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import xtram
from _shared import print_table
from xtram_workflows import read, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=13, help="temperatures of the whole ladder from 300 to 600 K")
    parser.add_argument("--rungs", type=int, default=2, help="how many of them to run")
    parser.add_argument("--length", default="100 ps")
    parser.add_argument("--out", type=Path, default=Path("results/explicit-ladder"))
    parser.add_argument("--data", type=Path, help="ala2-parallel-tempering.npz, for the overlap along whole ladders")
    given = parser.parse_args()
    if given.data:
        whole_ladders(given.data)
        return
    sampling = {
        "protocol": "random-swapping",
        "temperatures": [f"{t} K" for t in np.geomspace(300, 600, given.count)[: given.rungs]],
        "length": given.length,
        "swap_interval": "5 ps" if given.rungs == 2 else "10 ps",  # two rungs trade at every other attempt
        "frame_interval": "0.1 ps",
        "equilibration": "5 ps",
        "density_equilibration": "10 ps",
    }
    study = {"seed": 1, "system": {"name": "alanine-dipeptide", "solvent": "explicit"}, "sampling": sampling}
    recording = read(run(study, given.out, progress=True))
    result = xtram.estimate(recording.dataset([0 * path for path in recording.ensembles]))
    settling = result.settling
    print(f"The energy settles in {settling.time / 10} ps ({settling.swaps} swaps, stays of {settling.stay / 10} ps).")
    print("Excess energy every 0.5 ps, in standard deviations:", settling.curve[::5].round(2))
    print("Overlap of neighbours once settled:", np.diag(result.overlap, 1).round(3))
    print(f"Advised stay: {settling.advised_stay / 10} ps. Verdict, with frames 0.1 ps apart:", result.verdict)


def whole_ladders(path: Path) -> None:
    """The overlap that equilibrium samples of two neighbours would have, by reweighting the real data to both."""
    recording = read(path, energy_unit="kcal/mol")
    result = xtram.estimate(recording.dataset([0 * one for one in recording.ensembles]), "mbar", errors=False)
    rows = []
    for count in (13, 17, 20, 33):
        weights = np.array([np.concatenate(result.at(temperature=t).weights) for t in np.geomspace(300, 600, count)])
        overlaps = (weights[1:] * weights[:-1] / (weights[1:] + weights[:-1] + 1e-300)).sum(axis=1)
        rows.append((count, f"{overlaps[0]:.3f}", f"{overlaps[-1]:.3f}"))
    print_table(("Temperatures", "Overlap at 300 K", "At 600 K"), rows)


if __name__ == "__main__":
    main()
