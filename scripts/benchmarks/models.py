"""Batched runs of the model systems, through the driver and onto disk, beside a bare compiled loop."""

from __future__ import annotations

import math
import tempfile
import time

import numba
import numpy as np

import xtram_workflows
from support.model_runs import Experiment
from support.output import print_table

RUNS = 100
CASES = {
    "Double well, 2 solvent particles, PT": Experiment(2, "remd", (1, 10, 4), 4e5),
    "Double well, 50 solvent particles, RS": Experiment(50, "random-swapping", (1, 15, 6), 3e5, 1000),
    "Folding model, PT": Experiment(None, "remd", (1.1, 1.7, 6), 3e5),
}


@numba.njit
def bare_loop(x: np.ndarray, steps: int, folding: bool, rng: np.random.Generator) -> float:
    """One walker at kT = 1.1, with nothing recorded."""
    v, decay = np.zeros_like(x), math.exp(-0.01)
    push = math.sqrt(1.1 * (1 - decay**2))
    for _ in range(steps):
        stiffness, first = -2.0, 0.0
        if folding:
            r = math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2 + x[3] ** 2 + x[4] ** 2)
            stiffness = (5 * (r - 3) if r < 3 else (6.5 - 1.5 * r) * (r - 3)) / r
        else:
            first = (10 if x[0] < 0 else 15) * (x[0] if abs(x[0]) < 1 else math.copysign(2, x[0]) - x[0])
        for axis in range(len(x)):
            before = v[axis] + 0.01 * (stiffness * x[axis] if folding or axis else first)
            v[axis] = decay * before + push * rng.standard_normal()
            x[axis] += 0.005 * (before + v[axis])
    return x[0]


def speeds(experiment: Experiment) -> tuple[float, float]:
    x, steps = np.ones(5 if experiment.solvent is None else 1 + experiment.solvent), 3_000_000
    begun = time.perf_counter()
    bare_loop(x, steps, experiment.solvent is None, np.random.Generator(np.random.SFC64(0)))
    middle = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        xtram_workflows.run(experiment.study(RUNS, 0), folder)
        return steps / (middle - begun), RUNS * experiment.steps / (time.perf_counter() - middle)


if __name__ == "__main__":
    # The best of three leaves out the round that compiles.
    best = {name: np.max([speeds(experiment) for _ in range(3)], axis=0) for name, experiment in CASES.items()}
    rows = [
        (name, f"{ours / bare:.2f}×", f"{ours / 1e6:.0f} against {bare / 1e6:.0f}")
        for name, (bare, ours) in best.items()
    ]
    print_table(
        (f"{RUNS} runs on one core, a frame every 10 steps", "Against a bare loop", "Million steps a second"), rows
    )
