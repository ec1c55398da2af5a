"""Bias, coverage of the 95 % intervals and the verdict, over many runs of systems with exact answers."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

import xtram
from support.model_runs import Experiment, over_runs
from support.output import print_table

# name -> (experiment, runs)
CASES = {
    "Double well (2), PT, 3e4 steps a walker": (Experiment(2, "remd", (1, 10, 4), 1.2e5), 200),
    "Double well (2), PT, 3e5 steps a walker": (Experiment(2, "remd", (1, 10, 4), 1.2e6), 200),
    "Double well (2), ST, 1e6 steps": (Experiment(2, "simulated-tempering", (1, 10, 4), 1e6), 200),
    "Folding model, PT, 1e6 steps a walker": (Experiment(None, "remd", (1.1, 1.7, 6), 6e6, frame=100), 200),
    "Double well (50), RS every 1000 steps, 3e6 steps": (Experiment(50, "random-swapping", (1, 15, 6), 3e6, 1000), 100),
    "Double well (50), RS every 100 steps, 3e6 steps": (Experiment(50, "random-swapping", (1, 15, 6), 3e6, 100), 100),
    "Folding model, RS every 1000 steps, 3e6 steps": (
        Experiment(None, "random-swapping", (1.1, 1.7, 4), 3e6, 1000),
        100,
    ),
    "Folding model, RS every 100 steps, 3e6 steps": (Experiment(None, "random-swapping", (1.1, 1.7, 4), 3e6, 100), 100),
}


def judge(experiment: Experiment, data: xtram.Dataset) -> tuple[float, bool, bool, bool]:
    """Estimate over exact; whether the intervals cover the population and the top free energy; whether it is "ok"."""
    result, (coldest, hottest, _) = xtram.estimate(data), experiment.ladder
    (value,), ((low, high),) = result.at(ensemble=0).grouped([[experiment.rare_state]])
    free_energy, ends = (
        experiment.model.free_energy(hottest) - experiment.model.free_energy(coldest),
        result.free_energy_intervals[-1],
    )
    return (
        value / experiment.exact,
        low <= experiment.exact <= high,
        ends[0] <= free_energy <= ends[1],
        result.verdict.status == "ok",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run just the cases with this in their name")
    only, rows = parser.parse_args().only, []
    for name, (experiment, runs) in CASES.items():
        if only in name:
            ratios, covered, free_covered, ok = np.array(over_runs(experiment, runs, judge)).T
            misled = int((ok * ((ratios > 2) | (ratios < 0.5))).sum())
            shares = (f"{100 * part.mean():.3g} %" for part in (covered, free_covered, 1 - ok))
            rows.append((name, runs, f"{np.median(ratios):.2f}", *shares, misled))
    header = (
        "Case",
        "Runs",
        "Median / exact",
        "Population covered",
        "Free energy covered",
        "Flagged",
        '2× off and "ok"',
    )
    print_table(header, rows)


if __name__ == "__main__":
    main()
