"""Whether the estimate stays put: between the halves of the run, at a longer lag, and from block to block."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from xtram._arrays import Floats, Ints, sum_of_others
from xtram._distribution import Distribution, is_thin
from xtram._errors import InputError
from xtram._fit import Aim, Fit, fit
from xtram._jackknife import critical, log_odds, standard_error
from xtram._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram._wording import Wording

_CHANCE = 0.01  # of a false alarm, for each family of quantities
_STATES = 30
_LAG_FACTORS = (5, 2)
_MEMORY = 0.6


@dataclass(frozen=True)
class Stability:
    """Holds the further estimates, which are the same for every target. ``whole`` has error bars."""

    whole: Fit
    wording: Wording

    def findings(self, target: Distribution) -> Iterator[Finding]:
        states = self.whole.labels[np.argsort(-target.by_state[:, 0])[:_STATES]]
        yield from self._drift(target.aim, states)
        yield from self._lag_dependence(target, states)
        yield from self._memory(target, states[:5])

    @cached_property
    def _halves(self) -> list[tuple[Fit, Ints]]:
        halves = [self.whole.data.window(start, start + 0.5) for start in (0.0, 0.5)]
        try:
            return [(fit(data, self.whole.settings, errors=True), kept) for data, kept in halves]
        except InputError:
            return []

    @cached_property
    def _longer(self) -> Fit | None:
        settings = self.whole.settings
        for factor in _LAG_FACTORS if settings.counts_transitions else ():
            try:
                longer = fit(self.whole.data, replace(settings, lag=factor * settings.lag), errors=True)
            except InputError:
                continue
            if len(longer.weights.frames) >= len(self.whole.weights.frames) / 3:
                return longer
        return None

    def _drift(self, aim: Aim, states: Ints) -> Iterator[Finding]:
        try:
            first, second = (Distribution(half, aim.within(kept)) for half, kept in self._halves)
        except ValueError:  # no halves, or one that does not reach the target: the other checks speak to that
            return
        remedy = "Leave out the start if it is not equilibrated, and run longer."
        early, late = _odds(first, states), _odds(second, states)
        worst, score = _apart(early, late)
        shares = special.expit(np.stack([early[:, 0], late[:, 0]]))
        missing = np.flatnonzero((shares.min(axis=0) == 0) & (shares.max(axis=0) > 0.05))
        if score > 1 or len(missing):
            worst = worst if score > 1 else int(missing[0])
            yield Finding(
                UNRELIABLE if score > 2 else DOUBTFUL,
                f"The estimate drifts: {self.wording.states([states[worst]])} has {shares[0, worst]:.3g} in the first "
                f"half of the run and {shares[1, worst]:.3g} in the second. {remedy}",
            )
        elif (
            score := max(
                _apart(_free_energies(first), _free_energies(second))[1], _apart(_energy(first), _energy(second))[1]
            )
        ) > 1:
            yield Finding(
                UNRELIABLE if score > 2 else DOUBTFUL,
                f"The energies drift: the two halves of the run differ by more than their error bars allow. {remedy}",
            )

    def _lag_dependence(self, target: Distribution, states: Ints) -> Iterator[Finding]:
        if self._longer is None:
            return
        try:
            short, long = _odds(target, states), _odds(Distribution(self._longer, target.aim), states)
        except InputError:
            return
        with np.errstate(invalid="ignore", divide="ignore"):
            change, blocks = long - short, short.shape[1] - 1
            # The change must be both real and larger than the interval that is reported.
            real = np.abs(change[:, 0]) > critical(blocks, _CHANCE / len(states)) * standard_error(change)
            sizes = np.where(real, np.abs(change[:, 0]) / (critical(blocks) * standard_error(short)), 0.0)
        if sizes.max() > 1:
            worst, time = int(sizes.argmax()), self.wording.time
            yield Finding(
                UNRELIABLE if sizes[worst] > 3 else DOUBTFUL,
                f"The estimate depends on the lag: {self.wording.states([states[worst]])} has "
                f"{special.expit(short[worst, 0]):.3g} at {time(self.whole.settings.lag)} and "
                f"{special.expit(long[worst, 0]):.3g} at {time(self._longer.settings.lag)}, so the states are not in "
                "local equilibrium. Use finer states, or a lag beyond which the lag scan is flat.",
            )

    def _memory(self, target: Distribution, states: Ints) -> Iterator[Finding]:
        blocks = self.whole.blocks
        if blocks is None or not blocks.in_time or blocks.count < 15:
            return
        values = _odds(target, states)[:, 1:]
        values = values[np.isfinite(values).all(axis=1)]
        values = values - values.mean(axis=1, keepdims=True)
        if ((values[:, 1:] * values[:, :-1]).sum(axis=1) > _MEMORY * np.square(values).sum(axis=1) + 1e-12).any():
            yield Finding(
                DOUBTFUL,
                "The populations drift more slowly than the blocks of time behind the error bars, so the intervals are "
                "too narrow. Run longer, or combine independent runs.",
            )


def _odds(target: Distribution, states: Ints) -> Floats:
    """The log odds of some states, (states, 1 + blocks): -inf without weight, and no replicates with hardly any."""
    labels, by_state = target.fit.labels, target.by_state
    odds = log_odds(by_state, sum_of_others(by_state))
    odds[is_thin(by_state[:, 0], target.state_squares), 1:] = np.nan
    rows = np.minimum(np.searchsorted(labels, states), len(labels) - 1)
    return np.where((labels[rows] == states)[:, None], odds[rows], -np.inf)


def _free_energies(target: Distribution) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(target.fit.weights.free_energies[1:] - target.fit.weights.free_energies[0])


def _energy(target: Distribution) -> Floats:
    return target.mean(target.fit.reduced_energies(target.aim))[None]


def _apart(first: Floats, second: Floats) -> tuple[int, float]:
    """Which row differs most between two independent estimates, and by how many times what chance allows."""
    if not len(first):
        return 0, 0.0
    limit = critical(min(first.shape[1], second.shape[1]) - 1, _CHANCE / len(first))
    with np.errstate(invalid="ignore"):
        noise = np.hypot(standard_error(first), standard_error(second)) + 1e-6
        scores = np.nan_to_num(np.abs(first[:, 0] - second[:, 0]) / (limit * noise), nan=0.0, posinf=0.0)
    return int(scores.argmax()), float(scores.max())
