"""The least uncertainty that the crossings of a bipartition leave in the log odds of its two sides."""

from __future__ import annotations

import numpy as np

from xtram.numerics import Floats, row_sums, sums, taken
from xtram.weights._crossings import Crossings
from xtram.weights._fit import Fit

_NO_CROSSING = 0.1  # what none counts as, so that the interval is all but unbounded


def least_variance(fit: Fit, weights: Floats, crossings: Crossings, *, with_starts: bool) -> float:
    """That of a two-state Markov chain, which is about 2 / n for n crossings each way.

    ``weights`` belong to the weighted frames. xTRAM can use a crossing in any ensemble. MBAR and
    counting need each kind of walker to cross for itself, as far as the target rests on it. They also take each start
    for a draw from equilibrium, which ``with_starts`` allows to count.
    """
    assert fit.blocks is not None
    kinds = fit.blocks.replica_sets.kinds[fit.blocks.replica_sets.of_walker]
    count = int(kinds.max()) + 1
    before = np.stack([np.searchsorted(frames, fit.data.starts) for frames in crossings.departures], axis=1)
    counts = row_sums(kinds, np.diff(before, axis=0, append=[crossings.counts]), count) * crossings.real
    frames = row_sums(kinds, crossings.frames, count)
    trusted = with_starts and not fit.settings.counts_transitions
    starts = row_sums(kinds, (crossings.starts & trusted).astype(float), count)
    pooled = float(_variances(counts.sum(axis=0), frames.sum(axis=0), starts.sum(axis=0)))
    if fit.settings.counts_transitions or count == 1:
        return pooled

    keys = taken(np.repeat(2 * kinds.astype(np.int32), fit.data.lengths) + crossings.inside, fit.weights.frames)
    shares = sums(keys, weights, 2 * count).reshape(-1, 2)
    shares /= np.maximum(shares.sum(axis=0), 1e-300)
    # When a kind's log odds move, its frames on each side change by the other side's share of them.
    responses = (shares * frames[:, ::-1]).sum(axis=1) / np.maximum(frames.sum(axis=1), 1)
    return max(pooled, float(responses**2 @ _variances(counts, frames, starts)))


def imbalance(crossings: Crossings) -> float:
    """In equilibrium as many cross one way as the other. Where they do not, the frames' log odds are off by this."""
    counts = crossings.counts
    return float(abs(np.log(counts[0] / counts[1]))) if counts.min() > 0 else 0.0


def _variances(counts: Floats, frames: Floats, starts: Floats) -> Floats:
    """Each argument is (..., 2)."""
    of_chain = np.maximum(1 / np.maximum(counts, _NO_CROSSING) - 1 / np.maximum(frames, 1), 0).sum(axis=-1)
    information = starts.prod(axis=-1) / np.maximum(starts.sum(axis=-1), 1)
    return np.asarray(of_chain / (1 + of_chain * information))
