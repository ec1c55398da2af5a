"""OPES_EXPANDED over a range of temperatures: Invernizzi, Piaggi and Parrinello, Phys. Rev. X 10, 041034 (2020)."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from xtram.numerics import BOLTZMANN, Floats
from xtram_workflows.files import fields_of, head, read_series
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._runs import PlumedRun, number_of

MULTITHERMAL = ("ECV_MULTITHERMAL", "ECV_MULTITHERMAL_MULTIBARIC")
_ENERGY = re.compile(r"(?i)(.*\.)?(ene|energy|pot|epot|u)")
_AGREES = 0.1  # of the bias's spread


@dataclass(frozen=True)
class DeltaFs:
    """A DELTAFS file. ``values`` is (times, temperatures), and is zero at the thermostat's."""

    path: Path
    times: Floats
    temperatures: Floats
    values: Floats

    @property
    def thermostat(self) -> float | None:
        zero = self.temperatures[np.abs(self.values).max(axis=0) < 1e-6]
        return float(zero[0]) if len(zero) == 1 and zero[0] > 0 else None

    def bias(self, potential: Floats, times: Floats, unit: str, temperature: float) -> Floats:
        thermal_energy = BOLTZMANN[unit] * temperature
        rows = np.maximum(np.searchsorted(self.times, times) - 1, 0)
        exponents = self.values[rows] - np.outer(potential, temperature / self.temperatures - 1)
        logs = special.logsumexp(exponents / thermal_energy, axis=1) - np.log(len(self.temperatures))
        return np.asarray(-thermal_energy * logs)


def free_energies_of(run: PlumedRun, paths: list[Path], notes: ReaderNotes) -> DeltaFs | None:
    """None unless the run expands in the temperature alone."""
    beside = [path for path in paths if path.parent == run.path.parent] or paths
    own = [path for path in beside if number_of(path) == run.replica] or beside
    kinds = {one.name for one in run.told.actions if one.name.startswith("ECV_")} if run.told else {MULTITHERMAL[0]}
    if len(own) != 1 or kinds != {MULTITHERMAL[0]}:
        return None
    names = [name for name in fields_of(head(own[0])) if name.startswith("DeltaF_")]
    if not all(re.fullmatch(r"DeltaF_[1-9]\d*\.?\d*", name) for name in names):
        return None
    series, temperatures = read_series(own[0], notes), np.array([float(name.partition("_")[2]) for name in names])
    return DeltaFs(own[0], series.times, temperatures, np.column_stack([series[name] for name in names]))


def potential_of(run: PlumedRun, table: DeltaFs | None, unit: str, temperature: float) -> Floats | None:
    """U, or U + pV. Without the input it is the column from which the table gives the printed bias."""
    if run.told:
        action = next(iter(run.told.of(*MULTITHERMAL)), None)
        if action is None:
            return None
        names = action.values("ARG", run.replica)
        columns = [run.columns.get(name, run.columns.get(f"{action.label}.{name}")) for name in names]
        factors = [1.0, *run.told.numbers(action, "PRESSURE", run.replica)]
        terms = [factor * values for factor, values in zip(factors, columns, strict=False) if values is not None]
        return np.sum(terms, axis=0) if terms and len(terms) == len(names) else None
    biases = [run.series[name] for name in run.series.names if name.endswith(".bias")]
    if table is None or not biases:
        return next((values for name, values in run.columns.items() if table and _ENERGY.fullmatch(name)), None)
    misfits = {
        name: min(
            np.median(np.abs(table.bias(values, run.series.times, unit, temperature) - one)) / (one.std() or 1)
            for one in biases
        )
        for name, values in run.columns.items()
    }
    best = min(misfits, key=lambda name: misfits[name], default=None)
    return run.columns[best] if best and misfits[best] < _AGREES else None
