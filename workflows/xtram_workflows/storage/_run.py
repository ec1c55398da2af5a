"""Reading a run folder, up to its last checkpoint. Safe while the run goes on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram_workflows.files import load_topology, own_stream
from xtram_workflows.recording import Trajectories, end_to_end
from xtram_workflows.sampling import Checkpoint, Plan
from xtram_workflows.storage._layout import (
    CHECKPOINT,
    FRAMES,
    TOPOLOGY,
    Manifest,
    check_no_frames,
    check_size,
    committed_sizes,
    read_checkpoint,
    read_manifest,
    trajectory_path,
)


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    manifest: Manifest
    plan: Plan
    checkpoint: Checkpoint

    @staticmethod
    def open(folder: Path) -> StoredRun | None:
        """None while the run is being set up."""
        checkpoint = read_checkpoint(folder)  # first, since the manifest is complete before it exists
        manifest = read_manifest(folder)
        if checkpoint is None or manifest.plan is None:
            if not (folder / CHECKPOINT).exists():  # by now
                check_no_frames(folder)
            return None
        for path, size in committed_sizes(folder, manifest, checkpoint).items():
            if path.name == FRAMES:  # trajectories may have been deleted to save space
                check_size(path, size)
        return StoredRun(folder, manifest, manifest.plan, checkpoint)

    @staticmethod
    def with_frames(folder: Path) -> StoredRun:
        run = StoredRun.open(folder)
        if run is None or run.checkpoint.step < run.plan.frame:
            raise InputError(f"{folder} has no frames yet.")
        return run

    def frames(self) -> NDArray[np.void]:
        """(frames, walkers), mapped rather than read."""
        shape = self.checkpoint.step // self.plan.frame, len(self.checkpoint.walkers)
        if shape[0] == 0:
            return self.plan.ladder.no_frames(shape[1])
        return np.asarray(np.memmap(self.folder / FRAMES, self.plan.ladder.frame_dtype(), "r", shape=shape))

    @cached_property
    def trajectories(self) -> Trajectories | None:
        plan, step = self.plan, self.checkpoint.step
        if not plan.coordinates:
            return None
        paths = (trajectory_path(self.folder, walker) for walker in range(len(self.checkpoint.walkers)))
        count, atoms = step // plan.coordinates, len(self.manifest.saved_atoms)
        streams = [own_stream(path, count, atoms) for path in paths]
        places, stride = np.full((len(streams), step // plan.frame), -1), plan.coordinates // plan.frame
        places[:, stride - 1 :: stride] = end_to_end(streams)
        return Trajectories(partial(load_topology, self.folder / TOPOLOGY), streams, list(places))
