"""Which frames a replicate leaves out together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xtram.data import Frames
from xtram.numerics import Ints

_BLOCKS = 20  # Student's t is then within 7 % of its limit, and the blocks are still long
_RUNS_AS_BLOCKS = 5
_MOST_BLOCKS = 40  # each costs a solve and a number for every frame


@dataclass(frozen=True)
class Blocks:
    """The block of each frame. ``in_time`` says that the blocks follow one another through a single run."""

    of_frame: Ints
    count: int
    in_time: bool


def blocks_of(data: Frames) -> Blocks:
    """All walkers of a run are cut at the same times, because exchanges couple them.

    Five independent runs or more are blocks of their own. Walkers too short to cut are dealt out whole.
    """
    runs = int(data.runs.max()) + 1
    if runs >= _RUNS_AS_BLOCKS:
        return _without_empty(np.repeat(data.runs % _MOST_BLOCKS, data.lengths), in_time=False)
    each = -(-_BLOCKS // runs)
    whole = (data.lengths < each) & (np.count_nonzero(data.lengths) >= each)
    sizes = np.diff(-(-np.arange(each + 1) * data.lengths[:, None] // each), axis=1)
    if whole.any():
        walkers = np.flatnonzero(whole & (data.lengths > 0))
        walkers = walkers[np.argsort(data.ensembles[data.starts[walkers]], kind="stable")]
        sizes[walkers] = 0
        sizes[walkers, np.arange(len(walkers)) % each] = data.lengths[walkers]
    numbers = (each * data.runs[:, None] + np.arange(each)).astype(np.int8)
    return _without_empty(np.repeat(numbers.ravel(), sizes.ravel()), runs == 1 and not whole.any(), data.states)


def _without_empty(of_frame: Ints, in_time: bool, states: Ints | None = None) -> Blocks:
    used = of_frame if states is None or states.min() >= 0 else of_frame[states >= 0]
    filled = np.bincount(used, minlength=int(of_frame.max()) + 1) > 0
    if not filled.all():
        of_frame = np.maximum(np.cumsum(filled) - 1, 0)[of_frame]
    return Blocks(of_frame.astype(np.int8, copy=False), int(filled.sum()), in_time)
