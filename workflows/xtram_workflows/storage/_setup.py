"""The checkpoints of the set-up. They are removed once the run has its own first one."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Floats
from xtram_workflows.files import replacing
from xtram_workflows.sampling import Checkpoint, Ladder
from xtram_workflows.storage._layout import damaged, read_checkpoint, write_checkpoint
from xtram_workflows.storage._writer import writing

_START = "setup-start.npz"


@dataclass(frozen=True)
class SetupFiles:
    """``key`` has all that decides the set-up. What was stored under another is of no use."""

    folder: Path
    key: dict[str, Any]

    def load_start(self) -> tuple[Ladder, Floats, Floats] | None:
        """The ladder, and the positions and boxes as they were built."""
        path = self.folder / _START
        if not path.exists():
            return None
        with damaged(path), np.load(path, allow_pickle=False) as saved:
            if json.loads(str(saved["key"])) != self.key:
                return None
            return Ladder(**json.loads(str(saved["ladder"]))), saved["positions"], saved["boxes"]

    def save_start(self, ladder: Ladder, positions: Floats, boxes: Floats) -> None:
        """Last, since it vouches for the other files of the system."""
        with writing(self.folder), replacing(self.folder / _START) as file:
            np.savez(
                file, key=json.dumps(self.key), ladder=json.dumps(asdict(ladder)), positions=positions, boxes=boxes
            )

    def load(self, phase: int) -> tuple[Checkpoint, NDArray[np.void]] | None:
        path = self._path(phase)
        checkpoint = read_checkpoint(self.folder, path.name)
        if checkpoint is None:
            return None
        with damaged(path), np.load(path, allow_pickle=False) as saved:
            return checkpoint, saved["frames"]

    def save(self, phase: int, progress: tuple[Checkpoint, NDArray[np.void]]) -> None:
        with writing(self.folder):
            write_checkpoint(self._path(phase), progress[0], frames=progress[1])

    def clear(self) -> None:
        with writing(self.folder):
            for path in [self.folder / _START, *self.folder.glob("setup-[0-9][0-9].npz*")]:
                path.unlink(missing_ok=True)

    def _path(self, phase: int) -> Path:
        return self.folder / f"setup-{phase:02d}.npz"
