"""The restraints and walls that make umbrella windows, whichever program applied them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtram.numerics import Floats, Ints

PER_DEGREE = math.radians(1) ** 2
"""From a force constant per rad² to one per deg²."""


class Spring(NamedTuple):
    """k/2 |d|^power + slope d, where d is a ``column``'s distance from the centre in its own unit.

    A wall acts only on one ``side``, -1 or 1. Below a d of ``low`` and above ``high`` a parabola is a straight line.
    """

    column: str
    center: float
    constant: float
    side: int = 0
    power: float = 2.0
    slope: float = 0.0
    low: float = -math.inf
    high: float = math.inf


def spring_energies(springs: Floats, values: Floats, period: float) -> Floats:
    """(values, springs), of a table with the numbers of each `Spring`. A period of 0 is none."""
    centers, constants, sides, powers, slopes, low, high = springs.T
    offsets = offsets_from(centers, values, period)
    acting = np.where(sides * offsets < 0, 0.0, offsets) if sides.any() else offsets
    bent = np.clip(acting, low, high)
    energies = constants / 2 * bent * (2 * acting - bent)
    if (powers != 2).any():
        energies = np.where(powers == 2, energies, constants / 2 * np.abs(acting) ** powers)
    return np.asarray(energies + slopes * offsets if slopes.any() else energies)


def offsets_from(centers: Floats, values: Floats, period: float) -> Floats:
    offsets = values[:, None] - centers
    return offsets - period * np.round(offsets / period) if period else offsets


@dataclass(frozen=True, eq=False)
class WindowBias:
    """Each frame's bias in each window, from a row of its values along the ``axes``, which are names with periods.

    ``springs`` has those of each window. With a ``table`` (cells, windows), the next column is the frame's cell in it.
    Any last column is added as it is.
    """

    springs: Sequence[Sequence[Spring]]
    axes: dict[str, float]
    table: Floats | None = None

    def __call__(self, points: Floats, windows: Ints) -> Floats:
        energies, periods = np.zeros((len(points), len(windows))), list(self.axes.values())
        for axis, distinct, numbers in self._slots:
            needed, places = np.unique(numbers[windows], return_inverse=True)
            energies += spring_energies(distinct[needed], points[:, axis], periods[axis]).take(places, axis=1)
        further = list(points[:, len(self.axes) :].T)
        if self.table is not None and further:
            energies += self.table[:, windows][further.pop(0).astype(int)]
        return energies + further[0][:, None] if further else energies

    @cached_property
    def _slots(self) -> list[tuple[int, Floats, Ints]]:
        """Each window's first spring on an axis, its second, and so on.

        Those that windows share are worked out once.
        """
        slots = []
        for axis, name in enumerate(self.axes):
            own = [[one[1:] for one in springs if one.column == name] for springs in self.springs]
            for place in range(max(map(len, own))):
                rows = [springs[place] if place < len(springs) else Spring(name, 0.0, 0.0)[1:] for springs in own]
                distinct, numbers = np.unique(rows, axis=0, return_inverse=True)
                slots.append((axis, distinct, numbers.ravel()))
        return slots
