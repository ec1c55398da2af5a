"""Whether the estimate stays put at a longer lag, as it does where each state is in local equilibrium."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, FALSE_ALARM, UNRELIABLE, Finding
from xtram.errors import InputError
from xtram.numerics import Floats
from xtram.weights import Distribution, critical, standard_error

_GRAVE = 3  # half-widths of the interval


def check_lag(case: Case) -> Iterator[Finding]:
    longer, states = case.evidence.at_longer_lag, case.leading_states
    if longer is None:
        return
    short = case.target.log_odds_of(states)
    try:
        long = Distribution(longer, case.aim).log_odds_of(states)
    except InputError:
        return
    sizes = _changes(short, long)
    if sizes.max() > 1:
        worst, time = int(sizes.argmax()), case.wording.time
        yield Finding(
            UNRELIABLE if sizes[worst] > _GRAVE else DOUBTFUL,
            f"The estimate depends on the lag: {case.wording.states([states[worst]])} has "
            f"{special.expit(short[worst, 0]):.3g} at {time(case.fit.settings.lag)} and "
            f"{special.expit(long[worst, 0]):.3g} at {time(longer.settings.lag)}, so the states are not in "
            "local equilibrium. Use finer states, or a lag beyond which the lag scan is flat.",
        )


def _changes(short: Floats, long: Floats) -> Floats:
    """In half-widths of the reported interval, and zero where the change may be noise."""
    blocks = short.shape[1] - 1
    with np.errstate(invalid="ignore", divide="ignore"):
        change = long - short
        size = np.abs(change[:, 0])
        real = size > critical(blocks, FALSE_ALARM / len(short)) * standard_error(change)
        return np.where(real, size / (critical(blocks) * standard_error(short)), 0.0)
