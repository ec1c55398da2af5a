"""Putting PLUMED's files together: as umbrella windows, or as one ensemble whose bias is reweighted away."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import listed
from xtram.numerics import BOLTZMANN, Floats, Ints
from xtram_workflows.files import Quantity, Series, spacing
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers._windows import Spring, Window, in_order, windows_simulation, without_common_springs
from xtram_workflows.readers.gromacs import biases_in_log
from xtram_workflows.readers.plumed._columns import (
    ADAPTING,
    GROWING,
    UNKNOWN,
    bias_labels,
    chosen,
    doubt_unknown,
    kind_of,
    values_of,
    with_other_biases,
)
from xtram_workflows.readers.plumed._hills import Hills, read_hills
from xtram_workflows.readers.plumed._input import BIASES, METADYNAMICS, OPES, STEERING, WALLS, Input, read_input
from xtram_workflows.readers.plumed._metadynamics import grows, has_offset, printed_rbias, rbias_from_hills
from xtram_workflows.readers.plumed._restraints import springs_of
from xtram_workflows.readers.plumed._runs import Run, chained, runs_of
from xtram_workflows.readers.plumed._units import unit_and_temperature
from xtram_workflows.recording import BiasedEnergies, Coordinates, Itinerary, Provenance, Simulation, Trajectories


@dataclass(frozen=True)
class _Removed:
    """Each frame's bias that is reweighted away, what moved it if anything did, and the coordinates that it acts on."""

    energies: Floats
    moved_by: str | None
    along: list[str]


def read_plumed(found: Found, hints: Hints) -> Simulation | None:
    """None where PLUMED only watched a run whose trajectory is there, or where nothing tells what it did."""
    inputs = [
        one
        for path in found.nearby["plumed input"] + found.nearby["gromacs"]
        if (one := read_input(path)).actions or one.thermal_energy
    ]
    runs = runs_of(_current(found.companions("colvar"), hints), inputs, hints)
    needs_hills = not runs or not all(any(has_offset(label, run) for label in bias_labels(run.series)) for run in runs)
    hills = _hills(_current(found.nearby["hills"], hints), needs_hills, hints)
    runs = runs or [_at_the_hills(one, inputs) for one in hills]
    biased = [run for run in runs if bias_labels(run.series) or (run.told and run.told.of(*BIASES))]
    if not biased and not hills and (found.named["trajectory"] or not (hints.bias or all(run.told for run in runs))):
        return None
    for run in runs:
        for path in run.paths if biased and not any(run is one for one in biased) else ():
            hints.pass_over(path, "it has no bias, and others have")
    if not (runs := biased or runs):
        return None
    for run in runs:
        if run.told and run.told.of(*STEERING):
            raise InputError(
                f"{run.told.path} has a moving restraint, so {run.path} is steered and was never in equilibrium."
            )
    unit, temperature = unit_and_temperature(runs, inputs, hills, found.nearby["gromacs"], hints)
    springs = [springs_of(run) for run in runs]
    if any(one != springs[0] for one in springs) and not _moves(runs[0]):
        simulation = _windows(runs, springs, unit, temperature, found, hints)
    else:
        simulation = _one_ensemble(chained(runs), hills, unit, temperature, found, hints)
    for run in runs:
        if run.told:
            hints.use(run.told.path, "PLUMED's settings")
    if all(run.told and not run.told.is_log for run in runs):
        for log in (one.path for one in inputs if one.is_log and one.path not in found.nearby["gromacs"]):
            hints.pass_over(log, "a log, where PLUMED's input gave the settings")
    hints.explained.update(one.path for one in inputs if one.actions and not _pulls(one.path, found))
    hints.explained.update(hints.files.used, found.nearby["colvar"])
    if simulation.itinerary.moving_bias or hints.bias:
        hints.explained.update(found.nearby["hills"] + found.nearby["kernels"])
    return simulation


def _pulls(path: Path, found: Found) -> bool:
    return path in found.nearby["gromacs"] and bool(biases_in_log(path))


def _current(paths: list[Path], hints: Hints) -> list[Path]:
    for path in paths:
        if path.name.startswith("bck."):
            hints.pass_over(path, "PLUMED's backup of an earlier run")
    return [path for path in paths if not path.name.startswith("bck.")]


def _hills(paths: list[Path], are_needed: bool, hints: Hints) -> list[Hills]:
    """Beside rbias they only tell the temperature, and may be of a kind that cannot be read."""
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


def _moves(run: Run) -> bool:
    return bool(run.told and run.told.of(*METADYNAMICS, *OPES))


def _frame_time(run: Run) -> Quantity | None:
    return spacing(run.series.times * run.picoseconds) if run.picoseconds else None


def _trajectories(runs: list[Run], found: Found, hints: Hints) -> Trajectories | None:
    return trajectories_beside([(run.path, run.series.times * (run.picoseconds or 1)) for run in runs], found, hints)


def _windows(
    runs: list[Run], springs: list[dict[str, Spring]], unit: str, temperature: float, found: Found, hints: Hints
) -> Simulation:
    for run, own in zip(runs, springs, strict=True):
        if absent := [name for name in own if name not in run.coordinates]:
            raise InputError(f"{run.path} lacks the restrained {listed('coordinate', absent)}. PRINT them.")
        if not own and run.told is None:
            raise InputError(
                f"Nothing tells the restraint of {run.path}. Put PLUMED's input beside it, or name a metadata file."
            )
        for path in run.paths:
            hints.use(path, listed("column", list(own or run.coordinates)))
    by_path = {run.path: run for run in runs}
    windows = in_order(
        [Window(run.path, run.coordinates, own, temperature) for run, own in zip(runs, springs, strict=True)]
    )
    runs = [by_path[window.path] for window in windows]
    windows = with_other_biases(windows, [run.series for run in runs], unit, hints, runs[0].told)
    _mention_unprinted(runs[0], ("RESTRAINT",), hints)
    windows = without_common_springs(windows, hints)
    return windows_simulation(
        "PLUMED umbrella sampling", windows, unit, _frame_time(runs[0]), hints, _trajectories(runs, found, hints)
    )


