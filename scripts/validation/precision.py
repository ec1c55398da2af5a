"""How often the interval covers in model runs that stop at a precision, and how long they run."""

from __future__ import annotations

import tempfile
from typing import NamedTuple

import numpy as np

import xtram_workflows
from xtram_systems import DoubleWell, FoldingModel

CASES = {"double-well": (DoubleWell(), (1.0, 10.0, 4), 0.003), "folding-model": (FoldingModel(), (1.5, 2.4, 3), 0.08)}


class Outcome(NamedTuple):
    is_covered: bool
    steps: int


def stopped_runs(name: str, runs: int) -> list[Outcome]:
    model, (low, high, count), precision = CASES[name]
    sampling = {
        "temperatures": {"min": f"{low} kT", "max": f"{high} kT", "count": count},
        "length": "1e8 steps",
        "frame_interval": "100 steps",
        "precision": precision,
    }
    outcomes = []
    for seed in range(runs):
        with tempfile.TemporaryDirectory() as folder:
            xtram_workflows.run({"seed": seed, "system": {"name": name}, "sampling": sampling}, folder)
            ends = xtram_workflows.analyze(folder).intervals[0]
            outcomes.append(
                Outcome(bool(ends[0] <= model.populations(low)[0] <= ends[1]), xtram_workflows.status(folder).steps)
            )
    return outcomes


if __name__ == "__main__":
    for case in CASES:
        hits, steps = zip(*stopped_runs(case, 100), strict=True)
        print(
            f"{case}: {sum(hits)} of 100 are covered, after {np.quantile(steps, [0.05, 0.5, 0.95]).round()} steps.",
            flush=True,
        )
