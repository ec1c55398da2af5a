"""How often the folding model's melting temperature lies within its interval, against quadrature."""

from __future__ import annotations

import tempfile
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import xtram_workflows
from xtram_systems import FoldingModel

EXACT = brentq(lambda temperature: FoldingModel().populations(temperature)[0] - 0.5, 1.0, 3.0)
SAMPLING = {
    "temperatures": {"min": "1.1 kT", "max": "2.4 kT", "count": 6},
    "length": "1000000 steps",
    "frame_interval": "100 steps",
}


class Outcome(NamedTuple):
    value: float
    is_covered: bool
    status: str


def covered(runs: int) -> list[Outcome]:
    outcomes = []
    for seed in range(runs):
        with tempfile.TemporaryDirectory() as folder:
            xtram_workflows.run({"seed": seed, "system": {"name": "folding-model"}, "sampling": SAMPLING}, folder)
            analysis = xtram_workflows.analyze(folder, define="folded: r < 2.7")
            value, (low, high) = analysis.melting_temperature or (np.nan, (np.nan, np.nan))
            outcomes.append(Outcome(value, bool(low <= EXACT <= high), analysis.verdict.status))
    return outcomes


if __name__ == "__main__":
    values, hits, statuses = zip(*covered(100), strict=True)
    print(f"Exact kT = {EXACT:.4f}, estimated {np.mean(values):.4f} with a scatter of {np.std(values):.4f}.")
    print(f"Of 100 runs, {sum(hits)} are covered and {statuses.count('ok')} are ok.")
