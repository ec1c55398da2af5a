"""Writing XTC and DCD files through mdtraj, which does not say why a write failed, nor always that it did."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xtram_workflows.files import plainly_named, silenced, standard_output_to_error


def write_trajectory(path: Path, batches: Iterable[Any]) -> None:
    """``batches`` are mdtraj trajectories. A failure is an `OSError` with the system's own cause."""
    import mdtraj

    count = 0
    with plainly_named(path.parent) as folder, silenced(), standard_output_to_error():
        name = f"{folder}/{path.name}"
        path.touch()  # which fails with its cause, where mdtraj would not
        with mdtraj.open(name, "w") as file:
            for frames in batches:
                try:
                    _append(file, path.suffix, frames)
                except (RuntimeError, TypeError, OSError):
                    _raise_cause(path)
                count += len(frames)
        if count and not _has_frames(name, count):
            _raise_cause(path)


def _append(file: Any, suffix: str, frames: Any) -> None:
    if suffix == ".xtc":
        file.write(frames.xyz, time=frames.time, box=frames.unitcell_vectors)
    else:  # in ångströms
        lengths = frames.unitcell_lengths
        file.write(10 * frames.xyz, None if lengths is None else 10 * lengths, frames.unitcell_angles)


def _has_frames(name: str, count: int) -> bool:
    import mdtraj

    try:
        with mdtraj.open(name) as file:
            file.seek(count - 1)
            return len(file.read(n_frames=1)[0]) == 1
    except (RuntimeError, OSError, IndexError, ValueError):
        return False


def _raise_cause(path: Path) -> None:
    """What stopped mdtraj most likely stops one more write too."""
    with path.open("ab") as file:
        file.write(bytes(1 << 16))
        file.flush()
        os.fsync(file.fileno())
    raise OSError(errno.EIO, f"{path.name} was cut short")
