"""Putting PLUMED's files together: as umbrella windows, or as one ensemble whose bias is reweighted away."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Floats, Ints
from xtram_workflows.files import Quantity, Series, spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import Precedence, Reader
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers.plumed._actions import check_actions
from xtram_workflows.readers.plumed._columns import bias_labels, is_wall
from xtram_workflows.readers.plumed._input import BIASES, METADYNAMICS, OPES, Input, read_input
from xtram_workflows.readers.plumed._kinds import COLVAR, HILLS
from xtram_workflows.readers.plumed._multithermal import free_energies_of, potential_of
from xtram_workflows.readers.plumed._repeats import without_repeats
from xtram_workflows.readers.plumed._restraints import SpringsByLabel, flattened, restraints_of
from xtram_workflows.readers.plumed._runs import PlumedRun, chained, runs_of
from xtram_workflows.readers.plumed._terms import BiasSources, BiasTerm, terms_of
from xtram_workflows.readers.plumed._units import unit_and_temperature
from xtram_workflows.readers.plumed._windows import (
    differing,
    labels_of_springs,
    refuse_misdescribed,
    with_further_biases,
)
from xtram_workflows.readers.plumed.metadynamics import Hills, has_offset, read_hills
from xtram_workflows.readers.windows import MOST_AXES, Window, in_order, windows_simulation, without_common_springs
from xtram_workflows.recording import (
    BiasedEnergies,
    Coordinates,
    EnsembleTrajectories,
    Provenance,
    Simulation,
    Trajectories,
)

_IN_AN_ENGINES_RECORD = "PLUMED", "Amber's plumed", "fix plumed"


def read_plumed(found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
    """None where PLUMED only watched a run whose trajectory is there, or where nothing tells what it did."""
    inputs = [
        one
        for path in found.nearby["plumed input"] + found.nearby["gromacs"]
        if (one := read_input(path)).actions or one.thermal_energy
    ]
    runs = runs_of(_current(found.companions("colvar"), notes), inputs, notes)
    hills, tables = _hills(runs, found, notes), _current(found.nearby["deltafs"], notes)
    runs = without_repeats(runs or [_at_the_hills(one, inputs) for one in hills], hills, notes)
    biased = [run for run in runs if bias_labels(run.series) or (run.told and run.told.of(*BIASES))]
    is_plain = not biased and not hills and not tables
    if is_plain and (found.named["trajectory"] or not (found.options.bias or all(run.told for run in runs))):
        return None
    for run in runs:
        for path in run.paths if biased and not any(run is one for one in biased) else ():
            notes.pass_over(path, "it has no bias, and others have")
    if not (runs := biased or runs):
        return None
    check_actions(runs, notes)
    sources = BiasSources(
        hills, tables, *unit_and_temperature(runs, inputs, hills, tables, found.nearby["gromacs"], found.options, notes)
    )
    simulation = _simulation(runs, sources, found, notes)
    _account_for_files(runs, inputs, simulation.ensemble_paths.moving_bias, found, notes)
    return simulation


def with_printed_biases(
    windows: list[Window], series: list[Series], unit: str, found: ReaderInput, notes: ReaderNotes
) -> list[Window]:
    """Checks each window of a metadata file against its printed bias, and allows for any further one."""
    runs = [PlumedRun([window.path], one, None) for window, one in zip(windows, series, strict=True)]
    if not found.options.bias and not any(bias_labels(run.series) for run in runs):
        return windows
    beside = [path for folder in dict.fromkeys(run.path.parent for run in runs) for path in sorted(folder.iterdir())]
    found = replace(found, files=list(dict.fromkeys(found.files + beside)))
    sources = BiasSources(_hills(runs, found, notes), [], unit, windows[0].temperature)
    terms = []
    for window, run in zip(windows, runs, strict=True):
        known = labels_of_springs(window, [], run, sources.thermal_energy)
        own = [one for one in sources.hills if one.paths[0].parent == run.path.parent]
        terms.append(terms_of(run, replace(sources, hills=own), found.options, notes, known))
    refuse_misdescribed(differing(runs, terms, windows[0].restrained, sources.thermal_energy), runs[0])
    notes.explained.update(notes.files.used)
    notes.modelled.update(_IN_AN_ENGINES_RECORD)
    if any(term.moved_by for own in terms for term in own.values()):
        notes.explained.update(found.nearby["hills"] + found.nearby["kernels"])
    return with_further_biases(windows, terms, [], notes)


def _simulation(runs: list[PlumedRun], sources: BiasSources, found: ReaderInput, notes: ReaderNotes) -> Simulation:
    restraints = restraints_of(runs, sources.thermal_energy)
    if any(set(flattened(one)) != set(flattened(restraints[0])) for one in restraints):
        return _windows(runs, restraints, sources, found, notes)
    runs = chained(runs)
    terms = [terms_of(run, sources, found.options, notes) for run in runs]
    if differing(runs, terms, [], sources.thermal_energy) and _confined(runs, terms):
        return _windows(runs, [{}] * len(runs), sources, found, notes)
    return _one_ensemble(runs, terms, sources, found, notes)


def _confined(runs: list[PlumedRun], terms: list[dict[str, BiasTerm]]) -> bool:
    """Whether the fixed biases are known to act along printed coordinates, so that they can be compared."""
    return all(
        term.along or len(run.coordinates) <= MOST_AXES
        for run, own in zip(runs, terms, strict=True)
        for term in own.values()
    )


def _account_for_files(
    runs: list[PlumedRun], inputs: list[Input], bias_moves: bool, found: ReaderInput, notes: ReaderNotes
) -> None:
    for run in runs:
        if run.told:
            notes.use(run.told.path, "PLUMED's settings")
    if all(run.told and not run.told.is_log for run in runs):
        for log in (one.path for one in inputs if one.is_log and one.path not in found.nearby["gromacs"]):
            notes.pass_over(log, "a log, where PLUMED's input gave the settings")
    notes.explained.update((one.path for one in inputs), notes.files.used, found.nearby["colvar"])
    notes.modelled.update(_IN_AN_ENGINES_RECORD)
    if bias_moves or found.options.bias or any(run.told and run.told.of(*METADYNAMICS, *OPES) for run in runs):
        notes.explained.update(found.nearby["hills"] + found.nearby["kernels"] + found.nearby["deltafs"])


def _current(paths: list[Path], notes: ReaderNotes) -> list[Path]:
    for path in paths:
        if path.name.startswith("bck."):
            notes.pass_over(path, "PLUMED's backup of an earlier run")
    return [path for path in paths if not path.name.startswith("bck.")]


def _hills(runs: list[PlumedRun], found: ReaderInput, notes: ReaderNotes) -> list[Hills]:
    """Beside rbias they only tell the temperature, and may be of a kind that cannot be read."""
    are_needed = not runs or not all(any(has_offset(label, run) for label in bias_labels(run.series)) for run in runs)
    paths = _current(found.nearby["hills"], notes)
    try:
        return [read_hills(path, notes) for path in (paths if are_needed else paths[:1])]
    except InputError:
        if are_needed:
            raise
        return []


def _at_the_hills(hills: Hills, inputs: list[Input]) -> PlumedRun:
    """Without a printed file, the hills' centres are the frames."""
    beside = [one for one in inputs if one.path.parent == hills.paths[0].parent and one.of(*METADYNAMICS)]
    return PlumedRun(
        hills.paths, Series(hills.times, hills.names, hills.centers, True, "", hills.periods), next(iter(beside), None)
    )


