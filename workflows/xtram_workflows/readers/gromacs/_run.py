"""GROMACS temperature replica exchange. Its files follow slots (temperatures), and the logs tell who was in which."""

from __future__ import annotations

from collections import defaultdict
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xtram import InputError
from xtram.data import listed
from xtram.numerics import BAR_NM3, BOLTZMANN, Floats, Ints
from xtram_workflows.files import Stream, binary_kind, frame_steps, latest, spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._structures import topology_finder
from xtram_workflows.readers._timed import warn_of_lost_frames
from xtram_workflows.readers.gromacs._files import (
    EnergyTerms,
    demultiplexed,
    energy_file,
    read_energies,
    run_name,
    trajectory_file,
)
from xtram_workflows.readers.gromacs._log import ExchangeLog, read_exchange_log, slots_of_walkers
from xtram_workflows.readers.gromacs._parameters import read_log
from xtram_workflows.readers.gromacs._settings import PRESSURE
from xtram_workflows.recording import (
    Coordinates,
    Energies,
    EnsembleTrajectories,
    GeneralEnergies,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
    Trajectories,
)

_UNIT = "kJ/mol"


class _SavedSteps(NamedTuple):
    """``places`` has each slot's or walker's frames by step, which wraps at 32 bits in these files."""

    streams: list[Stream]
    places: list[dict[int, int]]
    atoms: int
    follow_walkers: bool


