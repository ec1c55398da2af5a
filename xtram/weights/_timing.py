"""The lag and the start to leave out, by rules that look at the dynamics and never at a verdict.

Trying settings until a verdict passes would keep just those results whose errors happen to be hidden. For the
same reason neither goes halfway: a setting that cannot cure a fault would only take away the evidence of it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from xtram.data import RANDOM_SWAPPING, Frames, Macrostates
from xtram.numerics import Ints, taken
from xtram.weights._bipartitions import Bipartition, TransitionCounts
from xtram.weights._crossings import Crossings

_LAGS = (1, 2, 5, 10, 20, 50, 100)
_SEEN = 1.25  # changes of side for each real crossing, of which a tenth go uncounted as too brief
_LONGEST_LAG = 0.05  # of a usual walker, which leaves room for the check at five times the lag
_HARMLESS = 0.3  # standard errors of bias from the start, at which a 95 % interval misses 6 % of the time
_MOST_SKIPPED = 0.2  # of a usual walker, which widens the intervals by 12 %
_MATTERS = 0.02  # of the frames, on either side of a barrier


def usual_skip_and_lag(data: Frames, macrostates: Macrostates | None) -> tuple[int, int]:
    """In frames. Both only mend a bias from the starts: in equilibrium every frame and every lag is right.

    Random swapping keeps a lag of one, since its pairs must fit between two swaps.
    """
    counts = TransitionCounts.of(data, np.flatnonzero(data.state_frames), 0)
    barriers = [
        one
        for one in (*counts.slow_bipartitions, *counts.bipartitions_round(macrostates))
        if _MATTERS < counts.shares[one.inside].sum() < 1 - _MATTERS
    ]
    length = float(np.average(data.lengths, weights=data.lengths))
    barriers = [one for one in barriers if _bias_of_the_starts(one.crossings) > _HARMLESS]
    times = [time_to_forget(one.crossings, _bias_of_the_starts(one.crossings)) for one in barriers]
    skip = int(time) if (time := max(times, default=0.0)) <= _MOST_SKIPPED * length else 0
    if data.protocol == RANDOM_SWAPPING:
        return skip, 1
    lags = [lag for lag in _LAGS if lag <= max(1.0, _LONGEST_LAG * length)]
    sides = ((one, taken(np.append(one.inside, -1).astype(np.int8), counts.positions)) for one in barriers)
    return skip, max((_lag_beyond_recrossing(data, *one, lags) for one in sides), default=1)


def without_start(data: Frames, skip: int) -> Frames:
    if not skip:
        return data
    states = data.states.copy()
    for walker in data.split(states):
        walker[:skip] = -1
    return replace(data, states=states)


def time_to_forget(crossings: Crossings, errors: float) -> float:
    """In frames, until a bias of so many standard ``errors`` is harmless. It decays exponentially."""
    rates = np.maximum(crossings.counts * crossings.real, 0.5) / np.maximum(crossings.frames.sum(axis=0), 1)
    return math.log(max(errors / _HARMLESS, 1.0)) / float(rates.sum())


def _bias_of_the_starts(crossings: Crossings) -> float:
    """In standard errors: by how many more walkers start on one side than their later frames would have it."""
    known = crossings.starts.any(axis=1)
    frames, starts = crossings.frames[known], crossings.starts[known]
    excess = float((starts[:, 1] - frames[:, 1] / frames.sum(axis=1)).sum())
    return abs(excess) / math.sqrt(max(float(crossings.counts @ crossings.real), 1.0))


def _lag_beyond_recrossing(data: Frames, barrier: Bipartition, sides: Ints, lags: list[int]) -> int:
    """The first at which most changes of side are real crossings, and not walkers that linger on the barrier."""
    crossings = max(float(barrier.crossings.counts @ barrier.crossings.real), 1.0)
    return next((lag for lag in lags if _changes(data, sides, lag) <= _SEEN * lag * crossings), 1)


def _changes(data: Frames, sides: Ints, lag: int) -> int:
    """A crossing is among them ``lag`` times."""
    changes = (sides[lag:] != sides[:-lag]) & (sides[lag:] >= 0) & (sides[:-lag] >= 0)
    for start in data.starts[1:].tolist():
        changes[max(start - lag, 0) : start] = False
    return int(np.count_nonzero(changes))
