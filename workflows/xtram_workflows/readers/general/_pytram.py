"""pytram's text files: one for each trajectory, with the state, the ensemble, and none, one or all reduced energies."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import MAX_STATES
from xtram.numerics import BOLTZMANN, Floats
from xtram_workflows.files import finite, indices, parse_numbers, read_numbers
from xtram_workflows.readers._input import Candidate, ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.recording import (
    Coordinates,
    Energies,
    EnsembleTrajectories,
    GeneralEnergies,
    Labels,
    Provenance,
    Simulation,
    TemperatureLadder,
)
from xtram_workflows.study import MAX_ENSEMBLES

SIDE_FILES = ("b_k_i", "kt", "pi_i")


def read_pytram(paths: list[Path], files: list[Path], options: ReaderOptions, notes: ReaderNotes) -> Simulation:
    tables = [read_numbers(path, notes) for path in paths]
    for path, table in zip(paths, tables, strict=True):
        if table.shape[1] != tables[0].shape[1] or table.shape[1] < 2:
            raise InputError(f"{path} has {table.shape[1]} columns, but {paths[0]} has {tables[0].shape[1]}.")
    states = [indices(table[:, 0], path, "state", MAX_STATES, -1) for path, table in zip(paths, tables, strict=True)]
    columns = tables[0].shape[1] - 2
    limit = columns if columns > 1 else MAX_ENSEMBLES
    ensembles = [indices(table[:, 1], path, "ensemble", limit) for path, table in zip(paths, tables, strict=True)]
    count = 1 + max(int(one.max()) for one in ensembles)
    for path in paths:
        notes.use(path, "state, ensemble" + ", energies" * bool(columns))
    side = {path.stem.lower(): path for path in files}
    known: Energies
    if columns == 0:
        if "b_k_i" not in side:
            raise InputError(
                f"{paths[0]} has no energies, so it needs the table of biases, named b_K_i.dat, beside it."
            )
        notes.use(side["b_k_i"], "the biases")
        biases = read_numbers(side["b_k_i"], notes)
        if len(biases) <= max(map(np.max, states)) or biases.shape[1] < count:
            raise InputError(f"{side['b_k_i']} needs a row for each state and a column for each of {count} ensembles.")
        known = GeneralEnergies([biases[one] for one in states])
    elif columns == 1 and count > 1:
        if "kt" in side and options.temperatures is None:
            notes.use(side["kt"], "the temperatures")
            temperatures, unit = finite(read_numbers(side["kt"], notes).ravel(), side["kt"], "kT"), "reduced"
        else:
            unit = "reduced" if not options.temperatures or options.temperatures[0].unit == "kT" else "kJ/mol"
            temperatures = options.ladder_for(paths[0], max(count, len(options.temperatures or ())), unit)
        if len(temperatures) < count:
            raise InputError(f"{side['kt']} has {len(temperatures)} temperatures, but the trajectories have {count}.")
        # The one energy is U / kT of the ensemble that produced the frame.
        energies = [
            table[:, 2] * BOLTZMANN[unit] * temperatures[one] for table, one in zip(tables, ensembles, strict=True)
        ]
        known = TemperatureLadder(energies, temperatures, unit)
    else:
        known = GeneralEnergies([table[:, 2:] for table in tables])
    return Simulation(
        Provenance("pytram files"), EnsembleTrajectories(ensembles), known, Coordinates(labels=Labels(states))
    )


def _counts_steps(rows: Floats) -> bool:
    return len(rows) > 5 and bool((np.diff(rows[:, 0]) > 0).all())


def _starts_with_integers(file: Candidate) -> bool:
    lines = file.rows[:50]
    try:
        rows = parse_numbers("\n".join(lines[:-1] or lines), file.path)
    except InputError:
        return False
    return (
        len(rows) > 0
        and rows.shape[1] >= 2
        and bool((rows[:, :2] == np.floor(rows[:, :2])).all())
        and not _counts_steps(rows)
    )


class PytramReader(Reader):
    precedence = Precedence.GUESS
    kinds = (
        FileKind(
            "pytram", Clue.GUESS, lambda file: file.path.stem.lower() not in SIDE_FILES and _starts_with_integers(file)
        ),
    )

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return read_pytram(paths, found.files, found.options, notes)
