"""The counts between ensembles, b_i^IJ: each sample's one count, split by its probabilities p^IJ(x)."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from xtram.data import Columns, Energies, FunctionEnergies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats, Ints, in_parts, run_starts

RULES = ("optimal", "metropolis")
_CHUNK_ENTRIES = 100_000  # frames × ensembles that stay in a core's cache
_LARGE = 2_000_000  # entries: fewer are quick to take again, and in double precision
_MOST_KEPT = 80_000_000  # 320 MB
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


class ExchangeCounter:
    """Gives b, (pairs, m), from all samples or from those at the ascending positions ``subset``.

    On large data the exponentials are taken once, kept in single precision, and rescaled as f moves, which it must
    not do by more than a few kT.
    """

    def __init__(self, energies: Energies, samples: Samples, rule: str, subset: Ints | None = None) -> None:
        self._energies, self._samples, self._rule, self._whole = energies, samples, rule, subset is None
        columns = [one if subset is None else one[subset] for one in (samples.frames, samples.pairs, samples.ensembles)]
        self._batches = [
            [one[batch] for one in columns] for batch in energies.batches(columns[0], chunk_frames(energies))
        ]
        self._keeps = self._whole and rule == "optimal" and is_large(samples)
        self._sums: dict[int, tuple[Ints, sparse.csr_array]] = {}
        self._kept: dict[int, tuple[Floats, NDArray[np.float32], Columns]] = {}

    def __call__(self, shifts: Floats) -> Floats:
        counts = np.zeros((len(self._samples.pair_states), self._energies.count))
        for first, part in in_parts(partial(self._count, shifts), len(self._batches), 1, threads=self._whole):
            counts[first : first + len(part)] += part
        return counts

    def _count(self, shifts: Floats, spans: list[slice]) -> tuple[int, Floats]:
        pairs = {span.start: self._batches[span.start][1] for span in spans}
        first = min(int(one[0]) for one in pairs.values())
        part = np.zeros((max(one[-1] for one in pairs.values()) + 1 - first, self._energies.count))
        for number in pairs:
            shares, scales, columns = self._shares(number, shifts)
            present, summing = self._summing(number)
            summing.data = 1 / (shares @ scales.astype(shares.dtype))
            rows = present - first
            part[rows if isinstance(columns, slice) else rows[:, None], columns] += (summing @ shares) * scales
        return first, part

    def _summing(self, number: int) -> tuple[Ints, sparse.csr_array]:
        """The pairs in a batch, and a matrix that sums the samples of each."""
        if number not in self._sums:
            pairs = self._batches[number][1]
            starts = run_starts(pairs)
            layout = np.arange(len(pairs), dtype=np.int32), np.append(starts, len(pairs)).astype(np.int32)
            self._sums[number] = pairs[starts], sparse.csr_array((np.ones(len(pairs), np.float32), *layout))
        return self._sums[number]

    def _shares(self, number: int, shifts: Floats) -> tuple[NDArray[Any], Floats, Columns]:
        """A batch's p^IJ(x), up to a factor for each frame and the given factor for each of the given ensembles."""
        if number in self._kept:
            before, kept, columns = self._kept[number]
            return kept, np.exp(shifts - before)[columns], columns
        frames, _, own = self._batches[number]
        if self._rule == "optimal":
            shares, _, columns = densities(self._energies, frames, own, shifts, single=is_large(self._samples))
        else:
            exponents, _, columns = self._energies.exponents(frames, own, shifts)
            places = np.searchsorted(np.arange(len(shifts))[columns], own)
            shares = _metropolis(exponents, places, int(np.count_nonzero(self._samples.ensemble_sizes)))
        # Which batches are kept must not depend on the threads' order, since they are rounded.
        if self._keeps and number * chunk_frames(self._energies) * shares.shape[1] < _MOST_KEPT:
            self._kept[number] = shifts, shares.astype(np.float32, copy=False), columns
        return shares, np.ones(shares.shape[1]), columns


def _metropolis(exponents: Floats, own: Ints, proposals: int) -> Floats:
    """Each ensemble is proposed with the same chance. The paper's N^I / N breaks detailed balance at unequal counts."""
    shares = np.exp(np.clip(exponents, LOWEST_EXPONENT, 0.0)) / proposals
    shares[np.arange(len(own)), own] += 1 - shares.sum(axis=1)
    return shares
