"""Finding and loading the structure that goes with a trajectory, and counting the trajectory's frames."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram._arrays import Ints
from xtram_workflows._cache import cached
from xtram_workflows._guard import guarded
from xtram_workflows._text import read_text
from xtram_workflows.readers._hints import Hints
from xtram_workflows.storage._trajectories import chunk_length, open_trajectory

STRUCTURES = (".pdb", ".gro", ".prmtop", ".parm7", ".psf", ".cif", ".pdbx", ".mol2")


def load_topology(path: Path) -> Any:
    import mdtraj

    if path.suffix.lower() not in STRUCTURES:
        return guarded(path, lambda: mdtraj.load_topology(os.fspath(path)))
    with tempfile.TemporaryDirectory() as scratch:
        # mdtraj knows one encoding, and suffixes in lower case only.
        clean = Path(scratch) / f"structure{path.suffix.lower()}"
        clean.write_text(read_text(path), encoding="ascii", errors="replace")
        return guarded(path, lambda: mdtraj.load_topology(os.fspath(clean)))


def topology_finder(files: list[Path], atoms: int, hints: Hints, subset: Ints | None = None) -> Callable[[], Any]:
    """The user's structure, or the first among ``files`` that has the trajectory's atoms.

    A trajectory often holds only part of the system: ``subset`` if that is known, else the protein or all but water.
    """

    def find() -> Any:
        candidates = [hints.topology] if hints.topology else [one for one in files if one.suffix.lower() in STRUCTURES]
        seen = []
        for path in candidates[:20]:
            try:
                topology = load_topology(path)
            except InputError as error:
                seen.append(str(error).rstrip("."))
                continue
            if topology.n_atoms == atoms:
                return topology
            for part in [subset] if subset is not None else map(topology.select, ("protein", "not water")):
                if len(part) == atoms and part.max() < topology.n_atoms:
                    return topology.subset(part)
            seen.append(f"{path} has {topology.n_atoms}")
        found = f" ({'; '.join(seen[:3])})" if seen else ""
        raise InputError(f"No structure has the trajectory's {atoms} atoms{found}. Name one with --topology.")

    return find


def frame_steps(path: Path, kind: str, hints: Hints) -> tuple[Ints, int]:
    """The step of each whole frame (0 where the format has none), and the number of atoms."""
    found = cached(path, f"steps {kind}", lambda: guarded(path, lambda: _scan(path, kind)))
    if found[1]:
        hints.cut_off(path)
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
