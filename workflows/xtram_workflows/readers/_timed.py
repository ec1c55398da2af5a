"""Joining trajectories to time series, which have rows of their own."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.files import Stream, binary_kind, frame_steps, frame_times
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._search import files_under
from xtram_workflows.readers._structures import topology_finder
from xtram_workflows.recording import Trajectories, end_to_end


def trajectories_beside(
    series: list[tuple[Path, Floats]], found: ReaderInput, notes: ReaderNotes
) -> Trajectories | None:
    """One for each series and its times in ps. Only with --topology, since they may be huge and are seldom wanted."""
    timed = _timed_trajectories({path for path, _ in series}, found)
    if found.options.topology is None:
        for path in timed:
            notes.pass_over(path, "atoms were not needed. To use them, name a structure with --topology")
        return None
    paths = [_belonging_to(path, timed) for path, _ in series]
    if len(set(paths)) < len(paths):
        raise InputError(f"Each of the {len(paths)} series needs a trajectory of its own, and {paths[0]} fits several.")
    streams, rows = [], []
    for path, (source, times) in zip(paths, series, strict=True):
        kind = binary_kind(path) or ""
        saved = frame_times(path, kind)
        streams.append(Stream(path, len(saved), kind))
        rows.append(_rows_at(saved, times))
        if np.count_nonzero(rows[-1] >= 0) < 2:
            raise InputError(f"{path} and {source} have no times in common.")
        notes.use(path, "positions")
    places = [np.where(own >= 0, ends[own], -1) for own, ends in zip(rows, end_to_end(streams), strict=True)]
    atoms = frame_steps(paths[0], streams[0].kind, notes)[1]
    return Trajectories(topology_finder(found, atoms, notes), streams, places)


def _timed_trajectories(series: set[Path], found: ReaderInput) -> list[Path]:
    """The XTC and TRR files that were found, and those beside series that a list pointed to."""
    known = found.companions("trajectory")
    folders = sorted({path.parent for path in series} - {path.parent for path in known})
    beside = [file for folder in folders for file in files_under(folder, 0, strict=False) if file not in series]
    return [path for path in known + found.sort(beside)["trajectory"] if binary_kind(path) in (".xtc", ".trr")]


def _belonging_to(series: Path, trajectories: list[Path]) -> Path:
    """The only one in its folder, or the one whose name the series' own begins with."""
    beside = [one for one in trajectories if one.parent == series.parent]
    alike = [one for one in beside if series.name.startswith((f"{one.stem}_", f"{one.stem}."))]
    fitting = [one for one in alike or beside if one.suffix == ".xtc"] or alike or beside
    if len(fitting) != 1:
        raise InputError(f"Cannot tell which XTC or TRR file belongs to {series}: there are {len(fitting)} beside it.")
    return fitting[0]


def _rows_at(saved: Floats, times: Floats) -> Ints:
    """-1 where no frame was saved. A trajectory's times are in single precision."""
    slack = np.minimum(1e-4 + 2e-7 * np.abs(times), 0.4 * np.median(np.diff(times)))
    order = np.argsort(saved, kind="stable")
    rows = order[np.maximum(np.searchsorted(saved[order], times + slack) - 1, 0)]
    return np.where(np.abs(saved[rows] - times) <= slack, rows, -1)


def warn_of_lost_frames(used: int, saved: int, energies: int, settings: str, notes: ReaderNotes) -> None:
    """Where energies and positions were written at intervals of which neither divides the other."""
    if used < 0.8 * min(saved, energies) - 2:
        notes.warn(
            f"Only {used:,} of each walker's {saved:,} saved frames have an energy at the same step, and were used. "
            f"Make one of {settings} a multiple of the other."
        )
