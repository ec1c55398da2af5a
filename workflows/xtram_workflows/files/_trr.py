"""The TRR files of our own runs: single precision, with a box and positions in every frame.

Such frames are records of one size, which NumPy writes and reads many times faster than mdtraj, which goes number
by number. A run of the batched engine has millions of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.files._trajectory_files import Stream, chunk_length

_T = TypeVar("_T")
_HEADER_WORDS = 17  # in GROMACS's format
_LAST_ATOMS = 2  # one alone may be fixed at the origin


def trr_record(atoms: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("header", ">i4", _HEADER_WORDS),
            ("step", ">i4"),
            ("energy_count", ">i4"),
            ("time", ">f4"),
            ("lambda", ">f4"),
            ("box", ">f4", (3, 3)),
            ("positions", ">f4", (atoms, 3)),
        ]
    )


def trr_frames(positions: NDArray[np.float32], boxes: NDArray[np.float32], steps: Ints, timestep: float) -> bytes:
    """Frames stand alone, so these can be appended to a file."""
    frames = np.zeros(len(positions), trr_record(positions.shape[1]))
    frames["header"], frames["step"], frames["time"] = _header(positions.shape[1]), steps % 2**31, steps * timestep
    frames["box"], frames["positions"] = boxes, positions
    return frames.tobytes()


def own_stream(path: Path, count: int, atoms: int, first: int = 0) -> Stream:
    """``count`` frames from the ``first``. Another program may have rewritten the file, and then mdtraj reads it."""
    stream = _OwnStream(path, count, ".trr", atoms, first)
    with suppress(OSError, ValueError, IndexError):
        if (stream.records(np.array([0, count - 1]))["header"] == _header(atoms)).all():
            return stream
    return stream if first else Stream(path, count, ".trr")


def unsound_trr_frames(path: Path, count: int, size: int) -> Ints:
    """Those of ``size`` bytes whose header is wrong or whose last atoms are all at zero. None of a foreign layout."""
    atoms = (size - trr_record(0).itemsize) // 12
    stream, found = _OwnStream(path, count, ".trr", atoms, 0), [np.zeros(0, np.int64)]
    for start in range(0, count, chunk_length(atoms)):
        records = stream.records(np.arange(start, min(start + chunk_length(atoms), count)))
        if (
            start == 0
            and records["header"][0, 0] == _header(atoms)[0]
            and (records["header"][0] != _header(atoms)).any()
        ):
            break
        is_blank = ~records["positions"][:, -_LAST_ATOMS:].any(axis=(1, 2)) & (atoms >= _LAST_ATOMS)
        found.append(start + np.flatnonzero((records["header"] != _header(atoms)).any(axis=1) | is_blank))
    return np.concatenate(found)


@dataclass(frozen=True)
class _OwnStream(Stream):
    atom_count: int
    first: int

    def guarded(self, work: Callable[[], _T]) -> _T:
        return work()

    def chunks(self, topology: Any, atoms: Ints | None, among: int = 1) -> Iterator[Any]:
        size = chunk_length(self.atom_count * among)
        for start in range(0, self.count, size):
            yield self.picked(topology, atoms, np.arange(start, min(start + size, self.count)))

    def picked(self, topology: Any, atoms: Ints | None, wanted: Ints) -> Any:
        import mdtraj

        if topology.n_atoms != self.atom_count:
            raise InputError(f"{self.path} has {self.atom_count} atoms, but its structure has {topology.n_atoms}.")
        try:
            records = self.records(wanted)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {self.path}: {error}.") from None
        if len(damaged := np.flatnonzero((records["header"] != _header(self.atom_count)).any(axis=1))):
            raise InputError(f"{self.path} is damaged at frame {self.first + wanted[damaged[0]]}.")
        positions = records["positions"] if atoms is None else records["positions"][:, atoms]
        part = topology if atoms is None else topology.subset(atoms)
        frames = mdtraj.Trajectory(np.ascontiguousarray(positions, np.float32), part, records["time"].astype("f4"))
        frames.unitcell_vectors = records["box"].astype(np.float32)  # which it takes for none if all are zero
        return frames

    def records(self, wanted: Ints) -> NDArray[np.void]:
        """Mapped anew each time, so that what has been read does not stay in this process's memory."""
        record = trr_record(self.atom_count)
        return np.asarray(np.memmap(self.path, record, "r", self.first * record.itemsize, self.count).take(wanted))


def _header(atoms: int) -> Ints:
    """The magic number, the format's name, the bytes of each of ten optional parts, and the number of atoms."""
    name, box, positions = b"GMX_trn_file", 36, 12 * atoms
    sizes = [0, 0, box, 0, 0, 0, 0, positions, 0, 0]
    return np.array([1993, len(name) + 1, len(name), *np.frombuffer(name, ">i4"), *sizes, atoms])
