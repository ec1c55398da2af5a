"""A plain name for any path. mdtraj's readers take only ASCII, and NetCDF's reads some characters as part of a URL."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PLAIN = re.compile(r"[\w./+-]*", re.ASCII)


@contextmanager
def plainly_named(path: Path) -> Iterator[str]:
    """The path of a file or folder that exists, or a link to it with the same suffix."""
    if _PLAIN.fullmatch(str(path)):
        yield str(path)
        return
    usual = tempfile.gettempdir()
    with tempfile.TemporaryDirectory(dir=usual if _PLAIN.fullmatch(usual) else "/tmp") as scratch:
        link = Path(scratch, "link" + "".join(filter(_PLAIN.fullmatch, path.suffixes[-2:])))
        link.symlink_to(path.absolute())
        yield str(link)


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    import netCDF4

    with plainly_named(path) as name, netCDF4.Dataset(name) as file:
        yield file
