"""Whether the estimate stays put at a longer lag, as it does where each state is in local equilibrium."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._context import CheckContext
from xtram.checks._quantities import differences, groups_of, log_odds_of
from xtram.checks._verdict import Finding, status_if
from xtram.errors import InputError
from xtram.numerics import Floats
from xtram.weights import Distribution, standard_error

_NOTABLE, _GRAVE = 1, 6  # standard errors: a shift within one is inside the interval, and 6 is three times its reach


def check_lag(context: CheckContext) -> Iterator[Finding]:
    longer, groups = context.evidence.at_longer_lag, groups_of(context)
    if longer is None:
        return
    try:
        long = log_odds_of(Distribution(longer, context.target_state), groups)
    except InputError:
        return
    short, reported = log_odds_of(context.target, groups), log_odds_of(context.widened, groups)
    with np.errstate(invalid="ignore"):
        if not (np.abs(long - short[:, :1])[:, 0] > _NOTABLE * standard_error(reported)).any():
            return
    first = log_odds_of(
        Distribution(context.evidence.at_longer_lag_with_first_replicates, context.target_state), groups
    )[:, :-1]
    if differences(short, _with_least_noise(short, first), reported).max() <= _NOTABLE:
        return
    long = log_odds_of(Distribution(context.evidence.at_longer_lag_with_errors, context.target_state), groups)
    sizes = differences(short, long, reported)
    if sizes.max() > _NOTABLE:
        worst, time = int(sizes.argmax()), context.wording.time
        yield Finding(
            "lag-dependence",
            f"The estimate depends on the lag: the population of {context.named(groups[worst])} is "
            f"{special.expit(short[worst, 0]):.3g} at {time(context.fit.settings.lag)} and "
            f"{special.expit(long[worst, 0]):.3g} at {time(longer.settings.lag)}, so the states are not in local "
            "equilibrium.",
            f"Use a lag of {time(longer.settings.lag)}, or else finer states.",
            status_if(sizes[worst] > _GRAVE),
            sizes[worst],
            _NOTABLE,
            tuple(groups[worst].tolist()),
            needed=longer.settings.lag,
        )


def _with_least_noise(short: Floats, first: Floats) -> Floats:
    """All replicates at the longer lag, if the others added no scatter to the first. What is noise then is noise."""
    known = first.shape[1]
    with np.errstate(invalid="ignore"):
        return np.hstack([first, short[:, known:] + (first - short[:, :known])[:, 1:].mean(axis=1, keepdims=True)])
