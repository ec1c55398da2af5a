"""Flattening against other routes: a proline against umbrella sampling, and four alanines against REMD."""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

from support.output import cell, print_table
from xtram_workflows import analyze, run, status

COMMON = {"timestep": "4 fs", "temperatures": "300 K"}
IMPROPER = ["resname ACE and name CH3", "resname ACE and name O", "resname PRO and name CD", "resname PRO and name CA"]
CIRCLE = {"min": "-180 deg", "max": "180 deg"}
# A proline's ψ is slow too. Without windows of its own, the cis walkers keep the basin that they started in.
WINDOWS = [
    {"dihedral": IMPROPER, "centers": CIRCLE | {"count": 24}, "force_constant": "250 kJ/mol/rad^2"},
    {"dihedral": "psi2", "centers": CIRCLE | {"count": 12}, "force_constant": "50 kJ/mol/rad^2"},
]
CIS, HELICAL = (
    "-90 deg < omega1 < 90 deg",
    "-120 deg < psi3 < 50 deg and -120 deg < psi4 < 50 deg and phi3 < 0 and phi4 < 0",
)
LEFT = "0 deg < phi3 < 120 deg"
# name -> (sequence, sampling, the states that are reported)
ROUTES = {
    "proline-flattened": (
        "ACE-PRO-NME",
        {"flatten": ["prolines", "backbone"], "length": "2 ns", "walkers": 2},
        {"cis": CIS},
    ),
    "proline-umbrella": (
        "ACE-PRO-NME",
        {"umbrella": WINDOWS, "length": "60 ps", "equilibration": "5 ps"},
        {"cis": CIS},
    ),
    "alanines-flattened": (
        "ACE-ALA-ALA-ALA-ALA-NME",
        {"flatten": "backbone", "length": "2.5 ns"},
        {"helical": HELICAL, "left": LEFT},
    ),
    "alanines-remd": (
        "ACE-ALA-ALA-ALA-ALA-NME",
        {"temperatures": {"min": "300 K", "max": "600 K"}, "length": "2.5 ns"},
        {"helical": HELICAL, "left": LEFT},
    ),
}


def isomerisations(analysis) -> int:
    """From within 20° of cis to within 20° of trans, or back."""
    angles = [np.abs(values) for values in analysis.coordinate("omega1")]
    return sum(np.count_nonzero(np.diff(own[(own < 20) | (own > 160)] < 90)) for own in angles)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(ROUTES), help=f"of {', '.join(ROUTES)}")
    parser.add_argument("--out", type=Path, default=Path("results/flattening"))
    given, rows = parser.parse_args(), []
    for name in given.names:
        sequence, sampling, states = ROUTES[name]
        study = {"seed": 1, "system": {"sequence": sequence, "hydrogen_mass": "3 amu"}, "sampling": COMMON | sampling}
        folder = run(study, given.out / name, progress=True)
        analysis, state = analyze(folder, define=states), status(folder)
        ns = state.steps * state.walkers * 4e-6
        for label, value, ends in zip(states, analysis.populations, analysis.intervals, strict=False):
            cost = (np.ptp(special.logit(ends)) / 2 / 2.09) ** 2 * ns
            crossings = isomerisations(analysis) if label == "cis" else ""
            rows.append(
                (
                    name,
                    len(state.temperatures),
                    f"{ns:.3g}",
                    label,
                    cell(value, ends),
                    f"{cost:.2g}",
                    crossings,
                    analysis.verdict.status,
                )
            )
    print_table(("Route", "Ensembles", "ns", "State", "Population", "Cost", "Crossings", "Verdict"), rows)


if __name__ == "__main__":
    main()
