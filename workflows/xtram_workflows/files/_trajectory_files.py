"""Trajectory files, read through mdtraj in chunks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.files._cache import cached
from xtram_workflows.files._guard import guarded
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._plain_names import plainly_named
from xtram_workflows.files._text import unpacked

_T = TypeVar("_T")
_CHUNK_ATOMS = 1_000_000  # frames × atoms held at once
_READERS = {".trr": "TRR", ".xtc": "XTC", ".dcd": "DCD", ".nc": "NetCDF", ".lammpstrj": "LAMMPS"}
_MAGIC = {b"\0\0\x07\xcb": ".xtc", b"\0\0\x07\xe7": ".xtc", b"\0\0\x07\xc9": ".trr"}


def binary_kind(path: Path) -> str | None:
    """The usual suffix of an XTC, TRR or DCD file, by its first bytes."""
    with path.open("rb") as file:
        start = file.read(12)
    return ".dcd" if b"CORD" in (start[4:8], start[8:12]) else _MAGIC.get(start[:4])


def chunk_length(atoms: int) -> int:
    return int(np.clip(_CHUNK_ATOMS // atoms, 1, 5000))


@dataclass(frozen=True)
class Stream:
    """The first ``count`` frames of a file. ``kind`` is the usual suffix of its format."""

    path: Path
    count: int
    kind: str

    def guarded(self, work: Callable[[], _T]) -> _T:
        """``work`` reads this stream, through a library that may crash or hang."""
        return guarded(self.path, work)

    def picked(self, topology: Any, atoms: Ints | None, wanted: Ints) -> Any:
        """Some ascending frames, which may repeat, as one trajectory."""
        import mdtraj

        parts, start = [], 0
        for chunk in replace(self, count=int(wanted[-1]) + 1).chunks(topology, atoms):
            if len(here := wanted[(wanted >= start) & (wanted < start + len(chunk))]):
                parts.append(chunk.slice(here - start, copy=False))
            start += len(chunk)
        if start <= wanted[-1]:
            raise InputError(f"{self.path} has only {start} readable frames of {self.count}.")
        return mdtraj.join(parts, check_topology=False)

    def chunks(self, topology: Any, atoms: Ints | None, among: int = 1) -> Iterator[Any]:
        """``among`` is the number of streams being read side by side."""
        import mdtraj

        size, left = chunk_length(topology.n_atoms * among), self.count
        if self.kind not in _READERS:
            with plainly_named(self.path) as name:
                for chunk in mdtraj.iterload(name, top=topology, chunk=size, atom_indices=atoms):
                    chunk.topology = topology if atoms is None else topology.subset(atoms)  # not the file's own
                    yield chunk[:left]
                    if (left := left - len(chunk)) <= 0:
                        break
            return
        with open_trajectory(self.path, self.kind) as file:
            while left > 0 and len(chunk := file.read_as_traj(topology, n_frames=min(size, left), atom_indices=atoms)):
                left -= len(chunk)
                yield chunk


@contextmanager
def open_trajectory(path: Path, kind: str) -> Iterator[Any]:
    from mdtraj import formats

    reader = getattr(formats, f"{_READERS[kind]}TrajectoryFile")
    with unpacked(path) as plain, plainly_named(plain) as name, reader(name) as file:
        yield file


def frame_steps(path: Path, kind: str, notes: Notes) -> tuple[Ints, int]:
    """The step of each whole frame (0 where the format has none), and the number of atoms."""
    found = cached(path, f"steps {kind}", lambda: guarded(path, lambda: _scan(path, kind)))
    if found[1]:
        notes.cut_off(path)
    return found[2:], int(found[0])


def frame_times(path: Path, kind: str) -> Floats:
    """In ps, of an XTC or TRR file."""

    def scan() -> Floats:
        times: list[float] = []
        with open_trajectory(path, kind) as file, suppress(RuntimeError, OSError):  # if it is cut off
            while len(more := file.read(n_frames=1, atom_indices=[0])[1]):
                times.extend(more)
        return np.array(times, float)

    return cached(path, f"times {kind}", lambda: guarded(path, scan))


def _scan(path: Path, kind: str) -> Ints:
    """The atoms, whether the file is cut off, and then the steps."""

    def read(file: Any, frames: int) -> list[int]:
        result = file.read(n_frames=frames)
        return list(result[2]) if kind in (".xtc", ".trr") else [0] * len(result[0])

    with open_trajectory(path, kind) as file:
        atoms = file.read(n_frames=1)[0].shape[1]
    steps: list[int] = []
    size = chunk_length(atoms)
    try:
        with open_trajectory(path, kind) as file:
            while more := read(file, size):
                steps += more
        return np.array([atoms, 0, *steps])
    except (RuntimeError, OSError, ValueError, IndexError):
        pass
    with open_trajectory(path, kind) as file:  # again, and through the broken chunk one frame at a time
        for _ in range(len(steps) // size):
            read(file, size)
        try:
            while more := read(file, 1):
                steps += more
        except (RuntimeError, OSError, ValueError, IndexError):
            pass
    return np.array([atoms, 1, *steps])
