"""How far a run has come."""

from __future__ import annotations

import os
from pathlib import Path

from xtram_workflows.storage import Status, status_of


def status(folder: str | os.PathLike[str]) -> Status:
    """How far a run has come, also while it is going on.

    Parameters
    ----------
    folder
        A run folder.
    """
    return status_of(Path(folder))
