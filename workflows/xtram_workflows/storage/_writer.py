"""Adding whole cycles to a run folder. Frames are appended first, and the checkpoint that counts them last."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xtram_workflows.errors import RunError
from xtram_workflows.files import replacing, trr_frames
from xtram_workflows.sampling import Checkpoint, Snapshots
from xtram_workflows.storage._checksums import Checksums
from xtram_workflows.storage._layout import (
    CHECKPOINT,
    FRAMES,
    Manifest,
    growing_files,
    trajectory_path,
    write_checkpoint,
)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = " The disk is full, or a quota is reached: make room." if full else ""
        raise RunError(f"Cannot write to {folder}: {error.strerror}.{advice}") from None


def write_file(folder: Path, name: str, content: bytes) -> None:
    with writing(folder), replacing(folder / name) as file:
        file.write(content)


class Writer:
    def __init__(self, folder: Path, manifest: Manifest, checkpoint: Checkpoint) -> None:
        """Cuts off whatever an unfinished commit left behind ``checkpoint``. Frames without checksums get them."""
        assert manifest.plan is not None
        self._folder, self._manifest, files = folder, manifest, growing_files(folder, manifest, len(checkpoint.walkers))
        self._checksums = Checksums(folder, files, manifest.plan.frame)
        for file in files:
            file.check_reaches(checkpoint.step)
        with writing(folder):
            for file in files:
                _cut(file.path, file.size_at(checkpoint.step))
            records = self._checksums.stored(checkpoint.step)
            _cut(self._checksums.path, records.nbytes)
            self._summed = int(records["end"][-1]) if len(records) else 0
            self._append_checksums(checkpoint.step)

    def commit(self, checkpoint: Checkpoint, frames: NDArray[np.void], coordinates: Snapshots | None) -> None:
        with writing(self._folder):
            _append(self._folder / FRAMES, frames.tobytes())
            if coordinates:
                self._append_coordinates(coordinates, checkpoint.step)
            self._append_checksums(checkpoint.step)
            write_checkpoint(self._folder / CHECKPOINT, checkpoint)

    def _append_checksums(self, step: int) -> None:
        _append(self._checksums.path, self._checksums.of_files(self._summed, step).tobytes())
        self._summed = step

    def _append_coordinates(self, coordinates: Snapshots, step: int) -> None:
        assert self._manifest.plan is not None
        interval = self._manifest.plan.coordinates
        steps = (np.arange(-coordinates.positions.shape[1], 0) + step // interval + 1) * interval
        for walker, own in enumerate(zip(coordinates.positions, coordinates.boxes, strict=True)):
            _append(trajectory_path(self._folder, walker), trr_frames(*own, steps, self._manifest.timestep))


def _cut(path: Path, size: int) -> None:
    with path.open("ab") as file:
        file.truncate(size)


def _append(path: Path, content: bytes) -> None:
    with path.open("ab") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