def _frame_time(run: PlumedRun) -> Quantity | None:
    return spacing(run.series.times * run.picoseconds) if run.picoseconds else None


def _trajectories(runs: list[PlumedRun], found: ReaderInput, notes: ReaderNotes) -> Trajectories | None:
    return trajectories_beside([(run.path, run.series.times * (run.picoseconds or 1)) for run in runs], found, notes)


def _windows(
    runs: list[PlumedRun],
    restraints: list[SpringsByLabel],
    sources: BiasSources,
    found: ReaderInput,
    notes: ReaderNotes,
) -> Simulation:
    windows, terms = [], []
    for run, own in zip(runs, restraints, strict=True):
        window = Window(run.path, run.coordinates, flattened(own), sources.temperature)
        if absent := [name for name in window.restrained if name not in run.coordinates]:
            raise InputError(f"{run.path} lacks the restrained {listed('coordinate', absent)}. PRINT them.")
        known = labels_of_springs(window, list(own.values()), run, sources.thermal_energy)
        windows.append(window)
        terms.append(
            terms_of(
                run, sources, found.options, notes, known + [one for one in own if one not in bias_labels(run.series)]
            )
        )
        if not own and not terms[-1] and run.told is None:
            raise InputError(
                f"Nothing tells the restraint of {run.path}. Put PLUMED's input beside it, or name a metadata file."
            )
        for path in run.paths:
            notes.use(path, listed("column", window.restrained or list(run.coordinates)))
    own_labels = differing(runs, terms, windows[0].restrained, sources.thermal_energy)
    for run, own in zip(runs, restraints, strict=True):
        refuse_misdescribed([label for label in bias_labels(run.series) if label in own and label in own_labels], run)
    windows = in_order(without_common_springs(with_further_biases(windows, terms, own_labels, notes), notes))
    by_path = {run.path: run for run in runs}
    runs = [by_path[window.path] for window in windows]
    return windows_simulation(
        "PLUMED umbrella sampling",
        windows,
        sources.unit,
        _frame_time(runs[0]),
        found.options,
        notes,
        _trajectories(runs, found, notes),
    )


