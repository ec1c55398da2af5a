"""The wells of an angle, from its distribution at the target. Angles are in degrees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates import AngleTable

_BINS, _SMOOTHING = 180, 2.5  # of 2° each, and in bins: half of a stiff torsion's own spread
_DEPTH = 1.5  # kT, from a well to its lower barrier, as in the pilot of a flattened run
_LEAST_SHARE = 0.005  # of the population or of the frames, below which a well may be noise
_SLICE, _LEVEL = 8.0, 0.6  # degrees beside a border, and their share of the peak density: a barrier under 0.5 kT
_EMPTY = 1e-12  # the share of a bin that has no frame


class WeightedAngles(NamedTuple):
    """``weights`` are those of all frames at the target, and sum to 1."""

    table: AngleTable
    weights: Floats


@dataclass(frozen=True)
class Wells:
    """Well k lies round ``bottoms[k]``, from ``borders[k - 1]`` up to ``borders[k]``. A single well has no border."""

    bottoms: list[float]
    borders: list[float]

    def of(self, angles: Floats) -> Ints:
        return np.searchsorted(self.borders, angles, side="right") % len(self.bottoms)

    def reached_from(self, well: int, angles: Floats) -> list[int]:
        """The neighbouring wells from which no barrier parts these ``angles``, which all lie in the one ``well``."""
        if not self.borders:
            return []
        start, width = self.borders[well - 1], (self.borders[well] - self.borders[well - 1]) % 360
        counts = np.histogram((angles - start) % 360, max(2, round(width / _SLICE)), (0, width))[0]
        return [
            (well + step) % len(self.bottoms)
            for step, end in ((-1, 0), (1, -1))
            if counts[end] >= _LEVEL * counts.max()
        ]


def wells_of(runs: Sequence[WeightedAngles], column: int) -> Wells:
    """Of all runs together, and of all angles that symmetry makes alike."""
    weights, frames = np.zeros(_BINS), np.zeros(_BINS)
    for table, own in runs:
        images = table.images_of(column)
        for image in images:
            bins = ((table.values(image) + 180) * _BINS / 360).astype(int) % _BINS
            weights += np.bincount(bins, own, _BINS) / len(images) / len(runs)
            frames += np.bincount(bins, minlength=_BINS) / len(bins) / len(images) / len(runs)
    heights = np.log(np.maximum(scipy.ndimage.gaussian_filter1d(weights, _SMOOTHING, mode="wrap"), _EMPTY))
    peaks = np.flatnonzero((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1)))
    while len(peaks) > 1:
        borders = np.array([_lowest(heights, *ends) for ends in np.column_stack([np.roll(peaks, 1), peaks])])
        depths = heights[peaks] - np.maximum(heights[borders], heights[np.roll(borders, -1)])
        order = np.argsort(np.roll(borders, -1))
        wells = Wells(_angle(peaks[order]).tolist(), _angle(np.sort(borders)).tolist())
        members = wells.of(_angle(np.arange(_BINS)))
        shares = np.maximum(*(np.bincount(members, one, len(peaks)) for one in (weights, frames)))[members[peaks]]
        if depths.min() >= _DEPTH and shares.min() >= _LEAST_SHARE:
            return wells
        peaks = np.delete(peaks, depths.argmin() if depths.min() < _DEPTH else shares.argmin())
    return Wells([float(_angle(heights.argmax(keepdims=True))[0])], [])


def _lowest(heights: Floats, start: int, end: int) -> int:
    """The bin on the way up from one peak to the next: at a barrier, or in the middle of what was never visited."""
    bins = (start + np.arange((end - start) % _BINS)) % _BINS
    lowest = bins[heights[bins] == heights[bins].min()]
    return int(lowest[len(lowest) // 2])


def _angle(bins: Ints) -> Floats:
    return (bins + 0.5) * 360 / _BINS - 180
