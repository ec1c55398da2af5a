"""Putting PLUMED's files together: as umbrella windows, or as one ensemble whose bias is reweighted away."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Floats, Ints
from xtram_workflows.files import Quantity, Series, spacing
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._own_biases import MOST_AXES
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers._windows import Window, in_order, windows_simulation, without_common_springs
from xtram_workflows.readers.plumed._actions import check_actions
from xtram_workflows.readers.plumed._columns import bias_labels, is_wall
from xtram_workflows.readers.plumed._hills import Hills, read_hills
from xtram_workflows.readers.plumed._input import BIASES, METADYNAMICS, OPES, Input, read_input
from xtram_workflows.readers.plumed._metadynamics import has_offset
from xtram_workflows.readers.plumed._multithermal import free_energies_of, potential_of
from xtram_workflows.readers.plumed._repeats import without_repeats
from xtram_workflows.readers.plumed._restraints import Restraints, flattened, restraints_of
from xtram_workflows.readers.plumed._runs import Run, chained, runs_of
from xtram_workflows.readers.plumed._terms import Sources, Term, terms_of
from xtram_workflows.readers.plumed._units import unit_and_temperature
from xtram_workflows.readers.plumed._windows import (
    differing,
    labels_of_springs,
    refuse_misdescribed,
    with_further_biases,
)
from xtram_workflows.recording import BiasedEnergies, Coordinates, Itinerary, Provenance, Simulation, Trajectories

_IN_AN_ENGINES_RECORD = "PLUMED", "Amber's plumed", "fix plumed"


def read_plumed(found: Found, hints: Hints) -> Simulation | None:
    """None where PLUMED only watched a run whose trajectory is there, or where nothing tells what it did."""
    inputs = [
        one
        for path in found.nearby["plumed input"] + found.nearby["gromacs"]
        if (one := read_input(path)).actions or one.thermal_energy
    ]
    runs = runs_of(_current(found.companions("colvar"), hints), inputs, hints)
    hills, tables = _hills(runs, found, hints), _current(found.nearby["deltafs"], hints)
    runs = without_repeats(runs or [_at_the_hills(one, inputs) for one in hills], hills, hints)
    biased = [run for run in runs if bias_labels(run.series) or (run.told and run.told.of(*BIASES))]
    is_plain = not biased and not hills and not tables
    if is_plain and (found.named["trajectory"] or not (hints.bias or all(run.told for run in runs))):
        return None
    for run in runs:
        for path in run.paths if biased and not any(run is one for one in biased) else ():
            hints.pass_over(path, "it has no bias, and others have")
    if not (runs := biased or runs):
        return None
    check_actions(runs, hints)
    sources = Sources(hills, tables, *unit_and_temperature(runs, inputs, hills, tables, found.nearby["gromacs"], hints))
    simulation = _simulation(runs, sources, found, hints)
    _account_for_files(runs, inputs, simulation.itinerary.moving_bias, found, hints)
    return simulation


def with_printed_biases(
    windows: list[Window], series: list[Series], unit: str, found: Found, hints: Hints
) -> list[Window]:
    """Checks each window of a metadata file against its printed bias, and allows for any further one."""
    runs = [Run([window.path], one, None) for window, one in zip(windows, series, strict=True)]
    if not hints.bias and not any(bias_labels(run.series) for run in runs):
        return windows
    beside = [path for folder in dict.fromkeys(run.path.parent for run in runs) for path in sorted(folder.iterdir())]
    found = replace(found, files=list(dict.fromkeys(found.files + beside)))
    sources = Sources(_hills(runs, found, hints), [], unit, windows[0].temperature)
    terms = []
    for window, run in zip(windows, runs, strict=True):
        known = labels_of_springs(window, [], run, sources.thermal_energy)
        own = [one for one in sources.hills if one.paths[0].parent == run.path.parent]
        terms.append(terms_of(run, replace(sources, hills=own), hints, known))
    refuse_misdescribed(differing(runs, terms, windows[0].restrained, sources.thermal_energy), runs[0])
    hints.explained.update(hints.files.used)
    hints.modelled.update(_IN_AN_ENGINES_RECORD)
    if any(term.moved_by for own in terms for term in own.values()):
        hints.explained.update(found.nearby["hills"] + found.nearby["kernels"])
    return with_further_biases(windows, terms, [], hints)


def _simulation(runs: list[Run], sources: Sources, found: Found, hints: Hints) -> Simulation:
    restraints = restraints_of(runs, sources.thermal_energy)
    if any(set(flattened(one)) != set(flattened(restraints[0])) for one in restraints):
        return _windows(runs, restraints, sources, found, hints)
    runs = chained(runs)
    terms = [terms_of(run, sources, hints) for run in runs]
    if differing(runs, terms, [], sources.thermal_energy) and _confined(runs, terms):
        return _windows(runs, [{}] * len(runs), sources, found, hints)
    return _one_ensemble(runs, terms, sources, found, hints)


def _confined(runs: list[Run], terms: list[dict[str, Term]]) -> bool:
    """Whether the fixed biases are known to act along printed coordinates, so that they can be compared."""
    return all(
        term.along or len(run.coordinates) <= MOST_AXES
        for run, own in zip(runs, terms, strict=True)
        for term in own.values()
    )


def _account_for_files(runs: list[Run], inputs: list[Input], bias_moves: bool, found: Found, hints: Hints) -> None:
    for run in runs:
        if run.told:
            hints.use(run.told.path, "PLUMED's settings")
    if all(run.told and not run.told.is_log for run in runs):
        for log in (one.path for one in inputs if one.is_log and one.path not in found.nearby["gromacs"]):
            hints.pass_over(log, "a log, where PLUMED's input gave the settings")
    hints.explained.update((one.path for one in inputs), hints.files.used, found.nearby["colvar"])
    hints.modelled.update(_IN_AN_ENGINES_RECORD)
    if bias_moves or hints.bias or any(run.told and run.told.of(*METADYNAMICS, *OPES) for run in runs):
        hints.explained.update(found.nearby["hills"] + found.nearby["kernels"] + found.nearby["deltafs"])


def _current(paths: list[Path], hints: Hints) -> list[Path]:
    for path in paths:
        if path.name.startswith("bck."):
            hints.pass_over(path, "PLUMED's backup of an earlier run")
    return [path for path in paths if not path.name.startswith("bck.")]


def _hills(runs: list[Run], found: Found, hints: Hints) -> list[Hills]:
    """Beside rbias they only tell the temperature, and may be of a kind that cannot be read."""
    are_needed = not runs or not all(any(has_offset(label, run) for label in bias_labels(run.series)) for run in runs)
    paths = _current(found.nearby["hills"], hints)
    try:
        return [read_hills(path, hints) for path in (paths if are_needed else paths[:1])]
    except InputError:
        if are_needed:
            raise
        return []


def _at_the_hills(hills: Hills, inputs: list[Input]) -> Run:
    """Without a printed file, the hills' centres are the frames."""
    beside = [one for one in inputs if one.path.parent == hills.paths[0].parent and one.of(*METADYNAMICS)]
    return Run(
        hills.paths, Series(hills.times, hills.names, hills.centers, True, "", hills.periods), next(iter(beside), None)
    )


