"""Random swapping: every swap is accepted.

With one walker in each ensemble they trade places, and else each wanders.
"""

from __future__ import annotations

import numpy as np

from xtram.numerics import Ints
from xtram_workflows.protocols._protocol import Protocol, SwapAttempt


class RandomSwapping(Protocol):
    name, title = "random-swapping", "Random swapping"
    is_forced, has_one_walker_each = True, False

    def swap(self, attempt: SwapAttempt, rng: np.random.Generator) -> tuple[Ints, Ints]:
        proposed = attempt.partners() if attempt.now.shape[1] == attempt.ensemble_count else attempt.neighbours(rng)
        return proposed, proposed
