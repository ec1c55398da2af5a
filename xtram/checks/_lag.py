"""Whether the estimate stays put at a longer lag, as it does where each state is in local equilibrium."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._case import Case
from xtram.checks._quantities import differences, groups_of, log_odds_of
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.errors import InputError
from xtram.weights import Distribution, standard_error

_NOTABLE, _GRAVE = 1, 6  # standard errors


def check_lag(case: Case) -> Iterator[Finding]:
    longer, groups = case.evidence.at_longer_lag, groups_of(case)
    if longer is None:
        return
    try:
        long = log_odds_of(Distribution(longer, case.aim), groups)
    except InputError:
        return
    short, reported = log_odds_of(case.target, groups), log_odds_of(case.widened, groups)
    with np.errstate(invalid="ignore"):
        if not (np.abs(long - short[:, :1])[:, 0] > _NOTABLE * standard_error(reported)).any():
            return
    long = log_odds_of(Distribution(case.evidence.at_longer_lag_with_errors, case.aim), groups)
    sizes = differences(short, long, reported)
    if sizes.max() > _NOTABLE:
        worst, time = int(sizes.argmax()), case.wording.time
        yield Finding(
            UNRELIABLE if sizes[worst] > _GRAVE else DOUBTFUL,
            f"The estimate depends on the lag: the population of {case.named(groups[worst])} is "
            f"{special.expit(short[worst, 0]):.3g} at {time(case.fit.settings.lag)} and "
            f"{special.expit(long[worst, 0]):.3g} at {time(longer.settings.lag)}, so the states are not in "
            "local equilibrium. Use finer states, or a lag beyond which the lag scan is flat.",
        )
