"""How often the intervals of the two slowest timescales cover those of a Markov chain."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

import xtram
from support.chains import DESIGNS, exact_timescales, sampled
from support.output import print_table


def coverage(design: str, runs: int, method: str = "xtram") -> np.ndarray:
    ends = np.array(
        [xtram.estimate(data, method).timescales(0, 2).interval for data in sampled(design, runs, frames=10_000)]
    )
    exact = exact_timescales()[:2]
    return ((ends[..., 0] <= exact) & (exact <= ends[..., 1])).sum(axis=0)


if __name__ == "__main__":
    rows = [(design, *coverage(design, 100), *coverage(design, 100, "tram")) for design in DESIGNS]
    print_table(("Of 100 runs", "Slowest", "Second", "Slowest, with TRAM", "Second"), rows)
