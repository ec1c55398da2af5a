"""One writer to a folder. The kernel holds the lock, so it goes with the process however that ends."""

from __future__ import annotations

import errno
import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from xtram import InputError
from xtram_workflows.files import PARTIAL
from xtram_workflows.storage._layout import LOCK, MANIFEST, is_run

_NO_LOCK = "XTRAM_NO_LOCK"
_PATIENCE = 20  # tries, since `status` holds the lock for an instant


def check_claimable(folder: Path) -> None:
    """A run goes into a folder that is new, empty, or already a run's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder for the run.")
    if folder.is_dir() and not is_run(folder):
        others = sorted({path.name for path in folder.iterdir()} - {LOCK, MANIFEST + PARTIAL})
        if others and not is_run(folder):  # another process may have made it one meanwhile
            raise InputError(f"{folder} holds something else ({others[0]}). Name a new or empty folder for the run.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("a+b")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    with file:
        for _ in range(_PATIENCE):
            if _take(file, fcntl.LOCK_EX):
                break
            time.sleep(0.02)
        else:
            raise InputError(f"Another xtram process is already running in {folder}. Stop it, or use another folder.")
        yield


def is_locked(folder: Path) -> bool:
    try:
        with (folder / LOCK).open("rb") as file:
            return not _take(file, fcntl.LOCK_SH)
    except (OSError, InputError):
        return False


def _take(file: BinaryIO, mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in (errno.EAGAIN, errno.EACCES):
            if os.environ.get(_NO_LOCK, "0") not in ("", "0") and mode == fcntl.LOCK_EX:
                return True
            raise InputError(
                f"The file system of {file.name} has no locks ({error.strerror}). Use another, or set {_NO_LOCK}=1 "
                "and see to it yourself that only one job writes there."
            ) from None
        return False
    return True
