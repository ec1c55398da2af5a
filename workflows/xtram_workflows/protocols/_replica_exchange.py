"""Replica exchange: neighbours trade ensembles by the Metropolis rule."""

from __future__ import annotations

import numpy as np

from xtram.numerics import Ints
from xtram_workflows.protocols._protocol import Protocol, SwapAttempt


class ReplicaExchange(Protocol):
    name, title = "remd", "REMD"

    def swap(self, attempt: SwapAttempt, rng: np.random.Generator) -> tuple[Ints, Ints]:
        now, proposed = attempt.now, attempt.partners()
        # Sum the cost over each pair, filed under its lower ensemble, so that both partners draw the same lot.
        pair = np.minimum(now, proposed) + np.arange(0, now.size, now.shape[1])[:, None]
        cost = np.bincount(pair.ravel(), (attempt.energy(proposed) - attempt.energy(now)).ravel(), now.size)
        accepted = cost < rng.standard_exponential(now.size)
        return proposed, np.where(accepted[pair], proposed, now)
