"""Whether the energies fit the ensembles that they are said to come from.

Within one state, the log odds that a sample is from J rather than I fall with u^J - u^I at a slope of exactly 1. That
needs local equilibrium only. A wrong unit or temperature changes the slope.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from xtram._arrays import Floats, sums
from xtram._dataset import RANDOM_SWAPPING, Frames
from xtram._jackknife import Blocks, critical
from xtram._settling import THRESHOLD
from xtram._solve import Solution
from xtram._start import thinned
from xtram._verdict import UNRELIABLE, Finding
from xtram._wording import Wording

_SAMPLES = 2000
_CHANCE = 0.004
_SLOPE_ERROR = 0.2  # smaller departures may be real, but are no mix-up of units or labels


class _Test(NamedTuple):
    """The score for the slope at 1, block by block, its information, and the score that is put up with."""

    scores: Floats
    information: float
    allowance: float

    def departure(self, chance: float) -> float:
        """How far the slope is from 1, or zero if that may be noise."""
        noise = critical(len(self.scores), chance) * self.scores.std(ddof=1) * math.sqrt(len(self.scores))
        score = float(self.scores.sum())
        return score / self.information if abs(score) > max(noise, self.allowance) else 0.0


def consistency_findings(data: Frames, solution: Solution, blocks: Blocks, wording: Wording) -> Iterator[Finding]:
    tests = {pair: _slope_test(data, solution, blocks, *pair) for pair in solution.neighbours}
    # Without overlap the slope cannot be told, unless the two lie the wrong way round.
    tests = {pair: test for pair, test in tests.items() if test.information > 5 or test.scores.sum() < -50}
    if not tests or blocks.count < 2:
        return
    pooled = _Test(*(np.sum(part, axis=0) for part in zip(*tests.values(), strict=True))).departure(_CHANCE)
    single = [(test.departure(_CHANCE / len(tests)), pair) for pair, test in tests.items()]
    wrong = [one for one in single if one[0]]
    if not pooled and not wrong:
        return
    worst, (first, second) = max(single, key=lambda one: abs(one[0]))
    everywhere = pooled and (len(wrong) != 1 or len(tests) == 1)
    where = (
        "across the ensembles" if everywhere else f"between {wording.ensemble(first)} and {wording.ensemble(second)}"
    )
    size = "too small, as kcal/mol read as kJ/mol would be" if (pooled or worst) > 0 else "too large, or out of order"
    settle = ", and that the swap interval lets the energy settle" if data.protocol == RANDOM_SWAPPING else ""
    yield Finding(
        UNRELIABLE,
        f"The energies contradict the stated temperatures or unit: {where}, the reduced energy differences are {size}. "
        f"Check the energy unit, the temperatures and their order, that the energies are potential energies (with pV "
        f"at constant pressure){settle}.",
    )


def _slope_test(data: Frames, solution: Solution, blocks: Blocks, first: int, second: int) -> _Test:
    """In a logistic model with an offset for each state."""
    samples = solution.samples
    sides = [samples.frames[thinned(samples.by_ensemble[ensemble], _SAMPLES)] for ensemble in (first, second)]
    frames, in_second = np.concatenate(sides), np.repeat([0.0, 1.0], [len(side) for side in sides])
    gains = data.energies.entries(frames, first) - data.energies.entries(frames, second)
    gains += solution.shifts[second] - solution.shifts[first]
    finite = np.isfinite(gains)
    states = np.unique(data.states[frames], return_inverse=True)[1]
    size = int(states.max()) + 1
    usable = (
        finite & (sums(states, in_second * finite, size) * sums(states, (1 - in_second) * finite, size) > 0)[states]
    )
    frames, in_second, gains, states = frames[usable], in_second[usable], gains[usable], states[usable]
    gains = np.clip(gains, *np.quantile(gains, [0.001, 0.999])) if len(gains) else gains
    offsets = -sums(states, gains, size) / np.maximum(np.bincount(states, minlength=size), 1)
    for _ in range(50):
        chances = special.expit(gains + offsets[states])
        variances = chances * (1 - chances)
        totals = sums(states, variances, size) + 1e-9
        step = sums(states, in_second - chances, size) / totals
        if np.abs(step).max() < 1e-3:
            break
        offsets += np.sign(step) * np.log1p(np.abs(step))
    centered = gains - (sums(states, variances * gains, size) / totals)[states]
    information = float(variances @ centered**2) + 1e-9
    # What is left of a forced swap below the threshold of settling tilts the slope, the more the closer the two lie.
    unsettled = THRESHOLD * math.sqrt(information * variances.sum()) if data.protocol == RANDOM_SWAPPING else 0.0
    scores = sums(blocks.of_frame[frames], (in_second - chances) * centered, blocks.count)
    return _Test(scores, information, _SLOPE_ERROR * information + unsettled)
