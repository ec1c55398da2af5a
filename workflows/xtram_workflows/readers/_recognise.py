"""Telling, by content, what kind of simulation some files and folders hold."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram_workflows._text import head
from xtram_workflows.readers._amber import read_amber
from xtram_workflows.readers._gromacs import read_gromacs
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._lammps import TEMPER_HEADER, read_lammps
from xtram_workflows.readers._npz import read_npz
from xtram_workflows.readers._numbers import natural_order, parse_numbers
from xtram_workflows.readers._openmm import read_openmm
from xtram_workflows.readers._openmmtools import read_openmmtools
from xtram_workflows.readers._plain import TRAJECTORIES, read_plain
from xtram_workflows.readers._pytram import SIDE_FILES, read_pytram
from xtram_workflows.readers._structures import STRUCTURES
from xtram_workflows.readers._table import read_table, table_header
from xtram_workflows.readers._umbrella import read_umbrella, window_line
from xtram_workflows.storage._content import Content
from xtram_workflows.storage._layout import is_run
from xtram_workflows.storage._run import StoredRun

_MAX_FILES, _DEPTH = 20_000, 3
_NEVER_FIRST = (
    ".edr",
    ".tpr",
    ".cpt",
    ".mdp",
    ".top",
    ".itp",
    ".ndx",
    ".xvg",
    ".xml",
    ".png",
    ".html",
    ".json",
    ".py",
    ".sh",
)


def read_paths(paths: list[Path], hints: Hints) -> Content:
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no {path}.")
        if sum(path.samefile(other) for other in paths if other.exists()) > 1:
            raise InputError(f"{path} is named twice, which would count its frames twice.")
    if all(map(is_run, paths)):
        return Content.join([StoredRun.with_frames(path).content() for path in paths])
    named = [file for path in paths for file in (_files_under(path, _DEPTH) if path.is_dir() else [path])]
    if runs := sorted({file.parent for file in named if file.name == "run.json" and is_run(file.parent)}):
        raise InputError(f"{runs[0]} is a run folder. Name it, or several repeats of it, and nothing else.")
    # A named file's companions are beside it, but only what is named decides what this is.
    folders = dict.fromkeys(path.parent for path in paths if not path.is_dir())
    files = list(dict.fromkeys(named + [file for folder in folders for file in _files_under(folder, 0, strict=False)]))
    kinds = _by_kind(named)
    content = _engine_output(kinds, named, files, hints) or _own_arrays(kinds, files, hints)
    if content:
        return content
    explicit = [
        path for path in paths if path.suffix.lower() in (".pdb", ".gro", ".gz", ".cif") and path != hints.topology
    ]
    if (
        trajectories := [path for path in named if path.suffix.lower() in TRAJECTORIES and path not in kinds["restart"]]
        or explicit
    ):
        if len(trajectories) > 1 and any(path.is_dir() for path in paths) and (kinds["gromacs"] or kinds["lammps log"]):
            raise InputError(
                f"{paths[0]} holds {len(trajectories)} trajectories, and no log of replica exchange. If some of them "
                "are one system at one temperature, name those files."
            )
        return read_plain(trajectories, files, hints)
    raise InputError(_unrecognised(paths[0], kinds))


def _engine_output(kinds: dict[str, list[Path]], named: list[Path], files: list[Path], hints: Hints) -> Content | None:
    def companions(kind: str) -> list[Path]:
        return kinds[kind] or _by_kind(files)[kind]

    if content := read_gromacs(kinds["gromacs"], files, hints):
        return content
    if kinds["amber"]:
        return read_amber(_only(kinds["amber"]), companions("netcdf"), files, hints)
    if kinds["temper"]:
        return read_lammps(_only(kinds["temper"]), companions("dump"), files, hints)
    if kinds["openmm"]:
        return Content.join(
            [
                read_openmm(log, files + _files_under(log.absolute().parents[1], 0, strict=False), hints)
                for log in kinds["openmm"]
            ]
        )
    stores = [content for path in kinds["netcdf"] if (content := read_openmmtools(path, files, hints))]
    return Content.join(stores) if stores else None


def _own_arrays(kinds: dict[str, list[Path]], files: list[Path], hints: Hints) -> Content | None:
    if kinds["metadata"]:
        return read_umbrella(_only(kinds["metadata"]), hints)
    if kinds["table"]:
        return Content.join([read_table(path, hints) for path in kinds["table"]])
    if kinds["npz"]:
        return Content.join([read_npz(path, hints) for path in kinds["npz"]])
    return read_pytram(kinds["pytram"], files, hints) if kinds["pytram"] else None


def _files_under(folder: Path, depth: int, *, strict: bool = True) -> list[Path]:
    """Without hidden files and GROMACS's #backups#."""
    found: list[Path] = []
    for root, folders, names in os.walk(folder, followlinks=True):
        deep = len(Path(root).relative_to(folder).parts) >= depth
        folders[:] = [] if deep else [name for name in folders if not name.startswith(".")]
        found += [
            Path(root, name) for name in names if not name.startswith((".", "#", "~$")) and not name.endswith("~")
        ]
        if len(found) > _MAX_FILES and strict:
            raise InputError(f"{folder} holds over {_MAX_FILES:,} files, the limit. Name the simulation's own folders.")
    return sorted((path for path in found if path.is_file()), key=natural_order)