def _one_ensemble(
    runs: list[Run], hills: list[Hills], unit: str, temperature: float, found: Found, hints: Hints
) -> Simulation:
    removed = [_removed(run, hills, BOLTZMANN[unit] * temperature, hints) for run in runs]
    moved_by = next((one.moved_by for one in removed if one.moved_by), None)
    along = {name for one in removed for name in one.along}
    features = [
        replace(feature, values=[run.coordinates[name].values[0] for run in runs], is_biased=name in along)
        for name, feature in runs[0].coordinates.items()
        if all(name in run.coordinates for run in runs) and np.ptp(feature.values[0])
    ]
    ensembles = [np.zeros(len(run.series.times), int) for run in runs]
    return Simulation(
        Provenance(f"PLUMED {moved_by or 'run'}"),
        Itinerary(ensembles, frame_time=_frame_time(runs[0]), moving_bias=moved_by is not None),
        BiasedEnergies(_as_printed, [one.energies[:, None] for one in removed], np.array([temperature]), unit),
        Coordinates(features, _trajectories(runs, found, hints)),
    )


def _as_printed(biases: Floats, ensembles: Ints) -> Floats:
    return np.repeat(biases, len(ensembles), axis=1)


def _removed(run: Run, hills: list[Hills], thermal_energy: float, hints: Hints) -> _Removed:
    series, labels = run.series, bias_labels(run.series)
    kinds = {label: kind_of(label, series, run.told) for label in labels}
    if hills and GROWING not in kinds.values():  # under a label that tells nothing
        kinds |= {
            label: GROWING
            for label in labels
            if kinds[label] == UNKNOWN and grows(values_of(label, series, run.path), run, thermal_energy)
        }
    wanted = chosen(run.path, labels, series, hints)
    if wanted is None:
        wanted = [label for label in labels if kinds[label] != UNKNOWN]
        doubt_unknown([label for label in labels if label not in wanted], hints)

    energies, along = np.zeros(len(series.times)), _biased_in_input(run)
    columns: list[str] = []
    growing: list[Floats] = []
    moved_by = ADAPTING if any(kinds.get(label) == ADAPTING for label in wanted) else None
    for label in wanted:
        if kinds.get(label) != ADAPTING and has_offset(label, run):
            values, names = printed_rbias(label, run)
            energies, columns, moved_by = energies + values, columns + names, GROWING
            continue
        values = values_of(label, series, run.path)
        columns.append(f"{label}.bias" if label in kinds else label)
        if kinds.get(label, UNKNOWN) in (GROWING, UNKNOWN) and (
            (hills and kinds.get(label) == GROWING and _ends_late(hills, run)) or grows(values, run, thermal_energy)
        ):
            growing.append(values)
        else:
            energies = energies + values
    unprinted = hills and GROWING not in kinds.values() and hints.bias is None
    if growing and not hills:
        raise InputError(
            f"The bias in {run.path} grows with time, so its weights need c(t). Put the HILLS file beside it, or set "
            "CALC_RCT and PRINT rbias."
        )
    if growing or unprinted:
        values, history = rbias_from_hills(
            run, np.sum(growing, axis=0) if growing else None, hills, thermal_energy, hints
        )
        energies, moved_by = energies + values, GROWING
        for part in history.parts:
            along += part.names
            for path in part.paths:
                hints.use(path, "the hills, for c(t)" if growing else "the hills, for the bias and c(t)")
    along += [name for one in hills[:1] for name in one.names]
    _mention_unprinted(run, METADYNAMICS if unprinted else (), hints)
    for path in run.paths:
        if not any(path in one.paths for one in hills):
            hints.use(path, listed("column", [*dict.fromkeys(along or run.coordinates), *columns] or ["time"], most=12))
    return _Removed(energies, moved_by, along)


def _ends_late(hills: list[Hills], run: Run) -> bool:
    """Hills from before the run, or all at its start, are a fixed bias that it read in."""
    return any(one.times[-1] > run.series.times[len(run.series.times) // 10] and one.heights[-1] > 0 for one in hills)


def _biased_in_input(run: Run) -> list[str]:
    actions = run.told.of("RESTRAINT", *METADYNAMICS, *OPES) if run.told else []
    return [name for action in actions for name in action.values("ARG", run.replica) if name in run.coordinates]


def _mention_unprinted(run: Run, known: tuple[str, ...], hints: Hints) -> None:
    """A bias of the input whose energy is not known stays in the target. For a wall that is usually what is wanted."""
    printed = {name.rpartition(".")[0] for name in run.series.names if name.endswith((".bias", ".rbias"))}
    for action in run.told.of(*BIASES) if run.told else ():
        if (
            action.name not in known
            and action.label not in printed
            and not (not action.label and any(one.startswith("@") for one in printed))
        ):
            tell = hints.warn if action.name in WALLS or hints.bias else hints.doubt
            tell(
                f"The bias of {action.name} is not printed, so it stayed in the target. To reweight it away, PRINT it."
            )
