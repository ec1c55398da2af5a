"""Amber temperature replica exchange: rem.log, and a NetCDF trajectory for each walker."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BAR_NM3, Floats, Ints
from xtram_workflows.files import Stream, finite, guarded, head, spacing, stacked, try_numbers, whole_lines
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._structures import topology_finder
from xtram_workflows.recording import (
    Coordinates,
    Itinerary,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
    Trajectories,
    end_to_end,
)

_OTHER_KINDS = {
    "# Dimension": "multi-dimensional",
    "REMD group": "multi-dimensional",
    "Neibr#": "Hamiltonian",
    "N_prot": "pH",
    "N_elec": "redox",
    "RXSGLD": "self-guided Langevin (RXSGLD)",
}
_WIDTHS = ((2, 10, 10, 10, 10, 10, 10, 8), (2, 12, 10, 15, 10, 10, 10, 8))
_ENERGY, _BEFORE, _AFTER = range(3)


@dataclass(frozen=True)
class _Saved:
    """``baths`` is each frame's temp0, where the file has it. ``volumes`` are in nm³, and zero without a box."""

    path: Path
    atoms: int
    times: Floats
    baths: Floats | None
    volumes: Floats
    cut_off: bool


def read_amber(log: Path, netcdf: list[Path], files: list[Path], hints: Hints) -> Simulation:
    blocks = read_rem_log(log, hints)
    temperatures = np.unique(blocks[0, :, _BEFORE])
    slots = np.searchsorted(temperatures, blocks[..., _BEFORE:])
    if (
        len(temperatures) < blocks.shape[1]
        or not (np.sort(blocks[..., _BEFORE:], axis=1) == temperatures[:, None]).all()
    ):
        raise InputError(f"{log} does not have one walker at each of the same temperatures in every exchange.")
    # Block 0 describes the starting structures, and block n the end of the n-th stretch of dynamics.
    rows, trajectories, frame_time, work = np.arange(1, len(blocks)), None, None, np.zeros(1)
    if saved := [one for path in netcdf if (one := guarded(path, lambda: _describe(path)))]:  # noqa: B023
        saved, rows, frames = _match(log, blocks, saved)
        for one in saved:
            if one.cut_off:
                hints.cut_off(one.path)
        streams = [Stream(one.path, len(one.times), ".nc") for one in saved]
        places = [mine[frames] for mine in end_to_end(streams)]
        trajectories = Trajectories(topology_finder(files, saved[0].atoms, hints), streams, places)
        frame_time, volumes = spacing(saved[0].times[frames]), np.array([one.volumes[frames] for one in saved])
        if np.ptp(volumes, axis=1).any():
            work = hints.pressure_for(saved[0].path) * BAR_NM3 / 4.184 * volumes
    return Simulation(
        Provenance("Amber replica exchange", suspects=Suspects.ENGINE),
        Itinerary(list(slots[rows, :, 0].T), list(slots[rows, :, 1].T), frame_time=frame_time),
        TemperatureLadder(list(blocks[rows, :, _ENERGY].T + work), temperatures, hints.unit_for(log, "kcal/mol")),
        Coordinates(trajectories=trajectories),
    )


