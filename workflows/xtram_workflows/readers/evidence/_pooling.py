"""Whether runs that are to be pooled look like one ensemble, and whether two of them are the same frames."""

from __future__ import annotations

import numpy as np

from xtram.numerics import Floats, thinned

LEAST_FRAMES = 20  # two for each block
_BLOCKS = 10  # which give an error to a quarter of itself
_COMPARED = 300  # frames, which no two independent runs share by chance
_STRIDES = 1, 2, 4, 5, 10, 20, 50, 100  # the round ratios between intervals of output
_SAME = 0.2  # of the change from one frame to the next, which leaves room for a trajectory's rounding


def error_of_the_difference(one: Floats, other: Floats) -> float:
    """Of the means of two time series, by the scatter of their blocks."""
    means = [np.array([block.mean() for block in np.array_split(series, _BLOCKS)]) for series in (one, other)]
    return float(np.sqrt(sum(blocks.var(ddof=1) for blocks in means) / _BLOCKS))


def standard_errors_apart(one: Floats, other: Floats) -> float:
    error = error_of_the_difference(one, other)
    return float(abs(one.mean() - other.mean()) / error) if error else 0.0


def repeats_frames(one: Floats, other: Floats) -> bool:
    """Whether two tables (frames, columns) begin with the same frames, though one may have them more densely."""
    return _is_thinned(one, other) or _is_thinned(other, one)


def _is_thinned(sparse: Floats, dense: Floats) -> bool:
    if len(sparse) < LEAST_FRAMES:
        return False
    typical = np.median(np.abs(np.diff(sparse[:_COMPARED], axis=0)), axis=0)
    for stride in {*_STRIDES, max(1, round(len(dense) / len(sparse)))}:
        for first, skipped in {(0, 0), (stride - 1, 0), (stride, 0), (stride - 1, 1)}:
            theirs = dense[first::stride]
            count = min(len(sparse) - skipped, len(theirs))
            if count >= max(LEAST_FRAMES, 0.8 * len(sparse)):
                rows = thinned(np.arange(count), _COMPARED)
                misfits = np.quantile(np.abs(sparse[skipped:][rows] - theirs[rows]), 0.8, axis=0)
                if (misfits < _SAME * typical)[typical > 0].all() and typical.any():
                    return True
    return False
