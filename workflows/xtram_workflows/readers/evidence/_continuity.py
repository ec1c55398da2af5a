"""Whether the walkers that a reader rebuilt are continuous across swaps, where the frames are dense enough to tell."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, thinned
from xtram_workflows.coordinates import select_atoms
from xtram_workflows.recording import Simulation

_FRAMES, _ATOMS, _WALKERS = 200, 40, 64  # that are looked at
_CLEAR = 0.7  # the nearest next frame is at most this far, against the second nearest
_DENSE = 0.6  # the share of the steps in which it must be so
_WRONG = 0.25  # of the clear steps that have a swap
_LEAST_SWAPS = 6


def is_continuous(simulation: Simulation) -> bool | None:
    """Whether a walker's next frame is nearer to its present one than any other's is. None if that is unclear."""
    trajectories = simulation.coordinates.trajectories
    if (
        trajectories is None
        or not 2 <= len(trajectories.places) <= _WALKERS
        or len(set(simulation.ensemble_paths.lengths)) > 1
    ):
        return None
    saved = np.flatnonzero((np.array(trajectories.places) >= 0).all(axis=0))[:_FRAMES]
    swapped = np.diff(np.array(simulation.ensemble_paths.ensembles)[:, saved]).T != 0
    if swapped.sum() < _LEAST_SWAPS:
        return None
    try:
        solute = select_atoms(trajectories.topology, "not water", may_be_empty=True)
        atoms = thinned(solute if len(solute) else np.arange(trajectories.topology.n_atoms), _ATOMS)
        frames = trajectories.frames(np.array(trajectories.places)[:, saved].T.ravel(), atoms)
    except InputError:  # which is raised again if the analysis needs the atoms
        return None
    distances = _distances_to_next(frames, len(saved))
    nearest = np.sort(distances, axis=2)
    clear = nearest[..., 0] < _CLEAR * nearest[..., 1]
    if clear.mean() < _DENSE or (clear & swapped).sum() < _LEAST_SWAPS:
        return None
    jumps = distances.argmin(axis=2) != np.arange(distances.shape[1])
    return bool(jumps[clear & swapped].mean() < _WRONG)


def _distances_to_next(frames: Any, times: int) -> Floats:
    """(times - 1, walkers, walkers), without any fit, since where a molecule is and how it is turned tell the most."""
    positions = frames.xyz.reshape(times, -1, frames.n_atoms, 3)
    has_box = frames.unitcell_lengths is not None and frames.unitcell_lengths.all()
    boxes = frames.unitcell_vectors[:: positions.shape[1]] if has_box else None
    distances = []
    for time in range(times - 1):
        moves = positions[time + 1][None] - positions[time][:, None]
        if boxes is not None:
            moves -= np.rint(moves @ np.linalg.inv(boxes[time])) @ boxes[time]
        distances.append(np.sqrt(np.square(moves, dtype=float).sum(axis=(2, 3))))
    return np.array(distances)