def read_rem_log(path: Path, hints: Hints) -> Floats:
    """(exchanges, walkers, 3): Eptot, the Temp0 that it was sampled at, and NewTemp0."""
    start = head(path, 1 << 18)
    for mark, kind in _OTHER_KINDS.items():
        if mark in start:
            raise InputError(
                f"{path} is from {kind} replica exchange, and lacks each frame's energy in the other ensembles."
            )
    sections = re.split(r"^# *exchange.*\n", start, flags=re.MULTILINE)
    if len(sections) < 3 or not (walkers := len([line for line in sections[1].splitlines() if line.strip()])):
        raise InputError(f"{path} has fewer than two exchanges, so no dynamics yet.")
    parts, exchanges = [], 0
    for block in whole_lines(path, hints):
        exchanges += block.count("# exchange")
        rows = try_numbers(block)
        parts.append(rows[:, 3:6] if rows is not None and rows.shape[1] >= 7 else _fixed_width(block, path))
    rows = finite(stacked(parts, path), path, "value")
    if len(rows) < exchanges * walkers:
        hints.cut_off(path)
    if not max(2, exchanges - 1) * walkers <= len(rows) <= exchanges * walkers:
        raise InputError(f"{path} has {len(rows)} rows for {exchanges} exchanges of {walkers} walkers.")
    blocks = rows[: len(rows) // walkers * walkers].reshape(-1, walkers, 3)
    if (broken := (blocks[1:, :, _BEFORE] != blocks[:-1, :, _AFTER]).any(axis=1)).any():
        raise InputError(f"{path}: Temp0 in exchange {broken.argmax() + 2} is not the NewTemp0 of the one before.")
    return blocks


def _fixed_width(block: str, path: Path) -> Floats:
    """Large energies touch the field before them, and walker 100 prints as asterisks."""
    spans = {sum(widths): [slice(*ends) for ends in pairwise(np.cumsum(widths)[2:6].tolist())] for widths in _WIDTHS}
    values: list[float] = []
    for line in block.splitlines():
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                energy, before, after = spans[len(line.rstrip())]
                values += (float(line[energy]), float(line[before]), float(line[after]))
            except (KeyError, ValueError):
                raise InputError(f"{path}: cannot read the energy and temperatures in {line.strip()[:80]!r}.") from None
    return np.array(values).reshape(-1, 3)


def _describe(path: Path) -> _Saved | None:
    """None for a restart file, or any other NetCDF file that is no trajectory."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        if "coordinates" not in file.variables or file["coordinates"].ndim != 3:
            return None
        file.set_auto_mask(False)
        count = len(file["coordinates"])
        if file.file_format.startswith("NETCDF3"):  # which reads zeros beyond the end of the file
            while count and not file["coordinates"][count - 1, -1].any():
                count -= 1
            count -= count < len(file["coordinates"]) or (
                "temp0" in file.variables and count and not file["temp0"][count - 1] > 1
            )
        times = file["time"][:count] if "time" in file.variables else np.zeros(count)
        baths = np.array(file["temp0"][:count], dtype=float) if "temp0" in file.variables else None
        volumes = np.zeros(count)
        if "cell_lengths" in file.variables:
            cosines = np.cos(np.radians(file["cell_angles"][:count]))
            shape = np.sqrt(1 - np.square(cosines).sum(axis=1) + 2 * cosines.prod(axis=1))
            volumes = file["cell_lengths"][:count].prod(axis=1) * shape / 1000
        return _Saved(
            path,
            file["coordinates"].shape[1],
            np.array(times, dtype=float),
            baths,
            volumes,
            count < len(file["coordinates"]),
        )


def _match(log: Path, blocks: Floats, saved: list[_Saved]) -> tuple[list[_Saved], Ints, Ints]:
    """Each walker's trajectory, the blocks that have a frame, and those frames.

    The log has no times, so the frames for each exchange follow from the counts, and are checked against temp0.
    """
    walkers = blocks.shape[1]
    exchanged = [one for one in saved if one.baths is not None]
    pool = exchanged if len(exchanged) >= walkers else saved
    ratio = max(len(one.times) for one in pool) / len(blocks)
    ratios = [(count, 1) for count in range(1, 3 * int(ratio) + 4)] + [
        (1, count) for count in range(2, min(len(blocks), 1000))
    ]
    for frames_each, blocks_each in sorted(ratios, key=lambda pair: abs(np.log(pair[0] / pair[1] / max(ratio, 1e-9))))[
        :200
    ]:
        chosen: list[_Saved] = []
        for walker in range(walkers):
            free = (one for one in pool if not any(one is other for other in chosen))
            fits = next((one for one in free if _fits(one, blocks[:, walker, _AFTER], frames_each, blocks_each)), None)
            if fits is None:
                break
            chosen.append(fits)
        if len(chosen) == walkers and (pool is exchanged or len(pool) == walkers):
            rows = np.arange(blocks_each, len(blocks), blocks_each)
            frames = rows * frames_each // blocks_each - 1
            present = frames < min(len(one.times) for one in chosen)
            if present.sum() > 1:
                return chosen, rows[present], frames[present]
    raise InputError(
        f"The {len(pool)} NetCDF trajectories do not fit the {walkers} walkers and {len(blocks)} exchanges of "
        f"{log}, by "
        "their lengths and their temp0. Name the log and one trajectory for each walker, as Amber wrote them."
    )


def _fits(saved: _Saved, baths: Floats, frames_each: int, blocks_each: int) -> bool:
    stretches = -(-(np.arange(len(saved.times)) + 1) * blocks_each // frames_each) - 1
    if saved.baths is None:
        return len(stretches) == len(baths) * frames_each // blocks_each
    logged = stretches < len(baths)
    return logged.sum() > 1 and bool(np.allclose(saved.baths[logged], baths[stretches[logged]], rtol=0, atol=0.02))
