"""The counts between ensembles, b_i^IJ: each sample's one count, split by its probabilities p^IJ(x)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from xtram.data import Columns, Energies, FunctionEnergies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats, Ints, in_parts, run_starts

RULES = ("optimal", "metropolis")
_CHUNK_ENTRIES = 100_000  # frames × ensembles that stay in a core's cache
_LARGE = 2_000_000  # entries: fewer are quick to take again, and in double precision
_RUN = 1024  # samples that are summed in single precision, which then loses no digit that matters
_USUALLY_NEAR = 150  # windows, on a fine grid in two dimensions
_HIGHEST = 60.0  # the largest exponent that is safe in single precision, with room for sums and factors
_ABSENT = -1e30  # the shift of an ensemble without samples


def chunk_frames(energies: Energies) -> int:
    width = min(energies.count, _USUALLY_NEAR) if isinstance(energies, FunctionEnergies) else energies.count
    return max(64, _CHUNK_ENTRIES // max(width, 4))


def shifts_of(samples: Samples, free_energies: Floats) -> Floats:
    """ln N^J + f^J."""
    sizes = samples.ensemble_sizes
    return np.where(sizes > 0, np.log(np.maximum(sizes, 1)) + free_energies, _ABSENT)


def is_large(samples: Samples) -> bool:
    """Whether exponentials are worth taking in single precision, whose rounding averages out over so many."""
    return len(samples.frames) * len(samples.ensemble_sizes) >= _LARGE


def densities(
    energies: Energies, frames: Ints, own: Ints, shifts: Floats, *, single: bool
) -> tuple[NDArray[Any], Floats, Columns]:
    """N^J exp(f^J - u^J(x)) divided by a factor for each frame, the log of that factor, and the J that can matter."""
    exponents, scales, columns = energies.exponents(frames, own, shifts)
    # The frame's own ensemble is nearly always close enough to the largest, which is slow to find row by row.
    with np.errstate(over="ignore"):
        short = exponents.astype(np.float32) if single else exponents
    if short.max() > _HIGHEST:
        largest = exponents.max(axis=1)
        exponents -= largest[:, None]
        scales = scales + largest
    elif single:
        if short.min() < -_HIGHEST:
            np.maximum(short, -_HIGHEST, out=short)
        return np.exp(short, out=short), scales, columns
    np.maximum(exponents, LOWEST_EXPONENT, out=exponents)
    return np.exp(exponents, out=exponents), scales, columns


class PairSums:
    """Sums over the samples of each of the ascending ``pairs``, in runs that are short enough for single precision."""

    def __init__(self, pairs: Ints) -> None:
        starts = np.union1d(run_starts(pairs), np.arange(0, len(pairs), _RUN))
        self._layout = np.arange(len(pairs), dtype=np.int32), np.append(starts, len(pairs)).astype(np.int32)
        self._first_runs = run_starts(pairs[starts])
        self._pairs = pairs[starts][self._first_runs]

    def of_normalized(self, terms: NDArray[Any], factors: Floats) -> Floats:
        """(pairs, columns): of the ``terms`` times a factor for each column, once each sample's sum to 1."""
        summing = sparse.csr_array((1 / (terms @ factors.astype(terms.dtype)), *self._layout))
        return np.asarray(np.add.reduceat(summing @ terms, self._first_runs, dtype=float) * factors)

    def add_to(self, counts: Floats, values: Floats, columns: Columns) -> None:
        counts[self._pairs if isinstance(columns, slice) else self._pairs[:, None], columns] += values


def count_exchanges(
    energies: Energies, samples: Samples, rule: str, shifts: Floats, subset: Ints | None = None
) -> Floats:
    """b, (pairs, m), from all samples or from those at the ascending positions ``subset``."""
    rows = slice(None) if subset is None else subset
    frames, pairs, own = samples.frames[rows], samples.pairs[rows], samples.ensembles[rows]
    batches = energies.batches(frames, chunk_frames(energies))

    def count(spans: list[slice]) -> Floats:
        counts = np.zeros((len(samples.sizes), energies.count))
        for batch in (batches[span.start] for span in spans):
            if rule == "optimal":
                terms, _, columns = densities(energies, frames[batch], own[batch], shifts, single=is_large(samples))
            else:
                exponents, _, columns = energies.exponents(frames[batch], own[batch], shifts)
                places = np.searchsorted(np.arange(len(shifts))[columns], own[batch])
                terms = _metropolis(exponents, places, int(np.count_nonzero(samples.ensemble_sizes)))
            sums = PairSums(pairs[batch])
            sums.add_to(counts, sums.of_normalized(terms, np.ones(terms.shape[1])), columns)
        return counts

    parts = in_parts(count, len(batches), 1, threads=subset is None)
    return sum(parts, np.zeros((len(samples.sizes), energies.count)))


def _metropolis(exponents: Floats, own: Ints, proposals: int) -> Floats:
    """Each ensemble is proposed with the same chance. The paper's N^I / N breaks detailed balance at unequal counts."""
    shares = np.exp(np.clip(exponents, LOWEST_EXPONENT, 0.0)) / proposals
    shares[np.arange(len(own)), own] += 1 - shares.sum(axis=1)
    return shares
