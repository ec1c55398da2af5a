"""Nested lists and tables that hold arrays, in an ``.npz`` file."""

from __future__ import annotations

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram_workflows.files import replacing

_HEADER = "xtram_analysis"
_VERSION = 1
_ARRAY = "$array"


def write_archive(content: dict[str, Any], path: Path) -> None:
    """An array that stands in several places is stored once."""
    if path.exists() and not _is_archive(path):
        raise InputError(f"{path} exists, and is not a saved analysis. Name another file.")
    arrays: dict[int, Any] = {}

    def stored(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            return str(value)
        arrays.setdefault(id(value), (f"array_{len(arrays)}", value))
        return {_ARRAY: arrays[id(value)][0]}

    header = json.dumps({"format_version": _VERSION, **content}, default=stored).encode()
    try:
        with replacing(path) as file:
            np.savez(file, allow_pickle=False, **{_HEADER: np.frombuffer(header, np.uint8)}, **dict(arrays.values()))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def read_archive(path: Path) -> dict[str, Any]:
    if not _is_archive(path):
        raise InputError(f"{path} is {'not a saved analysis, or is cut off' if path.exists() else 'not there'}.")
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        content: dict[str, Any] = json.loads(
            arrays[_HEADER].tobytes(), object_hook=lambda one: arrays[one[_ARRAY]] if one.keys() == {_ARRAY} else one
        )
        version = int(content["format_version"])
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if version > _VERSION:
        raise InputError(f"{path} has format {version}, and this xtram knows only up to {_VERSION}. Upgrade it.")
    return content


def _is_archive(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{_HEADER}.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
