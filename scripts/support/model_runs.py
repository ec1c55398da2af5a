"""Many independent runs of a model system, and each estimator's error against the number of steps."""

from __future__ import annotations

import multiprocessing
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import xtram
import xtram_workflows
from xtram_systems import DoubleWell, FoldingModel

_BATCH_FRAMES = 10_000_000


@dataclass(frozen=True)
class Experiment:
    """``steps`` is the total over all walkers of one run. ``solvent`` is None for the folding model.

    Random swapping has one walker, or with ``trading`` one for each temperature.
    """

    solvent: int | None
    protocol: str
    ladder: tuple[float, float, int]
    steps: float
    swap: int = 100
    frame: int = 10
    trading: bool = False

    @property
    def model(self) -> DoubleWell | FoldingModel:
        return FoldingModel() if self.solvent is None else DoubleWell(self.solvent)

    @property
    def rare_state(self) -> int:
        return int(self.solvent is None)

    @property
    def exact(self) -> float:
        return float(self.model.populations(self.ladder[0])[self.rare_state])

    @property
    def walkers(self) -> int:
        return self.ladder[2] if self.protocol == "remd" or self.trading else 1

    def study(self, repeats: int, batch: int) -> dict[str, Any]:
        low, high, count = self.ladder
        sampling = {
            "protocol": self.protocol,
            "temperatures": {"min": f"{low} kT", "max": f"{high} kT", "count": count},
            "length": f"{round(self.steps / self.walkers / self.frame) * self.frame} steps",
            "swap_interval": f"{self.swap} steps",
            "frame_interval": f"{self.frame} steps",
            "repeats": repeats,
        }
        if self.protocol != "remd":
            sampling["walkers"] = self.walkers
        if self.protocol == "simulated-tempering":
            sampling["weights"] = "exact"
        system = (
            {"name": "folding-model"}
            if self.solvent is None
            else {"name": "double-well", "solvent_particles": self.solvent}
        )
        return {"seed": zlib.crc32(f"{self} {batch}".encode()), "system": system, "sampling": sampling}


def over_runs(experiment: Experiment, runs: int, evaluate: Callable[[Experiment, xtram.Dataset], Any]) -> list[Any]:
    """``evaluate`` on each of ``runs`` independent runs, in batches over all cores."""
    cores = os.cpu_count() or 1
    batches = min(runs, cores * int(np.ceil(runs * experiment.steps / experiment.frame / _BATCH_FRAMES / cores)))
    sizes = [len(share) for share in np.array_split(range(runs), batches)]
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        return [
            one for batch in pool.map(partial(_batch, experiment, evaluate), sizes, range(batches)) for one in batch
        ]


def _batch(
    experiment: Experiment, evaluate: Callable[[Experiment, xtram.Dataset], Any], size: int, batch: int
) -> list[Any]:
    return [evaluate(experiment, data) for data in _datasets(experiment, size, batch)]


def _datasets(experiment: Experiment, repeats: int, batch: int) -> Iterator[xtram.Dataset]:
    with tempfile.TemporaryDirectory() as folder:
        xtram_workflows.run(experiment.study(repeats, batch), folder)
        recording = xtram_workflows.read(folder)
    protocol = "random-swapping" if experiment.protocol == "random-swapping" else "equilibrium"
    for start in range(0, repeats * experiment.walkers, experiment.walkers):
        arrays = (
            part[start : start + experiment.walkers]
            for part in (recording.states, recording.ensembles, recording.energies)
        )
        yield xtram.Dataset.from_temperatures(*arrays, recording.temperatures, "reduced", protocol)


@dataclass(frozen=True)
class Curve:
    """``errors`` is (runs, steps): the relative error of the rare state's population at the lowest temperature."""

    steps: np.ndarray
    errors: np.ndarray

    def steps_to(self, level: float) -> float:
        """From when on the mean error stays below ``level``. Infinite if the runs end before that."""
        mean = self.errors.mean(axis=0)
        above = np.flatnonzero(mean > level)
        if not len(above) or above[-1] == len(mean) - 1:
            return np.inf if len(above) else float(self.steps[0])
        pair = slice(above[-1] + 1, above[-1] - 1 if above[-1] else None, -1)
        return float(np.exp(np.interp(np.log(level), np.log(mean[pair]), np.log(self.steps[pair]))))

    def resampled(self, rng: np.random.Generator) -> Curve:
        return Curve(self.steps, self.errors[rng.integers(len(self.errors), size=len(self.errors))])


def curves(experiment: Experiment, runs: int, first: float, estimators: dict[str, dict[str, Any]]) -> dict[str, Curve]:
    """A curve from ``first`` steps on for each entry of ``estimators``, which holds keywords of ``xtram.estimate``."""
    steps = np.geomspace(first, experiment.steps, 1 + round(4 * np.log10(experiment.steps / first)))
    errors = np.array(over_runs(experiment, runs, partial(_errors, steps, estimators)))
    return {name: Curve(steps, errors[:, number]) for number, name in enumerate(estimators)}


def _errors(
    steps: np.ndarray, estimators: dict[str, dict[str, Any]], experiment: Experiment, data: xtram.Dataset
) -> Any:
    rows = []
    for options in estimators.values():
        fractions, groups = np.minimum(steps / experiment.steps, 1), [[experiment.rare_state]]
        found = xtram.convergence(data, fractions, ensemble=0, groups=groups, errors=False, **options).populations[:, 0]
        # A run too short for any estimate has only its starting state to go by.
        rows.append(np.abs(np.nan_to_num(found, nan=1 - experiment.rare_state) / experiment.exact - 1))
    return rows


def gain(slow: Curve, fast: Curve, level: float) -> str:
    """The ratio of the steps to reach a mean error, with a 95 % interval from resampling the runs."""
    if np.isinf(fast.steps_to(level)):
        return "never reaches it"
    if np.isinf(slow.steps_to(level)):
        return f"over {slow.steps[-1] / fast.steps_to(level):.3g}×"
    rng = np.random.default_rng(0)
    ratios = [
        min(slow.resampled(rng).steps_to(level), slow.steps[-1]) / fast.resampled(rng).steps_to(level)
        for _ in range(400)
    ]
    low, high = np.quantile(ratios, [0.025, 0.975])
    return f"{slow.steps_to(level) / fast.steps_to(level):.3g}× ({low:.3g} to {high:.3g})"
