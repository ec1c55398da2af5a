"""Simulated tempering: each walker steps up or down by itself, by the Metropolis rule with weights g."""

from __future__ import annotations

import numpy as np

from xtram.numerics import Ints
from xtram_workflows.protocols._protocol import Protocol, SwapAttempt


class SimulatedTempering(Protocol):
    name, title = "simulated-tempering", "Simulated tempering"
    has_one_walker_each, needs_weights = False, True

    def swap(self, attempt: SwapAttempt, rng: np.random.Generator) -> tuple[Ints, Ints]:
        now, proposed, g = attempt.now, attempt.neighbours(rng), np.array(attempt.weights)
        cost = attempt.energy(proposed) - attempt.energy(now) - (g[proposed] - g[now])
        return proposed, np.where(cost < rng.standard_exponential(now.shape), proposed, now)
