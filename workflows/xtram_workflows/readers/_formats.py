"""Every kind of file that is recognised, and what reads it."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram_workflows.files import STRUCTURES, head, parse_numbers
from xtram_workflows.readers._amber import read_amber
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._npz import read_npz
from xtram_workflows.readers._openmm import read_openmm
from xtram_workflows.readers._openmmtools import read_openmmtools
from xtram_workflows.readers._pytram import SIDE_FILES, read_pytram
from xtram_workflows.readers._search import files_under
from xtram_workflows.readers._table import read_table, table_header
from xtram_workflows.readers._umbrella import read_umbrella, window_line
from xtram_workflows.readers.gromacs import read_gromacs
from xtram_workflows.readers.lammps import TEMPER_HEADER, read_lammps
from xtram_workflows.recording import Simulation, join_repeats

_OTHER_SUFFIXES = {
    ".edr",
    ".tpr",
    ".cpt",
    ".mdp",
    ".top",
    ".itp",
    ".ndx",
    ".xml",
    ".png",
    ".html",
    ".json",
    ".py",
    ".sh",
}
_OTHER_SUFFIXES |= {*STRUCTURES, ".xtc", ".trr", ".dcd", ".h5", ".hdf5", ".xyz", ".crd", ".arc"}
_SPREADSHEETS = (".xlsx", ".xls", ".ods")
_TOLD_BY_SUFFIX = {*_OTHER_SUFFIXES, *_SPREADSHEETS, ".npz", ".xvg"}
_SURELY_WHOLE = 30_000  # characters: a longer head may end in the middle of a line


@dataclass(frozen=True)
class Candidate:
    """A file to be recognised. It is opened only if its suffix does not settle the matter."""

    path: Path

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def start(self) -> str:
        return "" if self.suffix in _TOLD_BY_SUFFIX else head(self.path)

    @property
    def is_netcdf(self) -> bool:
        return self.start.startswith("CDF") or self.start[1:4] == "HDF"

    @cached_property
    def text(self) -> str:
        """The start, or nothing for a binary file."""
        return "" if self.is_netcdf or "\0" in self.start else self.start

    @cached_property
    def rows(self) -> list[str]:
        """The first lines that hold more than a comment."""
        lines = self.text.split("\n")[: -1 if len(self.text) > _SURELY_WHOLE else None]
        return [line for line in lines if line.partition("#")[0].strip(" \t,;")]


@dataclass(frozen=True)
class Found:
    """The files that were named, by the name of their format, and all ``files`` among or beside them."""

    named: dict[str, list[Path]]
    files: list[Path]

    def companions(self, name: str) -> list[Path]:
        return self.named[name] or by_format(self.files)[name]


@dataclass(frozen=True)
class Format:
    """``read`` gets the named files that fit, and returns None if they turn out to hold no simulation.

    ``advice`` follows such a file's name in the error, if nothing else can be read.
    """

    name: str
    fits: Callable[[Candidate], object]
    read: Callable[[list[Path], Found, Hints], Simulation | None] | None = None
    advice: str = ""


def by_format(files: list[Path]) -> dict[str, list[Path]]:
    found = defaultdict(list)
    for path in files:
        if path.is_file() and os.access(path, os.R_OK):
            candidate = Candidate(path)
            found[next((one.name for one in FORMATS if one.fits(candidate)), "")].append(path)
    return found


def _from_mdrun(file: Candidate) -> bool:
    text = file.text
    return "GROMACS" in text and bool(re.search(r"mdrun|Log file opened", text)) and not text.lstrip().startswith("#")


def _lists_windows(file: Candidate) -> bool:
    rows = file.rows[:20]
    return sum(window_line(row) is not None for row in rows) > len(rows) / 2 and not table_header(file.text)


def _starts_with_integers(file: Candidate) -> bool:
    lines = file.rows[:50]
    try:
        rows = parse_numbers("\n".join(lines[:-1] or lines), file.path)
    except InputError:
        return False
    return len(rows) > 0 and rows.shape[1] >= 2 and bool((rows[:, :2] == np.floor(rows[:, :2])).all())


def _read_openmm(logs: list[Path], found: Found, hints: Hints) -> Simulation:
    """The reporter writes a folder of its own, so the structure is usually one level up."""
    above = [files_under(log.absolute().parents[1], 0, strict=False) for log in logs]
    return join_repeats([read_openmm(log, found.files + more, hints) for log, more in zip(logs, above, strict=True)])


def _read_openmmtools(paths: list[Path], found: Found, hints: Hints) -> Simulation | None:
    stores = [read_openmmtools(path, found.files, hints) for path in paths]
    runs = [store for store in stores if store is not None]
    return join_repeats(runs) if runs else None


def _only(paths: list[Path]) -> Path:
    """A copy of the terminal's output may stand beside a log."""
    logs = [path for path in paths if "log" in path.name.lower()] or paths
    if len(logs) > 1:
        raise InputError(f"{logs[0]} and {logs[1]} each describe a simulation. Name the one to analyse.")
    return logs[0]


FORMATS = (
    Format(
        "gromacs",
        lambda file: _from_mdrun(file) and ("Input Parameters" in file.text or file.suffix == ".log"),
        lambda logs, found, hints: read_gromacs(logs, found.files, hints),
        advice="is a GROMACS log without replica exchange. For a plain run, name its trajectory.",
    ),
    Format("mdrun's terminal output", _from_mdrun),
    Format(
        "amber",
        lambda file: re.search(r"^# *(Replica Exchange log|Rep#|exchange +\d)", file.text, re.MULTILINE),
        lambda logs, found, hints: read_amber(_only(logs), found.companions("netcdf"), found.files, hints),
    ),
    Format(
        "temper",
        lambda file: TEMPER_HEADER.search(file.text),
        lambda logs, found, hints: read_lammps(_only(logs), found.companions("dump"), found.files, hints),
    ),
    Format(
        "lammps log",
        lambda file: file.text.startswith("LAMMPS"),
        advice="is a LAMMPS log without temper's table of swaps. Name the folder with the universe log.",
    ),
    Format("dump", lambda file: file.text.startswith("ITEM:")),
    Format("openmm", lambda file: "replica_0_state" in file.text[:200].lower(), _read_openmm),
    Format("restart", lambda file: file.is_netcdf and "AMBERRESTART" in file.start),
    Format("netcdf", lambda file: file.is_netcdf, _read_openmmtools),
    Format(
        "series",
        lambda file: file.suffix == ".xvg" or "#! FIELDS" in file.text,
        advice="is a time series. For umbrella sampling, name a metadata file with lines 'series centre k'.",
    ),
    Format("metadata", _lists_windows, lambda paths, _, hints: read_umbrella(_only(paths), hints)),
    Format(
        "table",
        lambda file: table_header(file.text),
        lambda paths, _, hints: join_repeats([read_table(path, hints) for path in paths]),
    ),
    Format(
        "npz",
        lambda file: file.suffix == ".npz",
        lambda paths, _, hints: join_repeats([read_npz(path, hints) for path in paths]),
    ),
    Format("spreadsheet", lambda file: file.suffix in _SPREADSHEETS, advice="is a spreadsheet. Save it as CSV."),
    Format(
        "pytram",
        lambda file: file.path.stem.lower() not in SIDE_FILES and _starts_with_integers(file),
        lambda paths, found, hints: read_pytram(paths, found.files, hints),
    ),
)
"""A file has the first format that fits it, and the first format that can be read decides what the whole is."""
