"""The versions that a result depends on."""

from __future__ import annotations

import platform
from importlib import metadata

import xtram


def versions() -> dict[str, str]:
    found = {"xtram": xtram.__version__, "python": platform.python_version()}
    for name in ("openmm", "mdtraj", "deeptime", "numpy", "scipy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # some conda packages leave no metadata
            found[name] = "unknown"
    return found
