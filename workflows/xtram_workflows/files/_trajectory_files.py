"""Structure and trajectory files, read through mdtraj in chunks."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xtram.numerics import Ints
from xtram_workflows.files._cache import cached
from xtram_workflows.files._guard import guarded
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._text import read_text

STRUCTURES = (".pdb", ".gro", ".prmtop", ".parm7", ".psf", ".cif", ".pdbx", ".mol2")


_CHUNK_ATOMS = 1_000_000  # frames × atoms held at once
_READERS = {".trr": "TRR", ".xtc": "XTC", ".dcd": "DCD", ".nc": "NetCDF", ".lammpstrj": "LAMMPS"}


def chunk_length(atoms: int) -> int:
    return int(np.clip(_CHUNK_ATOMS // atoms, 1, 5000))


@dataclass(frozen=True)
class Stream:
    """The first ``count`` frames of a file. ``kind`` is the usual suffix of its format."""

    path: Path
    count: int
    kind: str

    def chunks(self, topology: Any, atoms: Ints | None, among: int = 1) -> Iterator[Any]:
        """``among`` is the number of streams being read side by side."""
        import mdtraj

        size, left = chunk_length(topology.n_atoms * among), self.count
        if self.kind not in _READERS:
            for chunk in mdtraj.iterload(os.fspath(self.path), top=topology, chunk=size, atom_indices=atoms):
                yield chunk[:left]
                if (left := left - len(chunk)) <= 0:
                    break
            return
        with open_trajectory(self.path, self.kind) as file:
            while left > 0 and len(chunk := file.read_as_traj(topology, n_frames=min(size, left), atom_indices=atoms)):
                left -= len(chunk)
                yield chunk


def open_trajectory(path: Path, kind: str) -> Any:
    from mdtraj import formats

    return getattr(formats, f"{_READERS[kind]}TrajectoryFile")(os.fspath(path))


def load_topology(path: Path) -> Any:
    import mdtraj

    return _loaded(path, mdtraj.load_topology)


def load_structure(path: Path) -> Any:
    """The first model, as an mdtraj trajectory."""
    import mdtraj

    return _loaded(path, lambda name: mdtraj.load(name)[0])


def _loaded(path: Path, load: Callable[[str], Any]) -> Any:
    if path.suffix.lower() not in STRUCTURES:
        return guarded(path, lambda: load(os.fspath(path)))
    with tempfile.TemporaryDirectory() as scratch:
        # mdtraj knows one encoding, and suffixes in lower case only.
        clean = Path(scratch) / f"structure{path.suffix.lower()}"
        clean.write_text(read_text(path), encoding="ascii", errors="replace")
        return guarded(path, lambda: load(os.fspath(clean)))


def frame_steps(path: Path, kind: str, notes: Notes) -> tuple[Ints, int]:
    """The step of each whole frame (0 where the format has none), and the number of atoms."""
    found = cached(path, f"steps {kind}", lambda: guarded(path, lambda: _scan(path, kind)))
    if found[1]:
        notes.cut_off(path)
    return found[2:], int(found[0])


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
