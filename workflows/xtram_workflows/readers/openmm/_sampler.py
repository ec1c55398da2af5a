"""The folder that OpenMM's ``ReplicaExchangeReporter`` writes."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from xtram import Finding, InputError
from xtram.numerics import BAR_NM3, BOLTZMANN, Floats, Ints
from xtram_workflows.files import (
    Stream,
    finite,
    frame_steps,
    head,
    indices,
    latest,
    parse_numbers,
    spacing,
    stacked,
    try_numbers,
    whole_rows,
)
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.readers._structures import topology_finder
from xtram_workflows.recording import (
    Coordinates,
    Energies,
    EnsembleTrajectories,
    GeneralEnergies,
    Provenance,
    Simulation,
    TemperatureLadder,
    Trajectories,
    end_to_end,
    join_repeats,
)

_UNIT = "kJ/mol"
_SWAPS_LOST = Finding(
    "swaps-lost",
    "Swaps between reports were not recorded, so the ensemble in which a walker continues is not always known, and "
    "xTRAM's counts are biased.",
    "Report every iteration, with `reportInterval=1`, in a new run. Until then, go by MBAR, which does not need them.",
)


def read_openmm(log: Path, found: ReaderInput, notes: ReaderNotes) -> Simulation:
    rows, energy_path, volume_path = _csv(log, notes), log.with_name("energy.csv"), log.with_name("volume.csv")
    count = rows.shape[1] - 2
    slots = indices(rows[:, 2:], log, "state", count)
    if not energy_path.is_file():
        raise InputError(f"{log.parent} has no energy.csv. The reporter writes one only with energy=True.")
    reduced = _csv(energy_path, notes)
    if count < 1 or reduced.shape[1] != count**2:
        raise InputError(f"{energy_path} has {reduced.shape[1]} columns, not {count} × {count}.")
    temperatures = found.options.ladder_for(log, count, _UNIT)
    volumes = finite(_csv(volume_path, notes), volume_path, "volume") if volume_path.is_file() else None
    saved = _streams(log.parent, count, notes)
    lengths = [len(rows), len(reduced), *([] if volumes is None else [len(volumes)]), *(one.count for one in saved[0])]
    if min(lengths) < max(lengths):
        notes.warn(
            f"The files in {log.parent} have from {min(lengths)} to {max(lengths)} records. The first "
            f"{min(lengths)} were used."
        )
    kept = latest(finite(rows[: min(lengths), :2], log, "step")[:, 0])
    # A row's slots produced its energies and frames.
    slots = slots[kept].T
    scaled = reduced[kept].reshape(-1, count, count).swapaxes(0, 1) * (BOLTZMANN[_UNIT] * temperatures)
    plain = bool(np.isclose(scaled, scaled[..., :1], rtol=1e-4, atol=1e-6).all())
    if not plain and len(kept) > 1 and np.allclose(scaled / scaled[..., :1], scaled[0, 0] / scaled[0, 0, 0], rtol=1e-6):
        fitting = ", ".join(f"{t:.6g}" for t in temperatures * scaled[0, 0, 0] / scaled[0, 0])
        raise InputError(f"--temperatures does not fit {energy_path}, whose ladder is in the ratios {fitting}.")
    if volumes is not None and volumes.shape[1] == count and np.ptp(volumes, axis=0).any():
        scaled = (
            scaled + BAR_NM3 * found.options.pressure_for(volume_path) * volumes[kept].T[..., None]
        )  # the file has no pV
    elif (state := log.with_name("checkpoint_0.xml")).is_file() and "Pressure" in head(state) and volumes is None:
        raise InputError(
            f"{log.parent} is at constant pressure, but has no volume.csv. The reporter needs volume=True."
        )
    trajectories = None
    if saved[0]:
        places: Ints = np.array([mine[kept] for mine in end_to_end(saved[0])])
        by_slot = saved[0][0].path.name.startswith("state")
        places = np.take_along_axis(places, slots, axis=0) if by_slot else places
        trajectories = Trajectories(topology_finder(found, saved[1], notes), saved[0], list(places))
    swaps_lost = (np.diff(rows[kept, 0]) > 1).any()
    energies: Energies
    if plain:
        energies = TemperatureLadder(list(scaled[..., 0]), temperatures, _UNIT)
    else:
        energies = GeneralEnergies(list(scaled / (BOLTZMANN[_UNIT] * temperatures)), temperatures, _UNIT)
    return Simulation(
        Provenance("OpenMM replica exchange", findings=[_SWAPS_LOST] if swaps_lost else []),
        EnsembleTrajectories(list(slots), frame_time=spacing(rows[kept, 1], "steps")),
        energies,
        Coordinates(trajectories=trajectories),
    )


def _csv(path: Path, notes: ReaderNotes) -> Floats:
    notes.use(path, "all columns")
    parts = []
    for block in whole_rows(path, notes):
        text = re.sub(r'(?mi)\A\s*"?Iteration.*', "", block)
        rows = try_numbers(text, ",")
        parts.append(parse_numbers(text, path) if rows is None else rows)
    return stacked(parts, path)


def _streams(folder: Path, count: int, notes: ReaderNotes) -> tuple[list[Stream], int]:
    """The trajectories, by walker or else by slot, and their number of atoms."""
    for prefix, kind in ((prefix, kind) for prefix in ("replica", "state") for kind in (".xtc", ".dcd")):
        paths = [folder / f"{prefix}_{number}{kind}" for number in range(count)]
        if any(path.is_file() for path in paths):
            for path in paths:
                notes.use(path, "positions")
            scans = [frame_steps(path, kind, notes) for path in paths]
            return [Stream(path, len(scan[0]), kind) for path, scan in zip(paths, scans, strict=True)], scans[0][1]
    return [], 0


class OpenMMReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (FileKind("openmm", Clue.SIGNATURE, lambda file: "replica_0_state" in file.text[:200].lower()),)

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return join_repeats([read_openmm(log, found, notes) for log in paths])
