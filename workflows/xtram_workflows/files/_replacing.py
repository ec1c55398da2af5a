"""Writing a file, or filling a folder, in one step."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from xtram import InputError

PARTIAL = ".partial"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file so that a reader, or a crash, sees either all of the old one or all of the new one."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_empty(folder: Path, purpose: str) -> None:
    """What a killed attempt left in `filling` does not count."""
    if folder.exists() and (not folder.is_dir() or any(path.name != PARTIAL for path in folder.iterdir())):
        raise InputError(f"{folder} holds something else. Name a new or empty folder for the {purpose}.")


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Gives a folder to write into, whose files come to be in ``folder`` only once all are whole."""
    partial = folder / PARTIAL
    new = [one for one in (folder, *folder.parents) if not one.exists()]
    shutil.rmtree(partial, ignore_errors=True)
    try:
        partial.mkdir(parents=True)
        yield partial
        for path in partial.iterdir():
            path.rename(folder / path.name)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        for one in new:
            with suppress(OSError):  # unless it has been filled
                one.rmdir()
