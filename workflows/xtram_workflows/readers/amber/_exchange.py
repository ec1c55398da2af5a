"""Amber temperature replica exchange: for each restart a rem.log, and a trajectory for each walker."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BAR_NM3, Floats, Ints
from xtram_workflows.files import spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.readers._structures import atom_counts, topology_finder
from xtram_workflows.readers.amber._log import AFTER, BEFORE, ENERGY, read_rem_log
from xtram_workflows.readers.amber._saved import Saved, describe
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
    Trajectories,
    end_to_end,
    join_repeats,
)


@dataclass(frozen=True)
class _Part:
    """What one start of Amber wrote. Block 0 describes the starting structures, and block n the end of stretch n.

    ``frames`` has the frame of each block in ``saved``, or -1, and last that of the stretch after the last block.
    """

    log: Path
    blocks: Floats
    saved: list[Saved]
    frames: Ints


def read_amber(logs: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation:
    paths = found.companions("netcdf") + found.companions("amber text")
    sizes = atom_counts(found)
    free = [one for path in paths if (one := describe(path, sizes))]
    chains: list[list[_Part]] = []
    for log in [
        path for path in logs if "log" in path.name.lower()
    ] or logs:  # a copy of the terminal's output may be there
        blocks = read_rem_log(log, notes)
        notes.use(log, "Eptot, Temp0, NewTemp0")
        beside = [one for one in free if one.path.parent == log.parent] or free
        part = _Part(log, blocks, *(_match(log, blocks, beside) if paths and beside else ([], np.zeros(0, int))))
        free = [one for one in free if not any(one is used for used in part.saved)]
        if chains and _goes_on(chains[-1][-1], part):
            chains[-1].append(part)
        else:
            chains.append([part])
    if len(chains) > 1:
        notes.warn(
            f"{chains[1][0].log} does not go on where {chains[0][-1].log} ends, so they were taken as independent runs."
        )
    return join_repeats([_simulation(chain, found, notes) for chain in chains])


def _goes_on(first: _Part, second: _Part) -> bool:
    if not np.array_equal(first.blocks[-1, :, AFTER], second.blocks[0, :, BEFORE]) or bool(first.saved) != bool(
        second.saved
    ):
        return False
    if np.array_equal(first.blocks[0], second.blocks[0]):  # a copy, or a repeat from the same structures
        return False
    return (
        not first.saved or not second.saved[0].times.any() or bool(second.saved[0].times[0] > first.saved[0].times[-1])
    )


def _simulation(parts: list[_Part], found: ReaderInput, notes: ReaderNotes) -> Simulation:
    log, blocks = parts[0].log, np.concatenate([part.blocks for part in parts])
    temperatures = np.unique(blocks[0, :, BEFORE])
    if (
        len(temperatures) < blocks.shape[1]
        or not (np.sort(blocks[..., BEFORE:], axis=1) == temperatures[:, None]).all()
    ):
        raise InputError(f"{log} does not have one walker at each of the same temperatures in every exchange.")
    slots = np.searchsorted(temperatures, blocks[..., BEFORE:])
    rows, trajectories, frame_time, work = np.arange(1, len(blocks)), None, None, np.zeros(1)
    if saved := [one for part in parts for one in part.saved]:
        for one in saved:
            notes.use(one.path, "positions of one walker")
            if one.cut_off:
                notes.cut_off(one.path)
        if any(one.baths is None for one in saved):
            notes.guesses.append(
                f"{saved[0].path.name} has no temp0, so the trajectories were taken to follow the walkers in the order "
                "of their names. If they were sorted by temperature, the populations are wrong."
            )
            notes.warn(notes.guesses[-1])
        places = _places(parts)
        rows = np.flatnonzero((places >= 0).all(axis=0))
        places = places[:, rows]
        trajectories = Trajectories(
            topology_finder(found, saved[0].atoms, notes), [one.stream for one in saved], list(places)
        )
        frame_time = spacing(np.concatenate([one.times for one in saved])[places[0]])
        volumes = np.concatenate([one.volumes for one in saved])[places]
        if np.ptp(volumes, axis=1).any():
            work = found.options.pressure_for(saved[0].path) * BAR_NM3 / 4.184 * volumes
    return Simulation(
        Provenance("Amber replica exchange", suspects=Suspects.ENGINE),
        EnsembleTrajectories(list(slots[rows, :, 0].T), list(slots[rows, :, 1].T), frame_time=frame_time),
        TemperatureLadder(
            list(blocks[rows, :, ENERGY].T + work), temperatures, found.options.unit_for(log, "kcal/mol")
        ),
        Coordinates(trajectories=trajectories),
    )


def _places(parts: list[_Part]) -> Ints:
    """(walkers, blocks). A restart's first block describes the last frame of the part before."""
    firsts = [own[0] for own in end_to_end([one.stream for part in parts for one in part.saved])]
    starts = np.reshape(firsts, (len(parts), -1, 1))
    places = [
        np.where(part.frames >= 0, start + part.frames, -1)[:, 1:] for part, start in zip(parts, starts, strict=True)
    ]
    return np.concatenate([np.full((starts.shape[1], 1), -1), *places], axis=1)[:, :-1]


def _match(log: Path, blocks: Floats, saved: list[Saved]) -> tuple[list[Saved], Ints]:
    """Each walker's trajectory, and the frames as in ``_Part``.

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
        chosen: list[Saved] = []
        for walker in range(walkers):
            free = (one for one in pool if not any(one is other for other in chosen))
            fits = next((one for one in free if _fits(one, blocks[:, walker, AFTER], frames_each, blocks_each)), None)
            if fits is None:
                break
            chosen.append(fits)
        if len(chosen) == walkers and (pool is exchanged or len(pool) == walkers):
            rows = np.arange(len(blocks) + 1)
            frames = np.where(rows % blocks_each == 0, rows * frames_each // blocks_each - 1, -1)
            frames[frames >= min(len(one.times) for one in chosen)] = -1
            if np.count_nonzero(frames[:-1] >= 0) > 1:
                return chosen, frames
    raise InputError(
        f"The {len(pool)} trajectories do not fit the {walkers} walkers and {len(blocks)} exchanges of "
        f"{log}, by "
        "their lengths and their temp0. Name the log and one trajectory for each walker, as Amber wrote them."
    )


def _fits(saved: Saved, baths: Floats, frames_each: int, blocks_each: int) -> bool:
    stretches = -(-(np.arange(len(saved.times)) + 1) * blocks_each // frames_each) - 1
    if saved.baths is None:
        return len(stretches) == len(baths) * frames_each // blocks_each
    logged = stretches < len(baths)
    return logged.sum() > 1 and bool(np.allclose(saved.baths[logged], baths[stretches[logged]], rtol=0, atol=0.02))


class AmberExchangeReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (
        FileKind(
            "amber",
            Clue.SIGNATURE,
            lambda file: re.search(r"(?m)^# *(Replica Exchange log|Rep#|exchange +\d)", file.text),
        ),
    )
    read = staticmethod(read_amber)