def _by_kind(files: list[Path]) -> dict[str, list[Path]]:
    kinds = defaultdict(list)
    for path in files:
        if path.is_file() and os.access(path, os.R_OK):
            kinds[_kind(path)].append(path)
    return kinds


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in (".npz", ".xlsx", ".xls", ".ods"):
        return "npz" if suffix == ".npz" else "spreadsheet"
    if suffix in (*_NEVER_FIRST, *STRUCTURES, ".xtc", ".trr", ".dcd", ".h5", ".hdf5", ".xyz", ".crd", ".arc"):
        return "series" if suffix == ".xvg" else ""
    text = head(path)
    if text.startswith("CDF") or text[1:4] == "HDF":
        return "restart" if "AMBERRESTART" in text else "netcdf"
    if "\0" in text:
        return ""
    lines = [
        line for line in text.split("\n")[: -1 if len(text) > 30_000 else None] if line.partition("#")[0].strip(" \t,;")
    ]
    if "GROMACS" in text and re.search(r"mdrun|Log file opened", text) and not text.lstrip().startswith("#"):
        # What mdrun prints to the terminal names the program too, but has no parameters.
        return "gromacs" if "Input Parameters" in text or suffix == ".log" else ""
    if re.search(r"^# *(Replica Exchange log|Rep#|exchange +\d)", text, re.MULTILINE):
        return "amber"
    if text.startswith("LAMMPS") or TEMPER_HEADER.search(text):
        return "temper" if TEMPER_HEADER.search(text) else "lammps log"
    if text.startswith("ITEM:"):
        return "dump"
    if "replica_0_state" in text[:200].lower():
        return "openmm"
    if "#! FIELDS" in text:
        return "series"
    if table_header(text):
        return "table"
    if lines and sum(window_line(line) is not None for line in lines[:20]) > len(lines[:20]) / 2:
        return "metadata"
    return "pytram" if path.stem.lower() not in SIDE_FILES and _starts_with_integers(lines[:50], path) else ""


def _starts_with_integers(lines: list[str], path: Path) -> bool:
    try:
        rows = parse_numbers("\n".join(lines[:-1] or lines), path)
    except InputError:
        return False
    return len(rows) > 0 and rows.shape[1] >= 2 and bool((rows[:, :2] == np.floor(rows[:, :2])).all())


def _only(paths: list[Path]) -> Path:
    """A copy of the terminal's output may stand beside a log."""
    logs = [path for path in paths if "log" in path.name.lower()] or paths
    if len(logs) > 1:
        raise InputError(f"{logs[0]} and {logs[1]} each describe a simulation. Name the one to analyse.")
    return logs[0]


def _unrecognised(path: Path, kinds: dict[str, list[Path]]) -> str:
    advice = {
        "gromacs": "is a GROMACS log without replica exchange. For a plain run, name its trajectory.",
        "lammps log": "is a LAMMPS log without temper's table of swaps. Name the folder with the universe log.",
        "series": "is a time series. For umbrella sampling, name a metadata file with lines 'series centre k'.",
        "spreadsheet": "is a spreadsheet. Save it as CSV.",
    }
    for kind, text in advice.items():
        if kinds[kind]:
            return f"{kinds[kind][0]} {text}"
    return (
        f"Cannot tell what {path} is. xtram reads its own runs; replica exchange from GROMACS, Amber, LAMMPS, "
        "openmmtools "
        "and OpenMM; WHAM metadata; pytram and .npz files; trajectories; and tables with the columns walker, "
        "temperature and energy."
    )
