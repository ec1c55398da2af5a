"""Whether the estimate still depends on where the walkers started.

In equilibrium, as many walkers cross a cut one way as the other. Where they do not, the frames are off by the log of
the ratio. MBAR and counting keep that error. xTRAM takes it out, but only as far as the states have no memory.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.numerics import Bools, Ints, compact, sums
from xtram.weights import Cut, imbalance

_NOTABLE, _GRAVE = 0.8, 6  # standard errors
_CLEAR = 3  # standard errors, for a sign of memory


def check_start(case: Case) -> Iterator[Finding]:
    sizes = [_error_from_the_start(case, cut) for cut in case.cuts]
    if max(sizes, default=0.0) <= _NOTABLE:
        return
    cut = case.cuts[int(np.argmax(sizes))]
    entering, leaving = cut.crossings.counts
    if case.fit.settings.counts_transitions:
        remedy = (
            "xTRAM cannot make up for that, since the states are not in local equilibrium. Use finer states, a longer "
            "lag or longer walkers."
        )
    else:
        remedy = 'Use method="xtram", leave out the start, or run longer.'
    yield Finding(
        UNRELIABLE if max(sizes) > _GRAVE else DOUBTFUL,
        f"The walkers have not forgotten their start: they entered {case.named(case.fit.labels[cut.inside])} "
        f"{entering} times and left "
        f"{leaving} times. {remedy}",
    )


def _error_from_the_start(case: Case, cut: Cut) -> float:
    """In standard errors of a ratio of so many crossings."""
    size = imbalance(cut.crossings) / math.sqrt(np.sum(1 / np.maximum(cut.crossings.counts, 1)))
    return size * _memory(case, cut) if case.fit.settings.counts_transitions and size > _NOTABLE else size


def _memory(case: Case, cut: Cut) -> float:
    """From 0 to 1: how far the chance to cross within one lag depends on anything but the state and the ensemble.

    Those that started a short while ago, and those that have just crossed, are each compared with the others.
    """
    data, solution, lag = case.data, case.fit.solution, case.fit.settings.lag
    assert solution is not None
    side = np.append(cut.inside, False).take(case.fit.traffic.positions)
    frames, pairs = solution.samples.frames, solution.samples.pairs
    crosses = np.zeros(len(side), bool)
    jumps = solution.samples.jump_frames
    crosses[jumps] = side[jumps] != side[jumps + lag]
    ages = np.arange(len(side)) - np.repeat(data.starts, data.lengths)
    young = ages < np.repeat(np.maximum(data.lengths // 5, 1), data.lengths)
    fresh = (ages >= lag) & (side != np.roll(side, lag))
    effects = [
        _effect(marked[frames[here]], crosses[frames[here]], pairs[here], lag)
        for here in (side[frames], ~side[frames])
        for marked in (young, fresh)
    ]
    return min(max(effects), 1.0)


def _effect(marked: Bools, crosses: Bools, pairs: Ints, lag: int) -> float:
    """By what share the marked samples cross more or less often than their pairs, or zero if that may be chance."""
    if not len(pairs):
        return 0.0
    pairs = compact(pairs, int(pairs.max()) + 1)[1]
    sizes = np.bincount(pairs)
    share, rate = sums(pairs, marked, 0) / sizes, sums(pairs, crosses, 0) / sizes
    expected, observed = float(sizes @ (share * rate)), np.count_nonzero(marked & crosses)
    variance = lag * float(sizes @ (share * (1 - share) * rate * (1 - rate)))  # a sliding window repeats each event
    if abs(observed - expected) <= _CLEAR * np.sqrt(variance) + lag:
        return 0.0
    return float(abs(np.log((observed + 0.5) / (expected + 0.5))))