def _one_ensemble(
    runs: list[PlumedRun],
    terms: list[dict[str, BiasTerm]],
    sources: BiasSources,
    found: ReaderInput,
    notes: ReaderNotes,
) -> Simulation:
    every = [term for own in terms for term in own.values()]
    moved_by = next((term.moved_by for term in every if term.moved_by), None)
    along = {
        name for own in terms for label, term in own.items() if not is_wall(label, runs[0].told) for name in term.along
    }
    for run, own in zip(runs, terms, strict=True):
        names = [name for name in run.coordinates if name in along] or list(run.coordinates)
        columns = names + [name for term in own.values() for name in term.columns]
        for path in (path for path in run.paths if not any(path in one.paths for one in sources.hills)):
            notes.use(path, listed("column", columns or ["time"], most=12))
    features = [
        replace(feature, values=[run.coordinates[name].values[0] for run in runs], is_biased=name in along)
        for name, feature in runs[0].coordinates.items()
        if all(name in run.coordinates for run in runs) and np.ptp(feature.values[0])
    ]
    biases = [
        sum((term.energies for term in own.values()), 0 * run.series.times)
        for run, own in zip(runs, terms, strict=True)
    ]
    tables = [free_energies_of(run, sources.tables, notes) for run in runs]
    each = [potential_of(*pair, sources.unit, sources.temperature) for pair in zip(runs, tables, strict=True)]
    potentials = [one for one in each if one is not None]
    return Simulation(
        Provenance(f"PLUMED {moved_by or 'run'}"),
        EnsembleTrajectories(
            [np.zeros(len(one), int) for one in biases], frame_time=_frame_time(runs[0]), moving_bias=bool(moved_by)
        ),
        BiasedEnergies(
            _as_printed,
            [one[:, None] for one in biases],
            np.array([sources.temperature]),
            sources.unit,
            potentials if len(potentials) == len(runs) else None,
        ),
        Coordinates(features, _trajectories(runs, found, notes)),
    )


def _as_printed(biases: Floats, ensembles: Ints) -> Floats:
    return np.repeat(biases, len(ensembles), axis=1)


class PlumedReader(Reader):
    precedence = Precedence.BIAS
    kinds = (HILLS, COLVAR)

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return read_plumed(found, notes)
