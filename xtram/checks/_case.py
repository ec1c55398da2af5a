"""What every check is given."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xtram.data import Frames, Settling, Wording
from xtram.errors import InputError
from xtram.numerics import Ints
from xtram.weights import Aim, Distribution, Fit, fit_to

_LAG_FACTORS = (5, 2)  # the first that leaves enough samples
_LEAST_SAMPLES = 1 / 3  # of those at the estimate's own lag
_LEADING_STATES = 30  # more would only dilute each comparison's share of the chance of a false alarm


@dataclass(frozen=True)
class Evidence:
    """What is the same for every target. Further estimates are made when a check first asks for them.

    ``reported`` is the caller's estimate, and ``settling`` is None unless xTRAM or TRAM met random swapping.
    """

    reported: Fit
    settling: Settling | None

    @cached_property
    def fit(self) -> Fit:
        """With error bars, which the checks need. TRAM is too slow to repeat, so xTRAM stands in for it."""
        reported = self.reported
        if reported.settings.method != "tram":
            return reported.with_errors
        settings = replace(reported.settings, method="xtram")
        return fit_to(reported.data, settings, errors=True, solution=reported.solution)

    @cached_property
    def halves(self) -> list[tuple[Fit, Ints]]:
        """The first and the second half of every walker, each with the frames that it has. Empty if one has none."""
        halves = [self.fit.data.window(start, start + 0.5) for start in (0.0, 0.5)]
        try:
            return [(fit_to(data, self.fit.settings, errors=True), kept) for data, kept in halves]
        except InputError:
            return []

    @cached_property
    def at_longer_lag(self) -> Fit | None:
        settings = self.fit.settings
        if not settings.counts_transitions:
            return None
        for factor in _LAG_FACTORS:
            try:
                longer = fit_to(self.fit.data, replace(settings, lag=factor * settings.lag), errors=True)
            except InputError:
                continue
            if len(longer.weights.frames) >= _LEAST_SAMPLES * len(self.fit.weights.frames):
                return longer
        return None


@dataclass(frozen=True)
class Case:
    """An estimate, and the thermodynamic state at which it is judged."""

    evidence: Evidence
    aim: Aim

    @property
    def fit(self) -> Fit:
        return self.evidence.fit

    @property
    def data(self) -> Frames:
        return self.fit.data

    @property
    def wording(self) -> Wording:
        return self.data.wording

    @cached_property
    def target(self) -> Distribution:
        """Raises ``InputError`` if no frame has any weight there."""
        return Distribution(self.fit, self.aim)

    @cached_property
    def leading_states(self) -> Ints:
        """The most populated first."""
        return self.fit.labels[np.argsort(-self.target.by_state[:, 0])[:_LEADING_STATES]]
