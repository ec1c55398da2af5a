"""Whether the walkers move between the states often enough."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from xtram.checks._case import Case
from xtram.checks._cuts import narrow_cuts, state_changes
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.numerics import Bools, Ints
from xtram.weights import Fit, log_odds, standard_error

_FEW, _TOO_FEW = 10, 3  # crossings each way: n leave the log odds uncertain by √(2 / n)
_MANY = 100  # from here on the blocks no longer agree by luck
_LUCK = 0.6  # of that uncertainty
_LEAST_PERIODS = 0.25  # the share of the blocks of time that must have a crossing


def check_transitions(case: Case) -> Iterator[Finding]:
    fit, by_state = case.fit, case.target.by_state
    if len(fit.labels) < 2:
        return
    frames, tails, heads = state_changes(fit)
    sides = narrow_cuts(fit, tails, heads, by_state[:, 0] / by_state[:, 0].sum())
    if not sides:
        return
    counts = [_crossings(fit, frames, side[tails], side[heads]) for side in sides]
    crossings = min(counts)
    side = sides[counts.index(crossings)]
    side = side if side.sum() <= len(side) / 2 else ~side
    between = f"between {case.wording.states(fit.labels[side])} and the rest"
    if crossings < _FEW:
        yield Finding(
            UNRELIABLE if crossings < _TOO_FEW else DOUBTFUL,
            f"Too few transitions: at most {crossings} separate ones each way {between}, where {_FEW} are the least "
            "to trust. Run longer, or add an ensemble that crosses the barrier.",
        )
    elif crossings < _MANY and fit.settings.counts_transitions:
        error = float(standard_error(log_odds(by_state[side].sum(axis=0), by_state[~side].sum(axis=0))))
        if error < _LUCK * np.sqrt(2 / crossings):
            yield Finding(
                DOUBTFUL,
                f"The intervals are narrower than the {crossings} transitions each way {between} can support. "
                "Run longer.",
            )


def _crossings(fit: Fit, frames: Ints, starts_inside: Bools, ends_inside: Bools) -> int:
    leaving = starts_inside & ~ends_inside
    entering = ~starts_inside & ends_inside
    # A sliding window counts one event once for each frame of the lag.
    repeats = fit.settings.lag if fit.settings.counts_transitions else 1
    crossings = math.ceil(int(min(leaving.sum(), entering.sum())) / repeats)
    # Quick recrossings of one barrier top are many transitions but one event.
    if fit.blocks and fit.blocks.in_time:
        periods = len(np.unique(fit.blocks.of_frame[frames[leaving | entering]]))
        if periods < int(_LEAST_PERIODS * fit.blocks.count):
            return min(crossings, _FEW - 1)
    return crossings
