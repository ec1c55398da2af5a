"""The files that were named, and those beside them."""

from __future__ import annotations

import os
import re
from pathlib import Path

from xtram import InputError
from xtram_workflows.files import natural_order

_MAX_FILES = 20_000  # more is a home folder that was named by mistake
_DEPTH = 3  # folders below a named one
_REPORT_FOLDERS = ("figures", "tables", "structures")
_EQUILIBRATION = re.compile(r"(?<![a-z])(npt|nvt|eq|equil\w*|em|min)(?![a-z])", re.IGNORECASE)


def is_equilibration(path: Path) -> bool:
    return _EQUILIBRATION.search("/".join(path.parts[-2:])) is not None


def are_equilibrations(paths: list[Path]) -> list[bool]:
    """By their own names or their folders', such as npt3.log, and only beside others that are not."""
    marks = list(map(is_equilibration, paths))
    return [False] * len(marks) if all(marks) else marks


def named_files(paths: list[Path]) -> list[Path]:
    return [file for path in paths for file in (files_under(path, _DEPTH) if path.is_dir() else [path])]


def with_neighbours(paths: list[Path], named: list[Path]) -> list[Path]:
    folders = dict.fromkeys(path.parent for path in paths if not path.is_dir())
    return list(dict.fromkeys(named + [file for folder in folders for file in files_under(folder, 0, strict=False)]))


def files_above(paths: list[Path]) -> list[Path]:
    """One folder up, where the runs of a project often share their structure."""
    folders = dict.fromkeys((path if path.is_dir() else path.parent).absolute().parent for path in paths)
    return [file for folder in folders for file in files_under(folder, 0, strict=False)]


def files_under(folder: Path, depth: int, *, strict: bool = True) -> list[Path]:
    """Without hidden files, GROMACS's #backups# and the parts of an earlier report."""
    found: list[Path] = []
    for root, folders, names in os.walk(folder, followlinks=True):
        deep = len(Path(root).relative_to(folder).parts) >= depth
        ours = _REPORT_FOLDERS if {"report.html", "results.json"} <= set(names) else ()
        folders[:] = [] if deep else [name for name in folders if not name.startswith(".") and name not in ours]
        found += [
            Path(root, name) for name in names if not name.startswith((".", "#", "~$")) and not name.endswith("~")
        ]
        if len(found) > _MAX_FILES and strict:
            raise InputError(f"{folder} holds over {_MAX_FILES:,} files, the limit. Name the simulation's own folders.")
    return sorted((path for path in found if path.is_file()), key=natural_order)
