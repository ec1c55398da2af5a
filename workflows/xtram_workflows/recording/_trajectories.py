"""Coordinates on disk, and which of them is which frame of which walker."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.files import Stream, cached, guarded

Measure = Callable[[Any], NDArray[Any]]
"""From an mdtraj trajectory to one row for each frame."""


@dataclass(frozen=True)
class Trajectories:
    """Frame t of walker w is frame ``places[w][t]`` of all the streams laid end to end, or -1 if it was not saved.

    ``load_topology`` is called only when coordinates are wanted, so a missing structure is no error before then.
    """

    load_topology: Callable[[], Any]
    streams: list[Stream]
    places: list[Ints]

    @cached_property
    def topology(self) -> Any:
        return self.load_topology()

    def measure(self, measure: Measure, atoms: Ints | None, key: str | None = None) -> list[NDArray[Any]]:
        """One array for each walker. Only a chunk of coordinates is ever in memory. With a ``key``, it is cached."""
        rows = np.concatenate([self._measure(stream, measure, atoms, key) for stream in self.streams if stream.count])
        return [rows[places[places >= 0]] for places in self.places]

    def load(self, walker: int) -> Any:
        import mdtraj

        places, ends = self.places[walker], np.cumsum([stream.count for stream in self.streams])
        places, topology = places[places >= 0], self.topology
        parts = []
        for number in np.unique(np.searchsorted(ends, places, side="right")):
            stream = self.streams[number]
            wanted = (
                places[(places >= ends[number] - stream.count) & (places < ends[number])] - ends[number] + stream.count
            )
            parts += guarded(stream.path, partial(_pick, stream, topology, np.sort(wanted)))
        if not parts:
            raise InputError(f"Walker {walker} has no saved coordinates yet.")
        return mdtraj.join(parts, check_topology=False)[np.argsort(np.argsort(places))]

    def joined(self, other: Trajectories) -> Trajectories:
        offset = sum(stream.count for stream in self.streams)
        moved = [np.where(places >= 0, places + offset, -1) for places in other.places]
        return replace(self, streams=self.streams + other.streams, places=self.places + moved)

    def _measure(self, stream: Stream, measure: Measure, atoms: Ints | None, key: str | None) -> NDArray[Any]:
        topology = self.topology

        def work() -> NDArray[Any]:
            rows = np.concatenate([measure(chunk) for chunk in stream.chunks(topology, atoms)])
            if len(rows) < stream.count:
                raise InputError(f"{stream.path} has only {len(rows)} readable frames of {stream.count}.")
            if not np.isfinite(rows).all():
                raise InputError(f"{stream.path}: frame {np.argwhere(~np.isfinite(rows))[0, 0]} has NaN coordinates.")
            return rows

        if key is None:
            return guarded(stream.path, work)
        return cached(stream.path, f"{key} {stream.kind}", lambda: guarded(stream.path, work), stream.count)


def _pick(stream: Stream, topology: Any, wanted: Ints) -> list[Any]:
    parts, start = [], 0
    for chunk in stream.chunks(topology, None):
        parts.append(chunk[wanted[(wanted >= start) & (wanted < start + len(chunk))] - start])
        start += len(chunk)
    return [part for part in parts if len(part)]


def end_to_end(streams: list[Stream]) -> list[Ints]:
    """The place of each frame of each stream."""
    ends = np.cumsum([stream.count for stream in streams])
    return [np.arange(end - stream.count, end) for stream, end in zip(streams, ends, strict=True)]
