"""The torsion, if there is one, whose barrier lies between some states and the rest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates import torsions
from xtram_workflows.states import States, resampled

_DRAWN = 400  # frames from each side
_PARTS = 12  # of a circle they are 30° each
_APART = 0.05  # the most that the torsion's histograms on the two sides share


def torsion_that_marks(members: Sequence[int], states: States) -> str | None:
    """Of the built-in ones, that which has other values in the ``members`` than in all the other states."""
    trajectories = states.simulation.coordinates.trajectories
    if trajectories is None:
        return None
    paths, places = np.concatenate(states.trajectories), np.concatenate(trajectories.places)
    is_seen, is_inside = (paths >= 0) & (places >= 0), np.isin(paths, members)
    sides = is_seen & np.isin(paths, _main_region(members, states.trajectories)), is_seen & ~is_inside
    if min(map(np.count_nonzero, sides)) < _PARTS:
        return None
    drawn = trajectories.only(np.concatenate([places[resampled(side.astype(float), _DRAWN)] for side in sides]))
    try:
        shared = {one.name: _overlap(*np.split(one.values[0], 2)) for one in torsions(drawn)}
    except InputError:  # the estimate itself may do without a damaged trajectory
        return None
    return min((name for name in shared if shared[name] <= _APART), key=shared.__getitem__, default=None)


def _main_region(members: Sequence[int], walkers: Sequence[Ints]) -> Ints:
    """The members may lie behind several barriers. These reach each other and hold most frames, or else are all."""
    size = max(members, default=0) + 1
    frames, links = np.zeros(size), sparse.csr_array((size, size))
    for path in walkers:
        is_inside = np.isin(path, members)
        moves = np.flatnonzero(is_inside[:-1] & is_inside[1:] & (path[:-1] != path[1:]))
        frames += np.bincount(path[is_inside], minlength=size)
        links += sparse.csr_array((np.ones(len(moves)), (path[moves], path[moves + 1])), shape=(size, size))
    regions = csgraph.connected_components(links, connection="strong")[1]
    held = np.bincount(regions, frames)
    return np.flatnonzero(regions == held.argmax()) if 2 * held.max() > held.sum() else np.array(members)


def _overlap(first: Floats, second: Floats) -> float:
    counts = [np.histogram(angles, _PARTS, (-180, 180))[0] for angles in (first, second)]
    return float(np.minimum(*counts).sum() / _DRAWN)
