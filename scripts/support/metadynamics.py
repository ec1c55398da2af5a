"""Many independent metadynamics runs of a particle in a double well, written as PLUMED writes them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import integrate

THERMAL = 0.00831446261815324 * 300  # kJ/mol
_GRID = np.linspace(-2.5, 2.5, 251)
_STEP, _STRIDE = 0.002, 20  # of overdamped dynamics with a diffusion constant of 1, and between two frames
_EDGE = np.exp(-6.25)


def potential(x: np.ndarray) -> np.ndarray:
    """In kT, with a barrier of about 10."""
    return 8 * (x**2 - 1) ** 2 + 1.5 * x


def exact_right() -> float:
    """The population of x > 0."""
    left, right = (integrate.quad(lambda x: np.exp(-potential(x)), *ends)[0] for ends in ((-3, 0), (0, 3)))
    return right / (left + right)


@dataclass(frozen=True)
class Runs:
    """``positions`` and ``biases`` are (runs, frames, walkers, axes), and ``heights`` are those of hills, in kJ/mol."""

    positions: np.ndarray
    biases: np.ndarray
    heights: np.ndarray
    pace: int
    width: float
    factor: float

    def write(self, run: int, folder: Path, *, names: str = "x", with_bias: bool = True) -> Path:
        """COLVAR and HILLS, numbered for several walkers. Several axes have a parallel bias, and hills each."""
        frames, walkers, axes = self.positions.shape[1:]
        times, hills = np.arange(frames, dtype=float), slice(self.pace, None, self.pace)
        for walker in range(walkers):
            suffix, own = f".{walker}" * (walkers > 1), self.positions[run, :, walker]
            felt = -THERMAL * np.log(np.exp(-self.biases[run, :, walker] / THERMAL).mean(axis=1))
            header = f"! FIELDS time {' '.join(names)}{(' pb.bias' if axes > 1 else ' metad.bias') * with_bias}"
            np.savetxt(
                folder / f"COLVAR{suffix}",
                np.column_stack([times, own, *[felt] * with_bias]),
                "%.6f",
                header=header,
                comments="#",
            )
            for axis, name in enumerate(names):
                written = self.heights[run, hills, walker, axis] / (1 - 1 / self.factor if self.factor > 1 else 1)
                rows = np.broadcast_arrays(times[hills], own[hills, axis], self.width, written, self.factor)
                header = f"! FIELDS time {name} sigma_{name} height biasf\n! SET kerneltype stretched-gaussian"
                np.savetxt(
                    folder / f"HILLS{f'_{name}' * (axes > 1)}{suffix}",
                    np.column_stack(rows),
                    "%.10g",
                    header=header,
                    comments="#",
                )
        return folder


def simulate(
    runs: int,
    frames: int,
    *,
    seed: int = 0,
    walkers: int = 1,
    axes: int = 1,
    pace: int = 5,
    height: float = 1.2,
    factor: float = 10.0,
) -> Runs:
    """Metropolis moves, which sample a fixed bias exactly. Walkers share a bias. A ``factor`` of 1 is not tempered."""
    rng, width = np.random.default_rng(seed), 0.12
    x, grids = np.full((runs, walkers, axes), -1.0), np.zeros((runs, axes, len(_GRID)))
    run, axis = np.arange(runs)[:, None, None], np.arange(axes)
    positions, biases, heights = (np.zeros((runs, frames, walkers, axes)) for _ in range(3))

    def bias(points: np.ndarray) -> np.ndarray:
        place = (np.clip(points, -2.4, 2.4) - _GRID[0]) / (_GRID[1] - _GRID[0])
        below = place.astype(int)
        return grids[run, axis, below] * (below + 1 - place) + grids[run, axis, below + 1] * (place - below)

    def energy(points: np.ndarray) -> np.ndarray:
        return potential(points).sum(axis=2) - np.log(np.exp(-bias(points) / THERMAL).sum(axis=2))

    for frame in range(frames):
        positions[:, frame], biases[:, frame] = x, bias(x)
        if frame and frame % pace == 0:
            shares = np.exp(-biases[:, frame] / THERMAL)
            tempering = shares ** (1 / (factor - 1)) if factor > 1 else 1.0
            heights[:, frame] = height * tempering * shares / shares.sum(axis=2, keepdims=True)
            shapes = np.maximum(np.exp(-0.5 * ((_GRID - x[..., None]) / width) ** 2) - _EDGE, 0) / (1 - _EDGE)
            grids += (heights[:, frame, ..., None] * shapes).sum(axis=1)
        now = energy(x)
        for _ in range(_STRIDE):
            trial = x + rng.normal(0, np.sqrt(2 * _STEP), x.shape)
            there = energy(trial)
            accepted = there - now < rng.standard_exponential(now.shape)
            x, now = np.where(accepted[..., None], trial, x), np.where(accepted, there, now)
    return Runs(positions, biases, heights, pace, width, factor)
