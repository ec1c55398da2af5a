"""What bond angles tell about plain trajectories. They vibrate in proportion to the temperature, whatever the state."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from xtram.numerics import Floats, Ints, thinned
from xtram_workflows.coordinates import neighbors_of, solute_atoms
from xtram_workflows.files import Stream
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers.evidence._pooling import LEAST_FRAMES, error_of_the_difference, repeats_frames

_MOST_ANGLES, _MOST_FRAMES, _MOST_FILES = 100, 400, 24  # bound the reading, and tell a few per cent
_HOTTER, _STANDARD_ERRORS = 1.08, 5.0  # conformations change the vibrations by a few per cent


def distinct_runs(streams: list[Stream], topology: Any, options: ReaderOptions, notes: ReaderNotes) -> list[Stream]:
    """Without copies. Where there are several, notes if they seem to differ in temperature."""
    if len(streams) < 2:
        return streams
    angles = _angle_ends(topology)
    pairs = angles if len(angles) else np.array(list(pairwise(range(min(topology.n_atoms, 10)))), int)
    some = [streams[k] for k in thinned(np.arange(len(streams)), _MOST_FILES) if streams[k].count >= LEAST_FRAMES]
    spans = {stream.path: _distances(stream, topology, pairs) for stream in some if len(pairs)}
    kept: list[Stream] = []
    for stream in sorted(streams, key=lambda one: -one.count):
        known = (one for one in kept if one.path in spans and stream.path in spans)
        if twin := next((one for one in known if repeats_frames(spans[one.path], spans[stream.path])), None):
            notes.warn(f"{stream.path} repeats frames of {twin.path.name}, so it was left out.")
            notes.pass_over(stream.path, f"it repeats frames of {twin.path.name}")
            del spans[stream.path]
        else:
            kept.append(stream)
    can_tell = len(angles) and len(spans) > 1 and _compare_temperatures(spans, notes)
    if len(kept) > 1 and not can_tell and options.temperature is None:
        notes.unproven.append(f"Nothing shows that these {len(kept)} trajectories are at one temperature.")
    return [stream for stream in streams if stream in kept]


def _angle_ends(topology: Any) -> Ints:
    neighbors = neighbors_of(topology)
    ends = [pair for atom in solute_atoms(topology).tolist() for pair in combinations(neighbors[atom], 2)]
    return thinned(np.array(ends, int).reshape(-1, 2), _MOST_ANGLES)


def _distances(stream: Stream, topology: Any, pairs: Ints) -> Floats:
    import mdtraj

    atoms, start = np.unique(pairs), replace(stream, count=min(stream.count, _MOST_FRAMES))

    def measure() -> Floats:
        chunks = start.chunks(topology, atoms)
        return np.concatenate([mdtraj.compute_distances(chunk, np.searchsorted(atoms, pairs)) for chunk in chunks])

    return stream.guarded(measure)


def _compare_temperatures(spans: dict[Path, Floats], notes: ReaderNotes) -> bool:
    """By the change from frame to frame, in which slow motions have no part.

    False if the frames are too few to tell.
    """
    squares = {name: np.diff(values[len(values) // 10 :], axis=0) ** 2 for name, values in spans.items()}
    usual = np.concatenate(list(squares.values())).mean(axis=0)
    if not (usual > 0).all():
        return False
    heats = {name: (values / usual).mean(axis=1) for name, values in squares.items()}
    cold, hot = (choose(heats, key=lambda name: heats[name].mean()) for choose in (min, max))
    ratio = heats[hot].mean() / max(heats[cold].mean(), 1e-9)
    error = error_of_the_difference(heats[cold], heats[hot]) / max(heats[cold].mean(), 1e-9)
    if is_hotter := ratio > max(_HOTTER, 1 + _STANDARD_ERRORS * error):
        notes.unproven.append(
            f"The bond angles vibrate as if {hot} were {ratio:.2f} times as hot as {cold}, so they seem to differ in "
            "temperature."
        )
    return bool(is_hotter or ratio + error < _HOTTER**2)
