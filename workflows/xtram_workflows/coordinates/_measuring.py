"""Applying a function to every frame, with the molecules made whole."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xtram.numerics import Ints
from xtram_workflows.coordinates._imaging import Imager, with_their_molecules
from xtram_workflows.recording import Rows, Trajectories

_PIECE = 4_000_000  # numbers of a table that are in memory at once


@dataclass(frozen=True)
class Probe:
    """``function`` takes some frames and the places of ``atoms`` in them, and gives a row for each frame.

    Its results are cached under ``name``, the atoms, and whatever else it ``depends`` on. With ``whole`` it sees the
    molecules that hold the atoms, made whole and put side by side.
    """

    name: str
    atoms: Ints
    function: Callable[[Any, Ints], NDArray[Any]]
    depends: tuple[ArrayLike, ...] = ()
    whole: bool = True

    def values(self, trajectories: Trajectories) -> list[NDArray[Any]]:
        return trajectories.measure(*self._arguments(trajectories.topology))

    def table(self, trajectories: Trajectories, width: int) -> list[Rows]:
        return trajectories.tabulate(*self._arguments(trajectories.topology), width)

    def _arguments(self, topology: Any) -> tuple[Callable[[Any], NDArray[Any]], Ints, str]:
        read = with_their_molecules(topology, self.atoms.ravel()) if self.whole else np.unique(self.atoms)
        imager, local = Imager(topology.subset(read)) if self.whole else None, np.searchsorted(read, self.atoms)
        arrays = (self.atoms, read, imager.molecule_of if imager else (), *self.depends)
        digest = hashlib.sha256(b"|".join(np.asarray(one, float).tobytes() for one in arrays)).hexdigest()
        return (
            lambda chunk: self.function(imager.apply(chunk) if imager else chunk, local),
            read,
            f"{self.name} {digest}",
        )


def first_frame(trajectories: Trajectories) -> Any:
    """With its molecules made whole."""
    place = next(places[places >= 0][:1] for places in trajectories.places if (places >= 0).any())
    return Imager(trajectories.topology).apply(trajectories.frames(place))


def pieces_of(table: Rows | NDArray[Any], overlap: int = 0) -> Iterator[NDArray[Any]]:
    """A walker's table, a few rows at a time. Each piece also has the first ``overlap`` rows of the next."""
    size = max(_PIECE // table.shape[1], overlap, 1)
    for start in range(0, len(table) - overlap, size):
        yield table[start : start + size + overlap]


def columns_of(tables: list[Rows]) -> Iterator[list[NDArray[Any]]]:
    """Each column in turn, with one array for each walker."""
    count = 16  # are read at once, which bounds both the memory and the passes over the files
    for first in range(0, tables[0].shape[1], count):
        blocks = [_columns(table, slice(first, first + count)) for table in tables]
        for column in range(blocks[0].shape[1]):
            yield [block[:, column].astype(float) for block in blocks]


def _columns(table: Rows, columns: slice) -> NDArray[Any]:
    size = max(_PIECE // table.shape[1], 1)
    return np.concatenate([table[start : start + size, columns] for start in range(0, max(len(table), 1), size)])
