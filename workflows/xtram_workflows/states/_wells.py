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
    peaks = scipy.signal.find_peaks(np.tile(heights, 3), prominence=_DEPTH)[0]
    peaks = np.union1d(peaks[(peaks >= _BINS) & (peaks < 2 * _BINS)] - _BINS, [heights.argmax()])
    while True:
        wells = _between(peaks, heights)
        members = wells.of(_angle(np.arange(_BINS)))
        shares = np.maximum(*(np.bincount(members, one, len(peaks)) for one in (weights, frames)))
        if shares.min() >= _LEAST_SHARE:
            return wells
        peaks = peaks[members[peaks] != shares.argmin()]


def _between(peaks: Ints, heights: Floats) -> Wells:
    """Each border lies at the top of a barrier, or in the middle of what was never visited."""
    if len(peaks) == 1:
        return Wells([float(_angle(peaks)[0])], [])
    borders = []
    for start, end in zip(peaks, [*peaks[1:], peaks[0] + _BINS], strict=True):
        stretch = np.tile(heights, 2)[start:end]
        borders.append((start + int(np.median(np.flatnonzero(stretch == stretch.min())))) % _BINS)
    wells = Wells([0.0] * len(peaks), np.sort(_angle(np.array(borders))).tolist())
    bottoms = _angle(peaks)
    return Wells(bottoms[np.argsort(wells.of(bottoms))].tolist(), wells.borders)


def _angle(bins: Ints) -> Floats:
    return (bins + 0.5) * 360 / _BINS - 180
