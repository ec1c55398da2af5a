"""Biased alanine dipeptide in implicit water by several routes, which must agree. About five minutes on two cores."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

from support.output import cells, print_table
from xtram_workflows import analyze, run

LADDER = {"min": "300 K", "max": "600 K", "count": 4}
WINDOWS = {"min": "-180 deg", "max": "180 deg", "count": 12}
ROUTES = {
    "remd": {"temperatures": LADDER, "length": "10 ns", "swap_interval": "1 ps"},
    "random-swapping": {
        "protocol": "random-swapping",
        "temperatures": LADDER,
        "length": "10 ns",
        "swap_interval": "10 ps",
    },
    "umbrella": {
        "temperatures": "300 K",
        "length": "1 ns",
        "umbrella": {"dihedral": "psi", "centers": WINDOWS, "force_constant": "60 kJ/mol/rad^2"},
    },
    "solute-tempering": {"temperatures": "300 K", "length": "7.5 ns", "solute_tempering": {"temperatures": LADDER}},
    # Hotter, since the run above crosses the barrier in ψ only a few dozen times.
    "hot-solute-tempering": {
        "temperatures": "300 K",
        "length": "6 ns",
        "timestep": "4 fs",
        "solute_tempering": {"temperatures": LADDER | {"max": "800 K"}},
    },
}


def simulate(name: str, out: Path) -> Path:
    system = {"name": "alanine-dipeptide"} | ({"hydrogen_mass": "3 amu"} if "timestep" in ROUTES[name] else {})
    run({"seed": 1, "system": system, "sampling": ROUTES[name] | {"repeats": 4}}, out / name, progress=True)
    return out / name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/validate"))
    out, rows = parser.parse_args().out, []
    for name in ROUTES:
        folder = simulate(name, out)
        for states, options in {"basins": {}, "tica": {"groups": "basins"}}.items():
            analysis = analyze(folder, temperature="300 K", states=states, **options)
            rows.append((name, states, *cells(analysis), analysis.verdict.status))
    print_table(("Route", "States", "I", "II", "III", "IV", "Verdict"), rows)


if __name__ == "__main__":
    main()
