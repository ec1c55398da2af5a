"""Normalised weights at one thermodynamic state, and sums over them in every replicate."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from xtram.errors import InputError
from xtram.numerics import Bools, Floats, Ints, sum_of_others, sums
from xtram.weights._fit import Aim, Fit
from xtram.weights._jackknife import log_odds

_THIN = 4  # effective samples


def is_thin(totals: Floats, squares: Floats) -> Bools:
    """Whether sums of weights rest on a frame or two. Then what matters was not sampled, which no replicate shows."""
    return np.asarray((totals > 0) & ((totals**2 < _THIN * squares) | (squares == 0)))


class Distribution:
    """Arrays that end in an axis of 1 + blocks hold the estimate and then its replicates."""

    def __init__(self, fit: Fit, aim: Aim) -> None:
        self.fit, self.aim = fit, aim
        logs = fit.log_weights(aim)
        self.log_scale = float(logs.max())
        if not np.isfinite(self.log_scale):
            raise InputError(f"No frame has any weight in {aim.name}, so nothing can be said about it.")
        logs -= self.log_scale
        self.weights = np.exp(logs, out=logs)

    @cached_property
    def by_state(self) -> Floats:
        """(labels, 1 + blocks), not normalised."""
        return self.histogram(self.fit.state_keys, len(self.fit.labels))

    @cached_property
    def total(self) -> Floats:
        return np.asarray(self.by_state.sum(axis=0))

    @cached_property
    def effective_samples(self) -> float:
        return float(self.weights.sum() ** 2 / np.square(self.weights).sum())

    @cached_property
    def state_squares(self) -> Floats:
        return self.squares(self.fit.state_keys, len(self.fit.labels))

    def squares(self, keys: Ints, size: int) -> Floats:
        """Σ g² for each key, which only intervals need."""
        return sums(keys, np.square(self.weights), size) if self.fit.blocks else np.full(size, np.nan)

    @property
    def unseen(self) -> float:
        """The population that the samples could have missed altogether, by the rule of three."""
        return min(1.0, 3 / self.effective_samples)

    def histogram(self, keys: Ints, size: int) -> Floats:
        totals = self.fit.weights.totals(self.weights, keys, size)
        return np.maximum(totals, 1e-9 * totals[:, :1])  # the changes are kept in single precision

    def mean(self, values: Floats) -> Floats:
        """``values`` belong to the weighted frames. Where a frame has no weight, its value may be infinite."""
        values = np.where(self.weights > 0, values, 0.0)
        center = float(np.average(values, weights=self.weights))
        return np.asarray(center + self.fit.weights.totals(self.weights * (values - center))[0] / self.total)

    def log_odds_of(self, states: Ints) -> Floats:
        """The log odds of some states, (states, 1 + blocks): -inf without weight, and no replicates with hardly any."""
        labels, by_state = self.fit.labels, self.by_state
        odds = log_odds(by_state, sum_of_others(by_state))
        odds[is_thin(by_state[:, 0], self.state_squares), 1:] = np.nan
        rows = np.minimum(np.searchsorted(labels, states), len(labels) - 1)
        return np.where((labels[rows] == states)[:, None], odds[rows], -np.inf)
