"""The temperature at which a state holds half of the population."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from xtram import Estimate
from xtram.numerics import Floats

_PRECISION = 1e-4  # relative, or 0.03 K


@dataclass(frozen=True)
class Melting:
    """``temperature`` is None unless the ``state`` passes one half within the ladder.

    ``ends`` are its populations at the lowest temperature and at the highest.
    """

    state: str
    temperature: Estimate[float] | None
    ends: tuple[float, float]


def melting_temperature(
    temperatures: Floats, curve: Estimate[Floats], at: Callable[[float], Estimate[float]]
) -> Estimate[float] | None:
    """Of the hottest crossing of one state's ``curve``, refined by its population ``at`` other temperatures.

    The interval holds the temperatures round it at which one half lies within the population's own interval. It is
    unbounded on a side where those reach the end of the ladder.
    """
    crossings = np.flatnonzero(np.diff(curve.value > 0.5))
    if not len(crossings):
        return None

    def root(excess: Callable[[Estimate[float]], float], one: float, other: float) -> float:
        return float(scipy.optimize.brentq(lambda temperature: excess(at(temperature)), one, other, rtol=_PRECISION))

    def beyond_half(population: Estimate[float]) -> float:
        return float(max(population.interval[0] - 0.5, 0.5 - population.interval[1]))

    value = root(lambda population: population.value - 0.5, *temperatures[crossings[-1] :][:2])
    clear = temperatures[(curve.interval[:, 0] > 0.5) | (curve.interval[:, 1] < 0.5)]
    below, above = clear[clear < value], clear[clear > value]
    if not beyond_half(at(value)) < 0:  # an interval narrower than the precision
        return Estimate(value, value * (1 + _PRECISION * np.array([-1, 1])))
    low = root(beyond_half, below[-1], value) if len(below) else -math.inf
    high = root(beyond_half, value, above[0]) if len(above) else math.inf
    return Estimate(value, np.array([low, high]))
