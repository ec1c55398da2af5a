"""Where a report may be written."""

from __future__ import annotations

from pathlib import Path

from xtram import InputError
from xtram_workflows.files import head

PAGE, NUMBERS, FIGURES, TABLES, STRUCTURES = "report.html", "results.json", "figures", "tables", "structures"
SIGNATURE = '<meta name="generator" content="xtram">'


def check_report_folder(folder: Path) -> None:
    """An earlier report is replaced. Nothing else ever is."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report.")
    if (folder / PAGE).is_file() and SIGNATURE in head(folder / PAGE):
        return
    # Many projects have a folder of structures, which may stay if none of its files would be replaced.
    for path in (
        *(folder / name for name in (PAGE, NUMBERS, FIGURES, TABLES)),
        *folder.glob(f"{STRUCTURES}/*state-*.pdb"),
        *folder.glob(f"{STRUCTURES}/*conformers.sdf"),
    ):
        if path.exists():
            raise InputError(f"{path} exists and is not from an xtram report. Name another folder.")
