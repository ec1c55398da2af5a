"""Umbrella windows of the pull code: pullx or pullf files with their logs, or the lists of ``gmx wham``."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import finite, head, latest, read_series, read_text, spacing, unpacked_name
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._search import are_equilibrations
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers.gromacs._parameters import PullCoordinate, RunParameters, dump_tpr, read_log
from xtram_workflows.readers.gromacs._settings import PULL_CODE
from xtram_workflows.readers.windows import (
    PER_DEGREE,
    Spring,
    Window,
    in_order,
    windows_simulation,
    without_common_springs,
)
from xtram_workflows.recording import Feature, Simulation

_UNIT = "kJ/mol"
_PART = re.compile(r"\.part\d+")
_SIDES = {"umbrella": 0, "flat-bottom": 1, "flat-bottom-high": -1}
_KIND = re.compile(r"[-_.]?pull[xf][-_.]?")


@dataclass(frozen=True)
class _PullRun:
    """``outputs`` are the parts of its pullx or pullf file, in order."""

    parameters: RunParameters
    outputs: list[Path]


class PullWindow(NamedTuple):
    """``log`` is the file that had its parameters."""

    window: Window
    times: Floats
    log: Path


def read_pull(found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
    """None if no run is an umbrella window and there is a trajectory, which is then read with a finding."""
    if not (read := pull_windows(found, notes)):
        return None
    trajectories = trajectories_beside([(one.window.path, one.times) for one in read], found, notes)
    windows = [one.window for one in read]
    return windows_simulation(
        "GROMACS umbrella sampling", windows, _UNIT, spacing(read[0].times), found.options, notes, trajectories
    )


def pull_windows(found: ReaderInput, notes: ReaderNotes) -> list[PullWindow]:
    """In the order of their centres, and without the restraints that all have."""
    runs = _listed(found, notes) or _beside_their_logs(found)
    walls = {tuple(one for one in run.parameters.pull if _SIDES.get(one.kind)) for run in runs}
    reasons = [_no_window(run.parameters, walls_differ=len(walls - {()}) > 1) for run in runs]
    held = [k for k, run in enumerate(runs) if not found.named["list"] and _is_held(run.parameters)]
    for k, is_early in zip(held, are_equilibrations([runs[k].parameters.path for k in held]), strict=True):
        reasons[k] = "by its name an equilibration" if is_early else reasons[k]
    if not runs:
        return []
    if all(reasons):
        if found.named["trajectory"] and len(held) < 2:
            return []
        first = next((k for k in held if "equilibration" not in reasons[k]), 0)
        raise InputError(f"{runs[first].parameters.path} is no umbrella window: {reasons[first]}.")
    for run, reason in zip(runs, reasons, strict=True):
        for path in (run.parameters.path, *run.outputs) if reason else ():
            notes.pass_over(path, reason)
    found.options.unit_for(runs[0].parameters.path, _UNIT)
    runs = [run for run, reason in zip(runs, reasons, strict=True) if not reason]
    read = {one.window.path: one for one in (_window(run, found.options, notes) for run in runs)}
    windows = without_common_springs(in_order([one.window for one in read.values()]), notes)
    if len({window.temperature for window in windows}) > 1:
        raise InputError("The windows differ in temperature. Name the folder of those at one.")
    if len({tuple(one for one in run.parameters.pull if one.kind == "constraint") for run in runs}) > 1:
        raise InputError("The windows differ in a pull coordinate of the type constraint, so they do not overlap.")
    notes.modelled.add(PULL_CODE)
    notes.explained.update(found.nearby["pull"])
    for path in found.nearby["pull"]:
        notes.pass_over(path, "the other of pullx and pullf was used, or no list names it")
    return [read[window.path]._replace(window=window) for window in windows]


def _listed(found: ReaderInput, notes: ReaderNotes) -> list[_PullRun]:
    """A list of .tpr files and one of .xvg files, paired by their order."""
    lists = {path: _entries(path) for path in found.named["list"] + found.nearby["list"]} if found.named["list"] else {}
    inputs = [path for path, entries in lists.items() if entries[0].suffix.lower() == ".tpr"]
    outputs = [path for path in lists if path not in inputs]
    inputs, outputs = ([path for path in paths if path in found.named["list"]] or paths for paths in (inputs, outputs))
    outputs = [path for path in outputs if not _has_forces(lists[path][0])] or outputs
    if not inputs or not outputs:
        return []
    for paths in (inputs, outputs):
        if len(paths) > 1:
            raise InputError(f"Both {paths[0]} and {paths[1]} list windows. Name the two lists to use.")
    tprs, series = lists[inputs[0]], lists[outputs[0]]
    if len(tprs) != len(series) or len(set(series)) < len(series):
        raise InputError(
            f"{inputs[0]} lists {len(tprs)} windows, but {outputs[0]} lists {len(set(series))} different ones."
        )
    notes.use(inputs[0], "the list of windows")
    notes.use(outputs[0], "the list of windows")
    return [_PullRun(_parameters_of(tpr), [path]) for tpr, path in zip(tprs, series, strict=True)]


def _entries(path: Path) -> list[Path]:
    """One that is not there from here is looked for beside the list, and last by its name alone."""
    lines = (line.partition("#")[0].strip(" \t,;\"'").replace("\\", "/") for line in read_text(path).splitlines())
    choices = ((path.parent / line, Path(line), path.parent / Path(line).name) for line in lines if line)
    return [next((one for one in places if one.is_file()), places[0]) for places in choices]


def _has_forces(path: Path) -> bool:
    return re.search(r'title +"Pull (Average )?force', head(path), re.IGNORECASE) is not None


def _parameters_of(tpr: Path) -> RunParameters:
    for log in (tpr.with_suffix(".log"), tpr.with_suffix(".log.gz"), tpr.with_name("md.log")):
        if (
            log.is_file()
            and (parameters := read_log(log)).pull
            and (log.stem != "md" or _option(parameters, "-s", "topol") == tpr.stem)
        ):
            return parameters
    if not tpr.is_file():
        raise InputError(f"There is no {tpr}, and no log of that name.")
    return dump_tpr(tpr)


def _option(log: RunParameters, flag: str, usual: str) -> str:
    """The stem of the file that mdrun was told with this flag."""
    command = log.command
    given = command[command.index(flag) + 1 :][:1] if flag in command else []
    return re.sub(r"\.(xvg|tpr)$", "", Path(given[0]).name) if given else usual


def _beside_their_logs(found: ReaderInput) -> list[_PullRun]:
    logs = [log for path in found.nearby["gromacs"] if (log := read_log(path)).pull]
    outputs = found.companions("pull")
    by_input: dict[Path, tuple[RunParameters, list[Path]]] = {}
    for path in outputs:
        stem = _PART.sub("", unpacked_name(path).stem)
        beside = [log for log in logs if log.path.parent == path.parent]
        named = [
            log
            for log in beside
            if stem in (_option(log, "-px", ""), _option(log, "-pf", "")) or _KIND.sub("", stem) == _name(log.path)
        ]
        if not named and not _KIND.sub("", stem):
            named = [log for log in beside if "-deffnm" not in log.command] or beside
        if len({_name(log.path) for log in named}) > 1 and len({tuple(log.pull) for log in named}) > 1:
            raise InputError(
                f"Both {named[0].path} and {named[-1].path} could belong to {path}. Name gmx wham's lists."
            )
        source = named[0].path if named else _tpr_beside(path, stem, found)
        if source not in by_input:
            by_input[source] = named[0] if named else dump_tpr(source), []
        by_input[source][1].append(path)
    return [
        _PullRun(parameters, [one for one in paths if not _has_forces(one)] or paths)
        for parameters, paths in by_input.values()
    ]


def _name(log: Path) -> str:
    return _PART.sub("", unpacked_name(log).stem)


def _tpr_beside(path: Path, stem: str, found: ReaderInput) -> Path:
    beside = [one for one in found.files if one.parent == path.parent and one.suffix.lower() == ".tpr"]
    name = _KIND.sub("", stem)
    fitting = [one for one in beside if one.stem == name] or (beside if not name else [])
    if len(fitting) != 1:
        raise InputError(
            f"{path} is a time series of the pull code, with no log or .tpr file of its own beside it. Name gmx wham's "
            "lists, or a metadata file with lines 'series centre k'."
        )
    return fitting[0]


def _is_held(parameters: RunParameters) -> bool:
    acting = [one for one in parameters.pull if one.acts]
    return bool(acting) and not any(one.rate for one in acting)


def _no_window(parameters: RunParameters, *, walls_differ: bool) -> str:
    acting = [one for one in parameters.pull if one.acts]
    if others := parameters.other_biases:
        return f"it has {others[0]}"
    if any(one.rate for one in acting):
        return "its reference moves, so it is a steered run"
    if any(one.constant != one.constant_b for one in acting) and not parameters.has(r"free[-_]energy += +no"):
        return "its force constant depends on λ"
    kinds = _SIDES if walls_differ else ("umbrella",)
    return "" if any(one.kind in kinds for one in acting) else "no coordinate has an umbrella"


def _window(run: _PullRun, options: ReaderOptions, notes: ReaderNotes) -> PullWindow:
    parameters, path, coordinates = run.parameters, run.outputs[0], run.parameters.pull
    parts = [_values(one, coordinates, notes) for one in run.outputs]
    times, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    kept, columns, springs = latest(times), {}, []
    for number, coordinate in enumerate(coordinates):
        name, is_angle = f"pull{number + 1}", _is_angle(coordinate)
        period = (-180.0, 180.0) if coordinate.geometry == "dihedral" else None
        if not np.isnan(values[:, number]).all():
            own = finite(values[kept, number], path, "coordinate")
            columns[name] = Feature(
                name, [(own + 180) % 360 - 180 if period else own], "deg" if is_angle else "nm", period
            )
        if coordinate.kind in _SIDES and coordinate.constant:
            constant = coordinate.constant * (PER_DEGREE if is_angle else 1)
            springs.append(Spring(name, coordinate.center, constant, _SIDES[coordinate.kind]))
        elif coordinate.kind == "constant-force" and coordinate.constant:
            springs.append(Spring(name, 0.0, 0.0, slope=coordinate.constant * (math.radians(1) if is_angle else 1)))
        elif coordinate.acts:
            notes.add_finding(
                "unmodelled-bias",
                f"Pull coordinate {number + 1} is of the type {coordinate.kind}, and stayed in the target.",
                "Unless it is part of the system, run again without it.",
            )
    notes.use(parameters.path, "the centre, force constant and temperature")
    temperature = options.temperature_for(parameters.path, _UNIT, parameters.temperature)
    return PullWindow(Window(path, columns, tuple(springs), temperature), times[kept], parameters.path)


def _is_angle(coordinate: PullCoordinate) -> bool:
    return coordinate.geometry in ("angle", "dihedral", "angle-axis")


def _values(path: Path, coordinates: list[PullCoordinate], notes: ReaderNotes) -> tuple[Floats, Floats]:
    """The times, and (rows, coordinates). From the force -k (x - x0) only a restrained coordinate follows."""
    series, are_forces = read_series(path, notes), _has_forces(path)
    names = [str(number + 1) for number in range(len(coordinates))]
    if len(series.names) == len(coordinates) and series.names[0].startswith("column"):
        names = series.names
    if not set(names) <= set(series.names):
        raise InputError(
            f"{path} has the columns {', '.join(series.names)}, which do not fit its {len(names)} pull coordinates."
        )
    values = np.column_stack([series[name] for name in names])
    notes.use(path, "forces" if are_forces else "coordinates")
    for number, one in enumerate(coordinates if are_forces else ()):
        offsets = -values[:, number] / (one.constant if one.kind == "umbrella" and one.constant else np.nan)
        values[:, number] = one.center + (np.degrees(offsets) if _is_angle(one) else offsets)
    return series.times, values
