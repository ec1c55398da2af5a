"""The torsion, if there is one, whose barrier lies between some states and the rest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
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
    sides = is_seen & is_inside, is_seen & ~is_inside
    if min(map(np.count_nonzero, sides)) < _PARTS:
        return None
    drawn = trajectories.only(np.concatenate([places[resampled(side.astype(float), _DRAWN)] for side in sides]))
    try:
        shared = {one.name: _overlap(*np.split(one.values[0], 2)) for one in torsions(drawn)}
    except InputError:  # the estimate itself may do without a damaged trajectory
        return None
    return min((name for name in shared if shared[name] <= _APART), key=shared.__getitem__, default=None)


def _overlap(first: Floats, second: Floats) -> float:
    counts = [np.histogram(angles, _PARTS, (-180, 180))[0] for angles in (first, second)]
    return float(np.minimum(*counts).sum() / _DRAWN)
