"""λ states whose frames have their energies in the neighbouring states only, as GROMACS writes them by default.

Each frame counts twice: once for the pair of its state and the one below, and once for the pair with the one above. A
copy is possible only in the two states of its pair. MBAR then is Bennett's acceptance ratio for each pair, and since
the copies follow one another in time, the intervals allow for their being the same frame.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xtram import InputError
from xtram_workflows.files import Quantity
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.gromacs._dhdl import ALL_NEIGHBOURS
from xtram_workflows.recording import EnsembleTrajectories, GeneralEnergies, Simulation


def by_pairs(simulation: Simulation, notes: ReaderNotes) -> Simulation:
    """Its reduced energies are NaN where they are not known. Only the states that were sampled are kept."""
    energies, ensemble_paths = simulation.energies, simulation.ensemble_paths
    assert isinstance(energies, GeneralEnergies) and energies.temperatures is not None
    sampled = np.unique(np.concatenate(ensemble_paths.ensembles))
    twice = [np.arange(length).repeat(2) for length in ensemble_paths.lengths]
    ensembles, following, reduced = [], [], []
    for rows, own, onward, known in zip(
        twice, ensemble_paths.ensembles, ensemble_paths.following, energies.reduced, strict=True
    ):
        numbers, is_second = np.searchsorted(sampled, own[rows]), np.arange(len(rows)) % 2 == 1
        partners = np.clip(numbers + np.where(is_second, 1, -1), 0, len(sampled) - 1)
        table = np.full((len(rows), len(sampled)), np.inf)
        for columns in (numbers, partners):
            table[np.arange(len(rows)), columns] = known[rows, sampled[columns]]
        if np.isnan(table).any():
            row, column = np.argwhere(np.isnan(table))[0]
            raise InputError(
                f"λ state {own[rows[row]]} lacks its energies in state {sampled[column]}, the nearest that was run. Is "
                f"a file missing? Otherwise: {ALL_NEIGHBOURS}"
            )
        ensembles.append(numbers)
        following.append(np.where(is_second, np.searchsorted(sampled, onward[rows]), numbers))
        reduced.append(table)
    numbering = (
        "" if sampled[-1] == len(sampled) - 1 else f" The ensembles are the states {', '.join(map(str, sampled))}."
    )
    notes.warn(
        "The files have ΔH to neighbouring states only. So the free energies are by BAR, for which each frame is "
        f"listed twice: once for each neighbour.{numbering}"
    )
    time = ensemble_paths.frame_time and Quantity(ensemble_paths.frame_time.value / 2, ensemble_paths.frame_time.unit)
    return Simulation(
        simulation.provenance,
        EnsembleTrajectories(ensembles, following, frame_time=time),
        replace(energies, reduced=reduced, temperatures=energies.temperatures[sampled]),
        simulation.coordinates.picked(twice),
    )
