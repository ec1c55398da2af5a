"""Where a report may be written."""

from __future__ import annotations

from pathlib import Path

from xtram import InputError
from xtram_workflows.files import head

PAGE, NUMBERS, FIGURES, TABLES = "report.html", "results.json", "figures", "tables"
SIGNATURE = '<meta name="generator" content="xtram">'


def check_report_folder(folder: Path) -> None:
    """An earlier report is replaced. Nothing else ever is."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report.")
    if (folder / PAGE).is_file() and SIGNATURE in head(folder / PAGE):
        return
    for name in (PAGE, NUMBERS, FIGURES, TABLES):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists and is not from an xtram report. Name another folder.")
