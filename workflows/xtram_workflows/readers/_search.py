"""The files that were named, and those beside them."""

from __future__ import annotations

import os
from pathlib import Path

from xtram import InputError
from xtram_workflows.files import natural_order

_MAX_FILES = 20_000
_DEPTH = 3  # folders below a named one


def named_files(paths: list[Path]) -> list[Path]:
    return [file for path in paths for file in (files_under(path, _DEPTH) if path.is_dir() else [path])]


def with_neighbours(paths: list[Path], named: list[Path]) -> list[Path]:
    folders = dict.fromkeys(path.parent for path in paths if not path.is_dir())
    return list(dict.fromkeys(named + [file for folder in folders for file in files_under(folder, 0, strict=False)]))


def files_under(folder: Path, depth: int, *, strict: bool = True) -> list[Path]:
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
