"""Whether the two halves of the run agree."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, FALSE_ALARM, UNRELIABLE, Finding
from xtram.errors import InputError
from xtram.numerics import Floats
from xtram.weights import Distribution, critical, standard_error

_GRAVE = 2  # times what chance allows
_MISSED = 0.05  # a population that the other half cannot have missed altogether
_REMEDY = "Leave out the start if it is not equilibrated, and run longer."


def check_drift(case: Case) -> Iterator[Finding]:
    if not case.evidence.halves:
        return
    try:
        first, second = (Distribution(half, case.aim.within(kept)) for half, kept in case.evidence.halves)
    except InputError:  # a half does not reach the target, which the other checks speak to
        return
    finding = _of_populations(case, first, second) or _of_energies(first, second)
    if finding:
        yield finding


def _of_populations(case: Case, first: Distribution, second: Distribution) -> Finding | None:
    states = case.leading_states
    early, late = first.log_odds_of(states), second.log_odds_of(states)
    worst, score = _apart(early, late)
    shares = special.expit(np.stack([early[:, 0], late[:, 0]]))
    if score <= 1:
        missing = np.flatnonzero((shares.min(axis=0) == 0) & (shares.max(axis=0) > _MISSED))
        if not len(missing):
            return None
        worst = int(missing[0])
    return Finding(
        UNRELIABLE if score > _GRAVE else DOUBTFUL,
        f"The estimate drifts: {case.wording.states([states[worst]])} has {shares[0, worst]:.3g} in the first "
        f"half of the run and {shares[1, worst]:.3g} in the second. {_REMEDY}",
    )


def _of_energies(first: Distribution, second: Distribution) -> Finding | None:
    score = max(_apart(quantity(first), quantity(second))[1] for quantity in (_free_energies, _energy))
    if score <= 1:
        return None
    return Finding(
        UNRELIABLE if score > _GRAVE else DOUBTFUL,
        f"The energies drift: the two halves of the run differ by more than their error bars allow. {_REMEDY}",
    )


def _free_energies(target: Distribution) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(target.fit.weights.free_energies[1:] - target.fit.weights.free_energies[0])


def _energy(target: Distribution) -> Floats:
    return target.mean(target.fit.reduced_energies(target.aim))[None]


def _apart(first: Floats, second: Floats) -> tuple[int, float]:
    """Which row differs most between two independent estimates, and by how many times what chance allows."""
    if not len(first):
        return 0, 0.0
    limit = critical(min(first.shape[1], second.shape[1]) - 1, FALSE_ALARM / len(first))
    with np.errstate(invalid="ignore"):
        noise = np.hypot(standard_error(first), standard_error(second)) + 1e-6
        scores = np.nan_to_num(np.abs(first[:, 0] - second[:, 0]) / (limit * noise), nan=0.0, posinf=0.0)
    return int(scores.argmax()), float(scores.max())