def read_gromacs(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
    """None if none of the logs is from replica exchange."""
    if found.companions("dhdl") and any("Replica exchange in lambda" in read_log(path).text for path in paths):
        return None
    logs = [log for path in paths if (log := read_exchange_log(path, notes))]
    if not logs:
        return None
    slots, files = _by_slot(logs), found.files
    found.options.unit_for(logs[0].path, _UNIT)
    notes.modelled.add(PRESSURE)
    for log in logs:
        notes.use(log.path, "the exchanges")
    attempts, moves = _exchanges(slots)
    energies = [_energies(parts, files, notes) for parts in slots]
    temperatures, first = np.array([parts[0].temperature for parts in slots]), slots[0][0]
    _check_order(slots, energies, temperatures, notes)
    saved = _saved_frames(slots, found, notes)

    # Beyond the next attempt that the logs would have shown, nobody knows who is where.
    steps = reduce(np.intersect1d, [one.steps for one in energies])
    steps = steps[(steps >= attempts[0] - first.interval) & (steps <= attempts[-1] + first.interval)]
    if saved:
        with_atoms = steps[np.isin(steps.astype(np.int32), list(set(saved.places[0]).intersection(*saved.places)))]
        warn_of_lost_frames(
            len(with_atoms), len(saved.places[0]), len(steps), "nstenergy and nstxout-compressed", notes
        )
        steps = with_atoms
    if len(steps) < 2:
        raise InputError(f"The energy files and trajectories beside {first.path} have {len(steps)} steps in common.")
    produced, following = slots_of_walkers(attempts, moves, steps)

    def by_walker(by_slot: list[Floats] | list[Ints]) -> Floats:
        return np.take_along_axis(np.array(by_slot), produced, axis=0)

    rows = [np.searchsorted(one.steps, steps) for one in energies]
    potentials = by_walker([one.potentials[row] for one, row in zip(energies, rows, strict=True)])
    pressures = BAR_NM3 * np.array([parts[0].pressure or 0.0 for parts in slots])
    work = np.zeros((*potentials.shape, 1))
    if pressures.any():
        volumes = by_walker([one.volumes[row] for one, row in zip(energies, rows, strict=True)])
        if not np.isfinite(volumes).all():
            raise InputError(f"{first.path} is at constant pressure, but its energy file has neither Volume nor pV.")
        work = volumes[..., None] * (pressures if np.ptp(pressures) else pressures[:1])
    trajectories = None
    if saved:
        by_file = [np.array([own[step] for step in steps.astype(np.int32).tolist()]) for own in saved.places]
        places = by_file if saved.follow_walkers else list(by_walker(by_file).astype(int))
        trajectories = Trajectories(topology_finder(found, saved.atoms, notes), saved.streams, places)
    return Simulation(
        Provenance("GROMACS replica exchange", suspects=Suspects.ENGINE),
        EnsembleTrajectories(
            list(produced), list(following), frame_time=spacing(steps * first.timestep), timestep=first.timestep
        ),
        _in_ensembles(potentials[..., None] + work, temperatures),
        Coordinates(trajectories=trajectories),
    )


def _in_ensembles(enthalpies: Floats, temperatures: Floats) -> Energies:
    """``enthalpies`` are (walkers, frames, 1), or (walkers, frames, ensembles) where the pressures differ."""
    first = list(enthalpies[..., 0])
    if enthalpies.shape[-1] == 1:
        return TemperatureLadder(first, temperatures, _UNIT)
    return GeneralEnergies(list(enthalpies / (BOLTZMANN[_UNIT] * temperatures)), temperatures, _UNIT, first)


def _by_slot(logs: list[ExchangeLog]) -> list[list[ExchangeLog]]:
    """Each slot's logs, in the order in which they were written."""
    first, slots = logs[0], defaultdict(list)
    for log in logs:
        if not np.array_equal(log.ladder, first.ladder):
            raise InputError(f"{first.path} and {log.path} have different ladders. Name the folders of one run.")
        slots[log.slot].append(log)
    if missing := [f"{first.ladder[slot]:g} K" for slot in range(len(first.ladder)) if slot not in slots]:
        raise InputError(
            f"{first.path} is one of {len(first.ladder)} replicas, and there is no log for the "
            f"{listed('temperature', missing)}. Name the folders of all replicas."
        )
    for slot, parts in slots.items():
        parts.sort(key=lambda log: (log.steps[0] if len(log.steps) else np.inf, log.path.stem))
        for before, after in pairwise(parts):
            one_name = before.path.parent == after.path.parent and run_name(before.path) == run_name(after.path)
            if not one_name and len(after.steps) and after.steps[0] <= before.steps[0]:
                raise InputError(
                    f"{before.path} and {after.path} are two different exchange runs at {first.ladder[slot]:g} K. "
                    "Name the logs of the one to analyse."
                )
    return [slots[slot] for slot in range(len(first.ladder))]


def _exchanges(slots: list[list[ExchangeLog]]) -> tuple[Ints, Ints]:
    """Every slot's logs have all the swaps, so take the most complete, and see that the others agree."""
    records = []
    for parts in slots:
        steps = np.concatenate([log.steps for log in parts])
        fresh = np.array([flag for log in parts for flag in log.fresh])
        kept = latest(steps)
        records.append((steps[kept], np.concatenate([log.moves for log in parts])[kept], fresh[kept], parts[0]))
    steps, moves, fresh, log = max(records, key=lambda record: len(record[0]))
    if not len(steps):
        raise InputError(f"{log.path} has no exchange attempt yet.")
    # A run makes no attempt at its last step, so a restart may skip one.
    gaps = np.flatnonzero((np.diff(steps) != log.interval) & ~(fresh[1:] & (np.diff(steps) == 2 * log.interval)))
    if len(gaps):
        raise InputError(
            f"The logs beside {log.path} lack the exchanges between steps {steps[gaps[0]]} and "
            f"{steps[gaps[0] + 1]}, so "
            "the walkers cannot be followed. Is a part missing?"
        )
    for other_steps, other_moves, _, other in records:
        _, mine, theirs = np.intersect1d(steps, other_steps, return_indices=True)
        if (differ := (moves[mine] != other_moves[theirs]).any(axis=1)).any():
            raise InputError(f"{log.path} and {other.path} disagree on the exchange at step {steps[mine][differ][0]}.")
    return steps, moves


def _energies(parts: list[ExchangeLog], files: list[Path], notes: ReaderNotes) -> EnergyTerms:
    found = []
    for log in parts:
        if path := energy_file(log, files):
            found.append(read_energies(path, log, notes))
            notes.use(path, "Potential" + ", Volume" * bool(log.pressure))
        elif len(parts) > 1:
            notes.warn(f"{log.path} has no energy file beside it.")
    if not found:
        raise InputError(f"{parts[0].path} has no .edr file beside it, and no .xvg file with the term Potential.")
    steps, potentials, volumes = (np.concatenate([getattr(one, name) for one in found]) for name in vars(found[0]))
    kept = latest(steps)
    return EnergyTerms(steps[kept], potentials[kept], volumes[kept])


def _check_order(
    slots: list[list[ExchangeLog]], energies: list[EnergyTerms], temperatures: Floats, notes: ReaderNotes
) -> None:
    """dE_term = (β_a - β_b)(U_b - U_a) ties the energy files to their slots."""
    betas, checked = 1 / (BOLTZMANN[_UNIT] * temperatures), False
    for a, parts in enumerate(slots[:-1]):
        checks = np.concatenate([log.checks for log in parts])
        checks = checks[(checks[:, 1] == a) & (checks[:, 2] == a + 1)]
        checks = checks[latest(checks[:, 0])]
        checks = checks[np.isin(checks[:, 0], energies[a].steps) & np.isin(checks[:, 0], energies[a + 1].steps)]
        lower, upper = (one.potentials[np.searchsorted(one.steps, checks[:, 0])] for one in energies[a : a + 2])
        gap = betas[a] - betas[a + 1]
        rounding = 0.01 * np.abs(checks[:, 3]) + 1e-3 + 1e-6 * np.abs(gap * lower)  # of the log, and single precision
        wrong = np.abs(gap * (upper - lower) - checks[:, 3]) > rounding
        checked |= len(wrong) > 0
        if wrong.sum() > 0.2 * len(wrong):
            row = wrong.argmax()
            raise InputError(
                f"The energy files beside {parts[0].path} and {slots[a + 1][0].path} do not belong to those logs: at "
                f"step {checks[row, 0]:.0f} they give dE_term = {gap * (upper - lower)[row]:.4g}, but the log has "
                f"{checks[row, 3]:.4g}. Were files moved or renamed?"
            )
    if not checked:
        notes.warn("No saved energy falls on a logged dE_term, so the order of the energy files could not be checked.")


def _saved_frames(slots: list[list[ExchangeLog]], found: ReaderInput, notes: ReaderNotes) -> _SavedSteps | None:
    files = [path for path in found.nearby["trajectory"] if binary_kind(path) in (".xtc", ".trr")]
    by_walker = demultiplexed(files)
    others = [path for path in files if path not in by_walker]
    paths = [[path for log in parts if (path := trajectory_file(log, others, found.files, notes))] for parts in slots]
    follow_walkers = not any(paths) and len(by_walker) == len(slots)
    paths = [[path] for path in by_walker] if follow_walkers else paths
    if not any(paths):
        return None
    streams, places, atoms, start = [], [], set(), 0
    for parts, mine in zip(slots, paths, strict=True):
        if not mine:
            raise InputError(f"{parts[0].path} has no .xtc or .trr file beside it, though other replicas have.")
        by_step: dict[int, int] = {}
        for path in mine:  # a later part replaces what it overlaps
            kind = binary_kind(path) or ""
            steps, count = frame_steps(path, kind, notes)
            by_step |= dict(zip(steps.tolist(), range(start, start + len(steps)), strict=True))
            streams.append(Stream(path, len(steps), kind))
            notes.use(path, "positions of one walker" if follow_walkers else "positions at one temperature")
            start += len(steps)
            atoms.add(count)
        places.append(by_step)
    if len(atoms) > 1:
        raise InputError(f"The trajectories beside {slots[0][0].path} differ in their atoms: {sorted(atoms)}.")
    return _SavedSteps(streams, places, atoms.pop(), follow_walkers)
