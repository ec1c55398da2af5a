"""Whether the start of the walkers, or their first half, agrees with the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xtram.checks._context import AT_THE_TARGET, CheckContext, listed_in
from xtram.checks._quantities import free_energies_of, groups_of, log_odds_of, mean_energy_of
from xtram.checks._verdict import FALSE_ALARM, Finding, status_if
from xtram.errors import InputError
from xtram.numerics import Bools, Floats, Ints
from xtram.weights import Distribution, critical, fit_to, influences, standard_error

_PARTS = {"half": 0.5, "tenth": 0.1}  # a short transient stands out three times as far in the tenth
_LEFT_OUT = {"half": 0.5, "tenth": 0.25}  # by the remedy, since a transient has a tail
_LEAST_BLOCKS = 4  # two in each half, the least that gives a scatter
_GRAVE = 2  # times what chance allows
_REMEDY = "Leave out the start if it is not equilibrated, and run longer."


class _Drift(NamedTuple):
    """How many times what chance allows a ``row`` differs in the first ``part``, which has the ``early`` blocks."""

    score: float
    row: int
    part: str
    early: int


@listed_in(AT_THE_TARGET)
def check_drift(context: CheckContext) -> Iterator[Finding]:
    by_age = context.evidence.by_age
    assert by_age.blocks is not None
    if by_age.blocks.count < _LEAST_BLOCKS:
        return
    aged = context.target if by_age is context.fit else Distribution(by_age, context.target_state)
    groups = groups_of(context)
    drift = _largest(context, aged, partial(log_odds_of, groups=groups), FALSE_ALARM)
    if drift.score > 1:
        what = _populations_in_words(context, groups[drift.row], by_age.blocks.of_frame < drift.early, drift.part)
        yield Finding(
            "population-drift",
            f"The estimate drifts: {what}.",
            _REMEDY,
            status_if(drift.score > _GRAVE),
            drift.score,
            1,
            tuple(groups[drift.row].tolist()),
            needed=_frames_in(drift.part, context),
        )
        return
    drift = max(_largest(context, aged, quantity, FALSE_ALARM / 2) for quantity in (free_energies_of, mean_energy_of))
    if drift.score > 1:
        yield Finding(
            "energy-drift",
            f"The energies drift: the first {drift.part} of the run differs from the rest by more than the error bars "
            "allow.",
            _REMEDY,
            status_if(drift.score > _GRAVE),
            drift.score,
            1,
            needed=_frames_in(drift.part, context),
        )


def _frames_in(part: str, context: CheckContext) -> int:
    """Of the longest walker, from its first frame up to the end of that part of those that are used."""
    data = context.data
    longest = data.split(data.states)[int(data.lengths.argmax())]
    return int(np.quantile(np.flatnonzero(longest >= 0), _LEFT_OUT[part])) + 1 if longest.max() >= 0 else 0


def _largest(
    context: CheckContext, aged: Distribution, quantity: Callable[[Distribution], Floats], chance: float
) -> _Drift:
    shares = influences(quantity(aged))
    rows, blocks = shares.shape
    limit = critical(blocks - 2, chance / rows / len(_PARTS))
    # Blocks of whole walkers give the noise as it is. Blocks of time hold the drift too, which must come out.
    known = None if aged is context.target else standard_error(quantity(context.target))
    drifts = []
    for part, fraction in _PARTS.items():
        early = max(1, round(fraction * blocks))
        noise = _noise_without_drift(shares, early) if known is None else known
        noise = noise * np.sqrt(early * (blocks - early)) / blocks + 1e-6
        scores = np.nan_to_num(np.abs(shares[:, :early].sum(axis=1)) / (limit * noise), nan=0.0, posinf=0.0)
        drifts.append(_Drift(float(scores.max()), int(scores.argmax()), part, early))
    return max(drifts)


def _noise_without_drift(shares: Floats, early: int) -> Floats:
    """The estimate's standard error from the scatter within each part. A short first part is all transient."""
    blocks = shares.shape[1]
    parts = [shares[:, early:]] if 2 * early < blocks - 1 else [shares[:, :early], shares[:, early:]]
    return np.asarray(np.sqrt(blocks * np.mean([part.var(axis=1, ddof=1) for part in parts], axis=0)))


def _populations_in_words(context: CheckContext, group: Ints, early: Bools, part: str) -> str:
    name = context.named(group)
    try:
        first, rest = (_population_within(context, group, frames) for frames in (early, ~early))
    except InputError:
        return f"the first {part} of the run and the rest disagree about {name}"
    return f"the population of {name} is {first:.3g} in the first {part} of the run and {rest:.3g} in the rest"


def _population_within(context: CheckContext, group: Ints, frames: Bools) -> float:
    data = replace(context.data, states=np.where(frames, context.data.states, -1))
    target = Distribution(fit_to(data, context.fit.settings, errors=False), context.target_state)
    return float(target.by_state[np.isin(target.fit.labels, group), 0].sum() / target.total[0])
