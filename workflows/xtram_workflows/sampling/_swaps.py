"""Swap rules: pure functions from each walker's ensemble to its next one, for many independent runs at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xtram._arrays import Floats, Ints

Energy = Callable[[Ints], Floats]
"""The reduced energy of each walker, (runs, walkers), in the given ensembles."""

Rule = Callable[[Ints, Energy, int, np.random.Generator], tuple[Ints, Ints]]
"""(ensembles, energy, number of this attempt, generator) -> (proposed ensembles, ensembles after the attempt)."""


def swap_rule(protocol: str, ensembles: int, walkers: int, weights: list[float] | None) -> Rule:
    def exchange(now: Ints, energy: Energy, attempt: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        proposed = _partners(now, ensembles, attempt)
        # Sum the cost over each pair, filed under its lower ensemble, so that both partners draw the same lot.
        run, lower = np.arange(len(now))[:, None], np.minimum(now, proposed)
        cost = np.zeros(now.shape)
        np.add.at(cost, (run, lower), energy(proposed) - energy(now))
        accepted = cost < rng.standard_exponential(now.shape)
        return proposed, np.where(accepted[run, lower], proposed, now)

    def trade(now: Ints, energy: Energy, attempt: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        proposed = _partners(now, ensembles, attempt)
        return proposed, proposed

    def wander(now: Ints, energy: Energy, attempt: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        proposed = _neighbours(now, ensembles, rng)
        return proposed, proposed

    def temper(now: Ints, energy: Energy, attempt: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        proposed = _neighbours(now, ensembles, rng)
        g = np.array(weights)
        cost = energy(proposed) - energy(now) - (g[proposed] - g[now])
        return proposed, np.where(cost < rng.standard_exponential(now.shape), proposed, now)

    if protocol == "random-swapping":
        return trade if walkers == ensembles else wander
    return temper if protocol == "simulated-tempering" else exchange


def _partners(now: Ints, ensembles: int, attempt: int) -> Ints:
    """Even and odd neighbours in turn. An ensemble left over at either end is its own partner."""
    return _within(now + 1 - 2 * ((now + attempt) % 2), now, ensembles)


def _neighbours(now: Ints, ensembles: int, rng: np.random.Generator) -> Ints:
    """Up or down with equal chance. A step off the ladder is no step, which keeps the proposal symmetric."""
    return _within(now + 2 * rng.integers(2, size=now.shape) - 1, now, ensembles)


def _within(proposed: Ints, now: Ints, ensembles: int) -> Ints:
    return np.where((proposed < 0) | (proposed >= ensembles), now, proposed)
