"""λ states, from dhdl.xvg files."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN, Floats, Ints
from xtram_workflows.files import head, spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._search import are_equilibrations
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers.evidence import LAMBDA_STATES
from xtram_workflows.readers.gromacs._dhdl import STATE, LambdaFile, read_files
from xtram_workflows.readers.gromacs._lambda_windows import windows_at_lambdas
from xtram_workflows.readers.gromacs._legs import check_repeats, without_copies
from xtram_workflows.readers.gromacs._log import read_exchange_log, slots_of_walkers
from xtram_workflows.readers.gromacs._neighbors import by_pairs
from xtram_workflows.readers.gromacs._parameters import RunParameters, read_log
from xtram_workflows.readers.gromacs._pull import read_pull
from xtram_workflows.readers.gromacs._settings import PULL_CODE
from xtram_workflows.readers.gromacs._tempering import is_tempering, read_tempering
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    GeneralEnergies,
    Provenance,
    Simulation,
    Suspects,
)

_UNIT = "kJ/mol"


def read_lambdas(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation:
    late = [path for path, is_early in zip(paths, are_equilibrations(paths), strict=True) if not is_early]
    for path in set(paths) - set(late):
        notes.pass_over(path, "by its name an equilibration")
    logs = {path: log for path in late if (log := _log_of(path, found))}
    for path in late:
        if STATE in head(path) and not (path in logs and logs[path].values.get("lmc-stats") == "no"):
            notes.add_finding(
                "changing-weights",
                "These files are from an expanded ensemble.",
                "Leave out the part in which its weights changed, with --skip.",
            )
    if is_tempering(late[0]):
        return read_tempering(late, found, notes)
    files = without_copies(read_files(late, notes), notes)
    temperatures = {one.temperature for one in files}
    if len(temperatures) > 1:
        raise InputError(f"The λ states beside {paths[0]} differ in temperature. Name the files at one.")
    temperature = found.options.temperature_for(paths[0], found.options.unit_for(paths[0], _UNIT), temperatures.pop())
    notes.modelled.update((LAMBDA_STATES, "an expanded ensemble"))
    if len({tuple(one for one in log.pull if one.acts) for log in logs.values()}) > 1:
        return _windows(files, logs, found, notes)
    if not any(one.rate for log in logs.values() for one in log.pull):  # restraints are part of each λ state
        notes.modelled.add(PULL_CODE)
        notes.explained.update(found.nearby["pull"])
    check_repeats(files, notes)
    reduced = [one.differences / (BOLTZMANN[_UNIT] * temperature) for one in files]
    simulation = Simulation(
        Provenance("GROMACS λ states", suspects=Suspects.ENGINE),
        EnsembleTrajectories([one.states for one in files], frame_time=spacing(files[0].times)),
        GeneralEnergies(reduced, np.full(len(files[0].targets), temperature), _UNIT),
        Coordinates(trajectories=trajectories_beside([(one.path, one.times) for one in files], found, notes)),
    )
    simulation = _by_walker(simulation, files, found, notes)
    return by_pairs(simulation, notes) if any(np.isnan(one[0]).any() for one in reduced) else simulation


def _log_of(path: Path, found: ReaderInput) -> RunParameters | None:
    """The one of its name, or the only one in its folder that had λ states and is no equilibration."""
    beside = [one for one in found.nearby["gromacs"] if one.parent == path.parent]
    named = [one for one in beside if one.name.partition(".")[0] == path.name.partition(".")[0]][:1]
    late = named or [one for one, is_early in zip(beside, are_equilibrations(beside), strict=True) if not is_early]
    logs = [log for log in map(read_log, late) if log.values.get("free-energy") != "no" or named or len(late) == 1]
    told = [log for log in logs if path.stem in " ".join(log.command).replace(".xvg", "").split()]
    return logs[0] if len(logs) == 1 else told[0] if len(told) == 1 else None


def _windows(
    files: list[LambdaFile], logs: dict[Path, RunParameters], found: ReaderInput, notes: ReaderNotes
) -> Simulation:
    """At one λ they are plain umbrella windows."""
    if len({int(state) for one in files for state in np.unique(one.states)}) > 1:
        if lacking := [one.path for one in files if one.path not in logs]:
            raise InputError(f"The runs differ in their pull coordinates, and no log tells those of {lacking[0]}.")
        return windows_at_lambdas({logs[one.path].path: one for one in files}, found, notes)
    for one in files:
        del notes.files.used[one.path]
        notes.pass_over(one.path, "the runs are umbrella windows, all at one λ")
    if not found.companions("pull") or not (simulation := read_pull(found, notes)):
        raise InputError(
            f"The runs beside {files[0].path} are umbrella windows, which need their pullx or pullf files."
        )
    return simulation


def _by_walker(simulation: Simulation, files: list[LambdaFile], found: ReaderInput, notes: ReaderNotes) -> Simulation:
    """Under exchange the files follow states. Without a log they stay so, which is no matter for free energies."""
    logs = (read_exchange_log(path, notes, of_lambdas=True) for path in found.nearby["gromacs"])
    log, trajectories = next(filter(None, logs), None), simulation.coordinates.trajectories
    if log is None:
        return simulation
    times = reduce(np.intersect1d, [one.times for one in files])
    steps = np.rint((times - log.start_time) / log.timestep)
    is_whole = len(log.steps) and (np.diff(log.steps) <= 2 * log.interval).all()
    is_whole = is_whole and log.steps[0] - log.interval <= steps[0] and steps[-1] <= log.steps[-1] + log.interval
    if not is_whole or log.ladder.tolist() != [own[0] for own in simulation.ensemble_paths.ensembles]:
        if trajectories is not None:
            raise InputError(
                f"{log.path} does not have all exchanges between these files, so walkers cannot be followed."
            )
        return simulation
    notes.use(log.path, "the exchanges")
    produced, following = slots_of_walkers(log.steps, log.moves, steps)
    rows = [np.searchsorted(one.times, times) for one in files]

    def by_walker(by_slot: list[Floats] | list[Ints]) -> Floats:
        return np.array([values[own] for values, own in zip(by_slot, rows, strict=True)])[
            produced, np.arange(len(times))
        ]

    states = log.ladder.astype(int)
    assert isinstance(simulation.energies, GeneralEnergies)
    return Simulation(
        simulation.provenance,
        replace(simulation.ensemble_paths, ensembles=list(states[produced]), next_ensembles=list(states[following])),
        replace(simulation.energies, reduced=list(by_walker(simulation.energies.reduced))),
        Coordinates(
            trajectories=trajectories and replace(trajectories, places=list(by_walker(trajectories.places).astype(int)))
        ),
    )
