"""What was computed from a trajectory, kept between analyses. Deleting the folder loses nothing."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import __version__


def cached(path: Path, what: str, compute: Callable[[], NDArray[Any]], extent: object = None) -> NDArray[Any]:
    """There is one entry for each file and ``what``, replaced when the file or the ``extent`` wanted changes."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "xtram"
    entry = folder / f"{hashlib.sha256(os.fsencode(f'{path.resolve()} {what}')).hexdigest()[:32]}.npz"
    try:
        status = path.stat()
    except OSError:
        return compute()
    stamp = f"{__version__} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino} {extent}"
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(entry) as saved:
        if str(saved["stamp"]) == stamp:
            return np.asarray(saved["values"])
    values = compute()
    with contextlib.suppress(OSError):  # a full or read-only cache only costs time
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            np.savez(Path(scratch) / entry.name, stamp=stamp, values=values)
            (Path(scratch) / entry.name).replace(entry)
    return values
