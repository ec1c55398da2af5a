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

    Examples
    --------
    >>> xtram_workflows.status("well").progress
    1.0
    """
    return status_of(Path(folder))
