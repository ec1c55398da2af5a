"""Windows that each have a bias of their own, such as metadynamics, which is known only at their own frames.

The frames of a window are distributed as under one fixed bias B, where exp(B / kT) is the mean of the frames' own
weights at each place. Tables of B on one grid give each frame's bias in the other windows too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xtram.numerics import Floats, Ints

MOST_AXES = 3  # in more, the cells of a grid stay empty
_FRAMES_IN_A_CELL, _MOST_BINS = 40, 60  # give a cell's mean weight to about 15 %
_NEVER_THERE = 1000.0  # kT. A window is confined to the cells that it visited, which keeps the estimate consistent
_FILLING = 0.2  # of the frames, which the analysis of a moving bias leaves out


class Tabulated(NamedTuple):
    """``table`` is (cells, windows). Each frame has one of the ``cells``, and a ``remainder`` of its bias beyond it."""

    table: Floats
    cells: list[Ints]
    remainders: list[Floats]


def tabulated(points: list[Floats], biases: list[Floats], thermal_energy: float) -> Tabulated:
    """``points`` are each window's (frames, axes) along which the ``biases`` act."""
    joined, lengths = np.concatenate(points), [len(one) for one in points]
    bins = int(np.clip((np.median(lengths) / _FRAMES_IN_A_CELL) ** (1 / joined.shape[1]), 4, _MOST_BINS))
    widths = np.median([np.ptp(one, axis=0) for one in points], axis=0) / bins
    places = np.floor((joined - joined.min(axis=0)) / np.where(widths > 0, widths, 1))
    numbers = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    cells = np.split(numbers, np.cumsum(lengths)[:-1])
    table = np.full((numbers.max() + 1, len(points)), _NEVER_THERE)
    for window, (own, bias) in enumerate(zip(cells, biases, strict=True)):
        for first in (0, int(_FILLING * len(own))):  # the later frames count, where a cell has any
            sums = np.full(len(table), -np.inf)
            np.logaddexp.at(sums, own[first:], bias[first:] / thermal_energy)
            counts = np.bincount(own[first:], minlength=len(table))
            table[counts > 0, window] = sums[counts > 0] - np.log(counts[counts > 0])
    table *= thermal_energy
    return Tabulated(
        table, cells, [bias - table[own, k] for k, (own, bias) in enumerate(zip(cells, biases, strict=True))]
    )
