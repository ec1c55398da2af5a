"""On a temperature ladder p^IJ(x) depends on x through U alone, so the iteration need not visit the frames.

Cut U into bins in which p^J(U) is a polynomial to 1e-9. The sum of a polynomial over a pair's samples then follows
from the sums of their powers of U, which are taken once.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from xtram.data import LadderEnergies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats, compact, sums

_TERMS = 6
_TOLERANCE = 1e-9
_SAMPLES_PER_BIN = 50  # with fewer, the frames themselves are as cheap
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS) / 2  # Chebyshev's, across a bin of width 1
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_PROBES = np.array([-0.5, 0.0, 0.5])  # where the error of such an interpolant peaks


@dataclass(frozen=True)
class Interpolation:
    """``moments`` is sparse, (pairs, bins × terms)."""

    betas: Floats
    centers: Floats
    width: float
    moments: Any

    def exchange_counts(self, shifts: Floats) -> Floats:
        """b under the optimal rule, (pairs, m)."""
        coefficients = _TO_COEFFICIENTS @ _probabilities(self.betas, shifts, self.centers, self.width * _NODES)
        return np.asarray(np.maximum(self.moments @ coefficients.reshape(-1, len(self.betas)), 0.0))


def interpolate(energies: LadderEnergies, samples: Samples, shifts: Floats) -> Interpolation | None:
    """Valid while the free energies stay within 1 kT or so of those in ``shifts``. None where it would not pay."""
    values, betas = energies.values.take(samples.frames), energies.betas
    low, span = values.min(), np.ptp(values)
    gaps = np.diff(np.sort(betas[samples.ensemble_sizes > 0]))
    bins = 1 + int(min(2 * span * gaps.max(initial=0.0), len(values)))
    while span > 0 and bins * _SAMPLES_PER_BIN <= len(values):
        width = span / bins * (1 + 1e-12)
        centers = low + width * (np.arange(bins) + 0.5)
        fitted = _TO_COEFFICIENTS @ _probabilities(betas, shifts, centers, width * _NODES)
        exact = _probabilities(betas, shifts, centers, width * _PROBES)
        error = np.abs(np.vander(_PROBES, _TERMS, increasing=True) @ fitted - exact).max()
        if error <= _TOLERANCE:
            values -= low
            values /= width
            return Interpolation(betas, centers, width, _moments(values, bins, samples))
        bins = 1 + int(1.1 * bins * (error / _TOLERANCE) ** (1 / _TERMS))
    return None


def _probabilities(betas: Floats, shifts: Floats, centers: Floats, offsets: Floats) -> Floats:
    """p^J(U), (bins, offsets, m). Subtracting before adding the offsets keeps the digits of energies near -2e6."""
    at_centers = shifts - centers[:, None] * betas
    exponents = (at_centers - at_centers.max(axis=1, keepdims=True))[:, None, :] - offsets[:, None] * betas
    return np.asarray(special.softmax(np.maximum(exponents, LOWEST_EXPONENT), axis=2))


def _moments(positions: Floats, bins: int, samples: Samples) -> Any:
    pair_count = len(samples.pair_states)
    keys = positions.astype(np.int64)
    positions -= keys
    positions -= 0.5
    keys += samples.pairs * np.int64(bins)
    cells, keys[:] = compact(keys, pair_count * bins)
    moments, power = np.empty((len(cells), _TERMS)), np.ones(len(positions))
    for term in range(_TERMS):
        moments[:, term] = sums(keys, power, len(cells))
        power *= positions
    columns = (cells % bins * _TERMS)[:, None] + np.arange(_TERMS)
    rows = np.searchsorted(cells, np.arange(pair_count + 1) * bins) * _TERMS
    return sparse.csr_array((moments.ravel(), columns.ravel(), rows), shape=(pair_count, bins * _TERMS))
