"""Whether walkers ended in states that none ever left. However few frames those have, they may hold all the weight."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._context import OF_THE_RUN, CheckContext, listed_in
from xtram.checks._verdict import CROSS_MORE, Finding, status_if
from xtram.numerics import Floats, sums
from xtram.weights import Fit

_LONG, _VERY_LONG = 8, 40  # minus the log of the chance that a walker elsewhere would have kept its state so long
_MOVING_ON = 0.7  # it went one way and not the other
_SUREST = 0.95  # the most that one frame is taken to promise a change of state


@listed_in(OF_THE_RUN)
def check_traps(context: CheckContext) -> Iterator[Finding]:
    fit = context.evidence.with_transitions
    if fit is None or not len(fit.dropped):
        return
    data = fit.data
    frames = np.flatnonzero(np.isin(data.states, fit.dropped))
    walkers = np.searchsorted(data.starts, frames, side="right") - 1
    connected = np.flatnonzero(fit.transitions.positions >= 0)
    next_connected = np.append(connected, len(data.states))[np.searchsorted(connected, frames)]
    never_back = next_connected >= (data.starts + data.lengths)[walkers]
    frames, walkers = frames[never_back], walkers[never_back]

    # A walker's first frame there shows only that it came. One that moves on among such states shows less of a trap.
    states, hazards = data.states[frames], _hazards(fit)[data.ensembles[frames]]
    waits = np.where(states == data.states[frames - 1], hazards, np.minimum(hazards, _MOVING_ON))
    waits *= walkers == np.append(-1, walkers[:-1])
    longest = np.maximum(sums(walkers, waits, 0)[walkers], sums(states, waits, 0)[states])
    trapped = longest >= _LONG
    if len(traps := np.unique(states[trapped])):
        yield Finding(
            "trap",
            f"No walker ever came back from {context.named(traps)}, where they spent "
            f"{context.wording.time(int(trapped.sum()))}. Any share of the population may lie there, up to all of it.",
            CROSS_MORE,
            status_if(longest.max() >= _VERY_LONG),
            longest.max(),
            _LONG,
            tuple(traps.tolist()),
        )


def _hazards(fit: Fit) -> Floats:
    """In each ensemble, minus the log of the chance that the next frame is in the same state."""
    data, steps = fit.data, np.flatnonzero(fit.transitions.steps)
    ensembles, count = data.ensembles[steps], data.energies.count
    changes = sums(ensembles, data.states[steps + 1] != data.states[steps], count)
    chances = changes / np.maximum(np.bincount(ensembles, minlength=count), 1)
    return np.asarray(-np.log1p(-np.minimum(chances, _SUREST)))
