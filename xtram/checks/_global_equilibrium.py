"""Whether the data are in the global equilibrium that MBAR and counting assume. Where they are, xTRAM agrees."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._case import Case
from xtram.checks._quantities import differences, free_energies_of, groups_of, log_odds_of
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.errors import InputError
from xtram.weights import Distribution

_NOTABLE, _GRAVE = 1, 6  # standard errors
_SLOW_CHANCE = 0.3  # across slow cuts, sound data seldom put MBAR a standard error from xTRAM even by chance
_MISSED = 0.01  # a population that counting may not have missed altogether
_REMEDY = 'so the data are not in global equilibrium. Use method="xtram", leave out the start, or run longer.'


def check_global_equilibrium(case: Case) -> Iterator[Finding]:
    other, groups = case.evidence.with_transitions, groups_of(case)
    if other is None or other is case.fit:
        return
    try:
        theirs = Distribution(other, case.aim)
    except InputError:
        return
    ours, xtrams = log_odds_of(case.target, groups), log_odds_of(theirs, groups)
    reported = log_odds_of(case.widened, groups)
    sizes, slow = differences(ours, xtrams, reported), slice(len(case.cuts))
    if case.cuts and case.fit.settings.method == "mbar":
        sizes[slow] = differences(ours[slow], xtrams[slow], reported[slow], _SLOW_CHANCE)
    sizes[np.isinf(ours[:, 0]) & (np.abs(xtrams[:, 0]) < -special.logit(_MISSED))] = _GRAVE
    if sizes.max() > _NOTABLE:
        worst = int(sizes.argmax())
        yield Finding(
            UNRELIABLE if sizes[worst] > _GRAVE else DOUBTFUL,
            f"xTRAM disagrees: the population of {case.named(groups[worst])} is "
            f"{special.expit(ours[worst, 0]):.3g} here and {special.expit(xtrams[worst, 0]):.3g} by the transitions, "
            f"{_REMEDY}",
        )
        return
    ours = free_energies_of(case.target)
    size = differences(ours, free_energies_of(theirs), ours).max()
    if size > _NOTABLE:
        yield Finding(UNRELIABLE if size > _GRAVE else DOUBTFUL, f"xTRAM disagrees about the free energies, {_REMEDY}")
