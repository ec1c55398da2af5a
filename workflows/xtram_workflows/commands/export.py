"""A run as ordinary trajectories and tables."""

from __future__ import annotations

import os
from pathlib import Path

from xtram import InputError
from xtram.data import one_of
from xtram_workflows.storage import StoredRun, export_run


def export(
    run: str | os.PathLike[str], out: str | os.PathLike[str], *, by: str = "temperature", format: str = "xtc"
) -> list[Path]:
    """Write a run as ordinary trajectories, each with a CSV file of energies, and return the files written.

    Parameters
    ----------
    run
        A run folder.
    out
        A new or empty folder. Each repeat gets a folder of its own in it.
    by
        What a trajectory follows: a "temperature" (an ensemble) or a "walker".
    format
        "xtc" or "dcd".
    """
    by = one_of("by", by, ("temperature", "walker"))
    suffix = one_of("format", format, ("xtc", "dcd"))
    stored, out = StoredRun.with_frames(Path(run)), Path(out)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} holds something else. Name a new or empty folder for the export.")
    export_run(stored, out, by, suffix)
    return sorted(path for path in out.rglob("*") if path.is_file())