def _frame_time(run: Run) -> Quantity | None:
    return spacing(run.series.times * run.picoseconds) if run.picoseconds else None


def _trajectories(runs: list[Run], found: Found, hints: Hints) -> Trajectories | None:
    return trajectories_beside([(run.path, run.series.times * (run.picoseconds or 1)) for run in runs], found, hints)


def _windows(runs: list[Run], restraints: list[Restraints], sources: Sources, found: Found, hints: Hints) -> Simulation:
    windows, terms = [], []
    for run, own in zip(runs, restraints, strict=True):
        window = Window(run.path, run.coordinates, flattened(own), sources.temperature)
        if absent := [name for name in window.restrained if name not in run.coordinates]:
            raise InputError(f"{run.path} lacks the restrained {listed('coordinate', absent)}. PRINT them.")
        known = labels_of_springs(window, list(own.values()), run, sources.thermal_energy)
        windows.append(window)
        terms.append(terms_of(run, sources, hints, known + [one for one in own if one not in bias_labels(run.series)]))
        if not own and not terms[-1] and run.told is None:
            raise InputError(
                f"Nothing tells the restraint of {run.path}. Put PLUMED's input beside it, or name a metadata file."
            )
        for path in run.paths:
            hints.use(path, listed("column", window.restrained or list(run.coordinates)))
    own_labels = differing(runs, terms, windows[0].restrained, sources.thermal_energy)
    for run, own in zip(runs, restraints, strict=True):
        refuse_misdescribed([label for label in bias_labels(run.series) if label in own and label in own_labels], run)
    windows = in_order(without_common_springs(with_further_biases(windows, terms, own_labels, hints), hints))
    by_path = {run.path: run for run in runs}
    runs = [by_path[window.path] for window in windows]
    return windows_simulation(
        "PLUMED umbrella sampling",
        windows,
        sources.unit,
        _frame_time(runs[0]),
        hints,
        _trajectories(runs, found, hints),
    )


def _one_ensemble(
    runs: list[Run], terms: list[dict[str, Term]], sources: Sources, found: Found, hints: Hints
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
            hints.use(path, listed("column", columns or ["time"], most=12))
    features = [
        replace(feature, values=[run.coordinates[name].values[0] for run in runs], is_biased=name in along)
        for name, feature in runs[0].coordinates.items()
        if all(name in run.coordinates for run in runs) and np.ptp(feature.values[0])
    ]
    biases = [
        sum((term.energies for term in own.values()), 0 * run.series.times)
        for run, own in zip(runs, terms, strict=True)
    ]
    tables = [free_energies_of(run, sources.tables, hints) for run in runs]
    each = [potential_of(*pair, sources.unit, sources.temperature) for pair in zip(runs, tables, strict=True)]
    potentials = [one for one in each if one is not None]
    return Simulation(
        Provenance(f"PLUMED {moved_by or 'run'}"),
        Itinerary(
            [np.zeros(len(one), int) for one in biases], frame_time=_frame_time(runs[0]), moving_bias=bool(moved_by)
        ),
        BiasedEnergies(
            _as_printed,
            [one[:, None] for one in biases],
            np.array([sources.temperature]),
            sources.unit,
            potentials if len(potentials) == len(runs) else None,
        ),
        Coordinates(features, _trajectories(runs, found, hints)),
    )


def _as_printed(biases: Floats, ensembles: Ints) -> Floats:
    return np.repeat(biases, len(ensembles), axis=1)
