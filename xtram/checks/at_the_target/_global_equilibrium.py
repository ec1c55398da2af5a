"""Whether the data are in the global equilibrium that MBAR and counting assume. Where they are, xTRAM agrees."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._context import AT_THE_TARGET, CheckContext, listed_in
from xtram.checks._quantities import differences, free_energies_of, groups_of, log_odds_of
from xtram.checks._verdict import Finding, status_if
from xtram.errors import InputError
from xtram.weights import Distribution

_NOTABLE, _GRAVE = 1, 6  # standard errors, as for the lag
_SLOW_CHANCE = 0.3  # across slow bipartitions, sound data seldom put MBAR a standard error from xTRAM even by chance
_MISSED = 0.01  # a population that counting may not have missed altogether
_REMEDY = 'Use method="xtram", leave out the start, or run longer.'


@listed_in(AT_THE_TARGET)
def check_global_equilibrium(context: CheckContext) -> Iterator[Finding]:
    other, groups = context.evidence.with_transitions, groups_of(context)
    if other is None or other is context.fit:
        return
    try:
        theirs = Distribution(other, context.target_state)
    except InputError:
        return
    ours, xtrams = log_odds_of(context.target, groups), log_odds_of(theirs, groups)
    reported = log_odds_of(context.widened, groups)
    sizes, slow = differences(ours, xtrams, reported), slice(len(context.bipartitions))
    if context.bipartitions and context.fit.settings.method == "mbar":
        sizes[slow] = differences(ours[slow], xtrams[slow], reported[slow], _SLOW_CHANCE)
    sizes[np.isinf(ours[:, 0]) & (np.abs(xtrams[:, 0]) < -special.logit(_MISSED))] = _GRAVE
    if sizes.max() > _NOTABLE:
        worst = int(sizes.argmax())
        yield Finding(
            "no-global-equilibrium",
            f"xTRAM disagrees: the population of {context.named(groups[worst])} is {special.expit(ours[worst, 0]):.3g} "
            f"here and {special.expit(xtrams[worst, 0]):.3g} by the transitions, so the data are not in global "
            "equilibrium.",
            _REMEDY,
            status_if(sizes[worst] > _GRAVE),
            sizes[worst],
            _NOTABLE,
            tuple(groups[worst].tolist()),
        )
        return
    ours = free_energies_of(context.target)
    size = differences(ours, free_energies_of(theirs), ours).max()
    if size > _NOTABLE:
        yield Finding(
            "no-global-equilibrium",
            "xTRAM disagrees about the free energies, so the data are not in global equilibrium.",
            _REMEDY,
            status_if(size > _GRAVE),
            size,
            _NOTABLE,
        )
