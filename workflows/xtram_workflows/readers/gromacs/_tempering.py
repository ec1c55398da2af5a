"""Simulated tempering. Its dhdl.xvg looks like that of λ states, but ΔH there is only the change of kinetic energy."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import Series, finite, head, indices, read_series, spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers.gromacs._dhdl import DIFFERENCE, STATE
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
    join_repeats,
)

_TARGET = re.compile(r".* to T = (\d+\.?\d*) \(K\)")


def is_tempering(path: Path) -> bool:
    return re.search(r'legend +".* to .*T = \d', head(path)) is not None


def read_tempering(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation:
    notes.modelled.add("simulated tempering")
    return join_repeats([_run(path, found, notes) for path in paths])


def _run(path: Path, found: ReaderInput, notes: ReaderNotes) -> Simulation:
    series = read_series(path, notes)
    names = [name for name in series.names if name.startswith(DIFFERENCE)]
    targets = [_TARGET.fullmatch(name) for name in names]
    if not all(targets) or STATE not in series.names:
        raise InputError(f"{path} is from simulated tempering in which λ changes too, which is not read.")
    temperatures = np.array([float(target[1]) for target in targets if target])
    states = indices(series[STATE], path, "state", len(temperatures))
    differences = np.column_stack([series[name] for name in names])
    energies = _potential(path, series, differences, temperatures / temperatures[states, None])
    energies = energies + sum(series[name] for name in series.names if name.startswith("pV"))
    notes.use(path, "the temperature and the potential energy")
    return Simulation(
        Provenance("GROMACS simulated tempering", suspects=Suspects.ENGINE),
        EnsembleTrajectories([states], frame_time=spacing(series.times)),
        TemperatureLadder([finite(energies, path, "energy")], temperatures, found.options.unit_for(path, "kJ/mol")),
        Coordinates(trajectories=trajectories_beside([(path, series.times)], found, notes)),
    )


def _potential(path: Path, series: Series, differences: Floats, ratios: Floats) -> Floats:
    """Each ΔH is the kinetic energy times the ratio of the two temperatures, less one."""
    for name in series.names:
        if name.startswith("Potential Energy"):
            return series[name]
        if name.startswith(("Total Energy", "Energy")):
            return np.asarray(series[name] - (differences * (ratios - 1)).sum(axis=1) / ((ratios - 1) ** 2).sum(axis=1))
    raise InputError(f"{path} is from simulated tempering, and lacks the energy. Set dhdl-print-energy = potential.")
