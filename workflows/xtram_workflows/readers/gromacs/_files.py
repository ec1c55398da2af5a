"""The energies and the trajectory that belong to a GROMACS log, in a folder that holds other runs too."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BAR_NM3, Floats, Ints
from xtram_workflows.files import (
    Notes,
    binary_kind,
    cached,
    finite,
    frame_steps,
    guarded,
    head,
    legends,
    read_series,
    unpacked_name,
)
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.gromacs._log import ExchangeLog

_PART = re.compile(r"\.part\d+$")
_OPTIONS = {".edr": ("-e", "ener"), ".xtc": ("-x", "traj_comp"), ".trr": ("-o", "traj"), ".xvg": ("", "energy")}


@dataclass(frozen=True)
class EnergyTerms:
    """kJ/mol and nm³. ``volumes`` are NaN where the file has none."""

    steps: Ints
    potentials: Floats
    volumes: Floats


def run_name(path: Path) -> str:
    return _PART.sub("", unpacked_name(path).stem)


def energy_file(log: ExchangeLog, files: list[Path]) -> Path | None:
    beside = [one for one in files if one.parent == log.path.parent and one.stat().st_size]
    tables = [one for one in beside if _suffix(one) == ".xvg" and "Potential" in legends(head(one)).values()]
    kinds = {".edr": [one for one in beside if one.suffix.lower() == ".edr"], ".xvg": tables}
    return _by_name(log, kinds) or _by_steps(log, kinds, files, lambda path: read_energies(path, log, Notes()).steps)


def trajectory_file(log: ExchangeLog, trajectories: list[Path], files: list[Path], notes: ReaderNotes) -> Path | None:
    beside = [one for one in trajectories if one.parent == log.path.parent]
    kinds = {kind: [one for one in beside if binary_kind(one) == kind] for kind in (".xtc", ".trr")}
    if path := _by_name(log, kinds):
        return path
    if path := _by_steps(log, kinds, files, lambda path: frame_steps(path, binary_kind(path) or "", Notes())[0]):
        notes.guesses.append(
            f"{path.name} is not named as mdrun names it, and was taken to follow one temperature. If it was "
            "demultiplexed, the populations are wrong."
        )
    return path


def demultiplexed(trajectories: list[Path]) -> list[Path]:
    """Those of trjcat -demux, by walker."""
    numbered = {int(found[1]): path for path in trajectories if (found := re.fullmatch(r"(\d+)_trajout", path.stem))}
    return [numbered[number] for number in sorted(numbered)]


def _suffix(path: Path) -> str:
    return unpacked_name(path).suffix.lower()


def _by_name(log: ExchangeLog, kinds: dict[str, list[Path]]) -> Path | None:
    """By the names that mdrun gives."""
    part = unpacked_name(log.path).stem.removeprefix(run_name(log.path))
    number = re.search(r"\d*$", run_name(log.path))
    for suffix, paths in kinds.items():
        option, default = _OPTIONS[suffix]
        given = log.command[log.command.index(option) + 1 :][:1] if option in log.command else []
        stems = [Path(name).stem for name in given] + [run_name(log.path)] + [default] * ("-deffnm" not in log.command)
        for stem in (one + extra for one in stems for extra in ("", number[0] if number else "")):
            for path in paths:
                if unpacked_name(path).stem.lower() == f"{stem}{part}".lower():
                    return path
    return None


def _by_steps(
    log: ExchangeLog, kinds: dict[str, list[Path]], files: list[Path], steps_of: Callable[[Path], Ints]
) -> Path | None:
    """For files that were renamed."""
    others = {unpacked_name(one).stem for one in files if one.parent == log.path.parent and _suffix(one) == ".log"}
    for paths in kinds.values():
        unclaimed = [one for one in paths if unpacked_name(one).stem not in others]
        same_number = [one for one in unclaimed if re.findall(r"\d+", one.stem) == re.findall(r"\d+", log.path.stem)]
        fitting = [one for one in same_number or unclaimed if _covers(log, one, steps_of)]
        if len(fitting) > 1:
            raise InputError(f"Both {fitting[0]} and {fitting[1]} could belong to {log.path}. Name the files to use.")
        if fitting:
            return fitting[0]
    return None


def _covers(log: ExchangeLog, path: Path, steps_of: Callable[[Path], Ints]) -> bool:
    try:
        steps = steps_of(path)
    except InputError:
        return False
    if len(steps) < 2 or not len(log.steps):
        return False
    return bool(steps[0] <= log.steps[-1] <= steps[-1] + max(steps[-1] - steps[-2], log.interval))


def read_energies(path: Path, log: ExchangeLog, notes: Notes) -> EnergyTerms:
    if path.suffix.lower() == ".edr":
        table = cached(path, "energies", lambda: guarded(path, lambda: read_edr(path)))
        if np.isnan(table[-1, 0]):
            notes.cut_off(path)
            table = table[:-1]
        return EnergyTerms(table[:, 0].astype(np.int64), finite(table[:, 1], path, "potential energy"), table[:, 2])
    series = read_series(path, notes)
    volumes = np.full(len(series.times), np.nan)
    if "Potential" not in series.names:
        raise InputError(f"{path} has fewer columns than legends.")
    if "Volume" in series.names:
        volumes = series["Volume"]
    elif "pV" in series.names and log.pressure:
        volumes = series["pV"] / (BAR_NM3 * log.pressure)
    steps = np.rint(np.clip((series.times - log.start_time) / log.timestep, -1, 1e15)).astype(np.int64)
    return EnergyTerms(steps, finite(series["Potential"], path, "potential energy"), volumes)


def read_edr(path: Path) -> Floats:
    """Rows of (step, potential energy, volume), and a last one of NaN if the file is cut off."""
    from pyedr.pyedr import EDRFile

    file = EDRFile(str(path))
    names, rows, whole = [term.name for term in file.nms], [], file.data.get_position()
    if "Potential" not in names:
        raise InputError(f"{path} has no term named Potential.")
    potential, volume = names.index("Potential"), names.index("Volume") if "Volume" in names else None
    for frame in file:
        whole = file.data.get_position()
        if frame.ener:
            rows.append((frame.step, frame.ener[potential].e, np.nan if volume is None else frame.ener[volume].e))
    if not rows:
        raise InputError(f"{path} has no whole frame.")
    return np.array(rows + [(np.nan,) * 3] * (whole < len(file.data.get_buffer())))
