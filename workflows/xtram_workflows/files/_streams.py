"""Keeping what libraries print, also from C, off standard output."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def _redirected(stream: int, target: int) -> Iterator[None]:
    sys.stdout.flush()
    saved = os.dup(stream)
    os.dup2(target, stream)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, stream)
        os.close(saved)


@contextmanager
def standard_output_to_error() -> Iterator[None]:
    with _redirected(1, 2):
        yield


@contextmanager
def silenced() -> Iterator[None]:
    with Path(os.devnull).open("wb") as nowhere, _redirected(2, nowhere.fileno()):
        yield
