"""pytram's text files: one for each trajectory, with the state, the ensemble, and none, one or all reduced energies."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import MAX_STATES
from xtram.numerics import BOLTZMANN
from xtram_workflows.files import finite, indices, read_numbers
from xtram_workflows.readers._hints import Hints
from xtram_workflows.recording import (
    Coordinates,
    Energies,
    GeneralEnergies,
    Itinerary,
    Labels,
    Provenance,
    Simulation,
    TemperatureLadder,
)
from xtram_workflows.study import MAX_ENSEMBLES

SIDE_FILES = ("b_k_i", "kt", "pi_i")


def read_pytram(paths: list[Path], files: list[Path], hints: Hints) -> Simulation:
    tables = [read_numbers(path, hints) for path in paths]
    for path, table in zip(paths, tables, strict=True):
        if table.shape[1] != tables[0].shape[1] or table.shape[1] < 2:
            raise InputError(f"{path} has {table.shape[1]} columns, but {paths[0]} has {tables[0].shape[1]}.")
    states = [indices(table[:, 0], path, "state", MAX_STATES, -1) for path, table in zip(paths, tables, strict=True)]
    columns = tables[0].shape[1] - 2
    limit = columns if columns > 1 else MAX_ENSEMBLES
    ensembles = [indices(table[:, 1], path, "ensemble", limit) for path, table in zip(paths, tables, strict=True)]
    count = 1 + max(int(one.max()) for one in ensembles)
    for path in paths:
        hints.use(path, "state, ensemble" + ", energies" * bool(columns))
    side = {path.stem.lower(): path for path in files}
    known: Energies
    if columns == 0:
        if "b_k_i" not in side:
            raise InputError(
                f"{paths[0]} has no energies, so it needs the table of biases, named b_K_i.dat, beside it."
            )
        hints.use(side["b_k_i"], "the biases")
        biases = read_numbers(side["b_k_i"], hints)
        if len(biases) <= max(map(np.max, states)) or biases.shape[1] < count:
            raise InputError(f"{side['b_k_i']} needs a row for each state and a column for each of {count} ensembles.")
        known = GeneralEnergies([biases[one] for one in states])
    elif columns == 1 and count > 1:
        if "kt" in side and hints.temperatures is None:
            hints.use(side["kt"], "the temperatures")
            temperatures, unit = finite(read_numbers(side["kt"], hints).ravel(), side["kt"], "kT"), "reduced"
        else:
            unit = "reduced" if not hints.temperatures or hints.temperatures[0].unit == "kT" else "kJ/mol"
            temperatures = hints.ladder_for(paths[0], max(count, len(hints.temperatures or ())), unit)
        if len(temperatures) < count:
            raise InputError(f"{side['kt']} has {len(temperatures)} temperatures, but the trajectories have {count}.")
        # The one energy is U / kT of the ensemble that produced the frame.
        energies = [
            table[:, 2] * BOLTZMANN[unit] * temperatures[one] for table, one in zip(tables, ensembles, strict=True)
        ]
        known = TemperatureLadder(energies, temperatures, unit)
    else:
        known = GeneralEnergies([table[:, 2:] for table in tables])
    return Simulation(Provenance("pytram files"), Itinerary(ensembles), known, Coordinates(labels=Labels(states)))
