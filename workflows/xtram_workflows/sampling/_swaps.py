"""Swap rules: pure functions from each walker's ensemble to its next one, for many independent runs at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xtram.numerics import Floats, Ints


@dataclass(frozen=True)
class Attempt:
    """``now`` is each walker's ensemble, (runs, walkers), and ``number`` counts the attempts so far.

    ``energy`` gives each walker's reduced energy in any ensembles of that shape. ``weights`` are simulated
    tempering's g.
    """

    now: Ints
    number: int
    ensemble_count: int
    energy: Callable[[Ints], Floats]
    weights: list[float] | None


Rule = Callable[[Attempt, np.random.Generator], tuple[Ints, Ints]]
"""Returns the proposed ensembles, and the ensembles after the attempt."""


def _exchange(attempt: Attempt, rng: np.random.Generator) -> tuple[Ints, Ints]:
    now, proposed = attempt.now, _partners(attempt)
    # Sum the cost over each pair, filed under its lower ensemble, so that both partners draw the same lot.
    pair = np.minimum(now, proposed) + np.arange(0, now.size, now.shape[1])[:, None]
    cost = np.bincount(pair.ravel(), (attempt.energy(proposed) - attempt.energy(now)).ravel(), now.size)
    accepted = cost < rng.standard_exponential(now.size)
    return proposed, np.where(accepted[pair], proposed, now)


def _force(attempt: Attempt, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """With one walker in each ensemble they trade places, and otherwise each wanders by itself."""
    one_each = attempt.now.shape[1] == attempt.ensemble_count
    proposed = _partners(attempt) if one_each else _neighbours(attempt, rng)
    return proposed, proposed


def _temper(attempt: Attempt, rng: np.random.Generator) -> tuple[Ints, Ints]:
    now, proposed = attempt.now, _neighbours(attempt, rng)
    g = np.array(attempt.weights)
    cost = attempt.energy(proposed) - attempt.energy(now) - (g[proposed] - g[now])
    return proposed, np.where(cost < rng.standard_exponential(now.shape), proposed, now)


SWAP_RULES: dict[str, Rule] = {"remd": _exchange, "random-swapping": _force, "simulated-tempering": _temper}
"""By the study's ``protocol``."""


def _partners(attempt: Attempt) -> Ints:
    """Even and odd neighbours in turn. An ensemble left over at either end is its own partner."""
    return _within(attempt, attempt.now + 1 - 2 * ((attempt.now + attempt.number) % 2))


def _neighbours(attempt: Attempt, rng: np.random.Generator) -> Ints:
    """Up or down with equal chance. A step off the ladder is no step, which keeps the proposal symmetric."""
    return _within(attempt, attempt.now + 2 * rng.integers(2, size=attempt.now.shape) - 1)


def _within(attempt: Attempt, proposed: Ints) -> Ints:
    return np.where((proposed < 0) | (proposed >= attempt.ensemble_count), attempt.now, proposed)
