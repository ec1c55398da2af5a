"""The errors of xTRAM and TRAM on the same runs of the calibration's random problems."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

import xtram
from support.designs import DESIGNS, draw_problem
from support.output import print_table
from validation.calibration import Questions

PROBLEMS = 150


def errors(design: str, number: int) -> list[float]:
    """Of the log odds of one side of a barrier. NaN where a method refuses, or the run never left that side."""
    rng = np.random.default_rng([DESIGNS.index(design), number])
    problem = draw_problem(design, False, rng)
    questions, (data, _, energies) = Questions(problem, rng), problem.sample(rng)
    exact = questions.p[np.isin(problem.state_of, questions.group)].sum()
    try:
        results = [xtram.estimate(data, method, errors=False) for method in ("xtram", "tram")]
        found = [questions.target(result, energies).grouped([questions.group]).value[0] for result in results]
    except xtram.InputError:
        return [np.nan, np.nan]
    return [abs(special.logit(one) - special.logit(exact)) if 0 < one < 1 - 1e-12 else np.nan for one in found]


def row(name: str, found: np.ndarray) -> tuple[object, ...]:
    found = found[np.isfinite(found).all(axis=1)]
    medians, tails = np.quantile(found, [0.5, 0.9], axis=0)
    closer = np.mean(found[:, 1] < found[:, 0])
    return name, len(found), *(f"{one:.3f}" for one in (*medians, *tails)), f"{100 * closer:.0f} %"


if __name__ == "__main__":
    by_design = {design: np.array([errors(design, number) for number in range(PROBLEMS)]) for design in DESIGNS}
    by_design["all"] = np.concatenate(list(by_design.values()))
    header = "Design", "Runs", "Median: xTRAM", "TRAM", "Ninth decile: xTRAM", "TRAM", "TRAM is closer"
    print_table(header, [row(*item) for item in by_design.items()])
