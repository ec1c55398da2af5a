"""What was computed from a trajectory, kept between analyses. Deleting the folder loses nothing."""

from __future__ import annotations

import contextlib
import hashlib
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import __version__
from xtram.numerics import Ints, cache_folder


def cached(path: Path, what: str, compute: Callable[[], NDArray[Any]], extent: object = None) -> NDArray[Any]:
    """There is one entry for each file and ``what``, replaced when the file or the ``extent`` wanted changes."""
    entry, stamp = _entry(path, what).with_suffix(".npz"), _stamp(path, extent)
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(entry) as saved:
        if str(saved["stamp"]) == stamp:
            return np.asarray(saved["values"])
    values = compute()
    with contextlib.suppress(OSError):  # a full or read-only cache only costs time
        entry.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
            np.savez(Path(scratch) / entry.name, stamp=stamp, values=values)
            (Path(scratch) / entry.name).replace(entry)
    return values


@dataclass(frozen=True)
class Spill:
    """A table of single-precision numbers that stays on disk. ``scratch`` holds it where the cache could not."""

    path: Path
    shape: tuple[int, int]
    scratch: tempfile.TemporaryDirectory[str] | None = None

    def take(self, rows: Ints, columns: slice) -> NDArray[np.float32]:
        # Mapped anew each time, so that what has been read does not stay in this process's memory.
        return np.array(np.memmap(self.path, np.float32, "r", shape=self.shape)[rows, columns])


def spilled(path: Path, what: str, write: Callable[[Path], None], shape: tuple[int, int]) -> Spill:
    """As ``cached``, for what may not fit into memory. ``write`` fills a file with the table's rows."""
    stem = _entry(path, what)
    entry = stem.with_suffix(f".{_digest(_stamp(path, shape))}.f32")
    with contextlib.suppress(OSError):
        if entry.stat().st_size == 4 * shape[0] * shape[1]:
            return Spill(entry, shape)
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        for outdated in entry.parent.glob(f"{stem.name}.*.f32"):
            outdated.unlink()
        if shutil.disk_usage(entry.parent).free > 8 * shape[0] * shape[1]:
            with tempfile.TemporaryDirectory(dir=entry.parent) as folder:
                write(Path(folder) / entry.name)
                return Spill((Path(folder) / entry.name).replace(entry), shape)
    scratch = tempfile.TemporaryDirectory()
    write(Path(scratch.name) / entry.name)
    return Spill(Path(scratch.name) / entry.name, shape, scratch)


def _entry(path: Path, what: str) -> Path:
    return cache_folder() / _digest(f"{path.resolve()} {what}")


def _stamp(path: Path, extent: object) -> str:
    try:
        status = path.stat()
    except OSError:
        return "missing"  # which no entry has, since computing then fails
    return f"{__version__} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino} {extent}"


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:32]
