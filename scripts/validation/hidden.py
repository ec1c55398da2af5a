"""Umbrella windows along one coordinate, beside a second that is slow: whether the verdict sees it."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

from support.metadynamics import THERMAL
from support.output import print_table
from xtram_workflows import Analysis, analyze

CENTERS, STIFFNESS = np.linspace(-1.4, 1.4, 12), 30.0  # the second in kT
FRAMES, STEPS_PER_FRAME = 1000, 5
# name -> (the barrier along y, how strongly y goes with x), both in kT
CASES = {
    "Fast": (2, 1.0),
    "Slow": (6, 1.0),
    "Hardly ever crossed": (8, 1.0),
    "Slow, and of no consequence": (6, 0.0),
    "Hardly ever crossed, and of no consequence": (8, 0.0),
}


def potential(x: np.ndarray, y: np.ndarray, barrier: float, coupling: float) -> np.ndarray:
    return 4 * (x**2 - 1) ** 2 + 0.5 * x + barrier * (y**2 - 1) ** 2 - coupling * x * y


def exact_right(barrier: float, coupling: float) -> float:
    grid = np.linspace(-2.5, 2.5, 1000)
    return special.softmax(-potential(grid[:, None], grid, barrier, coupling))[grid > 0].sum()


def simulate(runs: int, barrier: float, coupling: float, seed: int) -> np.ndarray:
    """(runs, windows, frames, 2) by Metropolis steps. Every window starts in the same well of y."""
    rng = np.random.default_rng(seed)
    here = np.stack([np.tile(CENTERS, (runs, 1)), -np.ones((runs, len(CENTERS)))])

    def reduced(point: np.ndarray) -> np.ndarray:
        return potential(*point, barrier, coupling) + STIFFNESS / 2 * (point[0] - CENTERS) ** 2

    frames = []
    for _ in range(FRAMES):
        for _ in range(STEPS_PER_FRAME):
            trial = here + rng.normal(0, 0.25, here.shape)
            here = np.where(np.log(rng.random(here.shape[1:])) < reduced(here) - reduced(trial), trial, here)
        frames.append(here)
    return np.transpose(frames, (2, 3, 0, 1))


def analysed(windows: np.ndarray, folder: Path, columns: str = "xy") -> Analysis:
    """From PLUMED's files, in which y is printed or not."""
    for number, frames in enumerate(windows):
        table = np.column_stack([np.arange(len(frames)), frames[:, : len(columns)]])
        (folder / str(number)).mkdir(exist_ok=True)
        np.savetxt(folder / f"{number}/COLVAR", table, header=f"! FIELDS time {' '.join(columns)}", comments="#")
    lines = (f"{number}/COLVAR {center} {STIFFNESS * THERMAL}\n" for number, center in enumerate(CENTERS))
    (folder / "metadata.txt").write_text("".join(lines))
    hints = {"temperature": "300 K", "energy_unit": "kJ/mol", "column": "x"}
    return analyze(folder / "metadata.txt", define="right: x > 0", **hints)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    given, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name, landscape in CASES.items():
            exact, counts = exact_right(*landscape), np.zeros((2, 2), int)
            for windows in simulate(given.runs, *landscape, given.seed):
                for count, columns in zip(counts, ("x", "xy"), strict=True):
                    analysis = analysed(windows, Path(folder), columns)
                    low, high = analysis.intervals[0]
                    count += (analysis.verdict.status == "ok") * np.array([1, not low <= exact <= high])
            rows.append((name, *counts.ravel()))
    print_table((f"Of {given.runs} runs", 'Without y: "ok"', "and missed", 'With y: "ok"', "and missed"), rows)


if __name__ == "__main__":
    main()
