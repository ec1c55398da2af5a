"""With general reduced energies, every sample's exponentials are taken once, for all iterations and replicates.

A change of the free energies only rescales the columns.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from xtram.data import MatrixEnergies, Samples
from xtram.numerics import Floats, Ints, at_once, in_parts, run_starts
from xtram.solvers._exchanges import chunk_frames, densities, is_large

_MOST_ENTRIES = 40_000_000  # 160 MB, for as long as the result lives
_RUN = 1024  # samples that are summed in single precision
_PART = 32 * _RUN


@dataclass(frozen=True)
class Table:
    """``terms`` (samples, m) is exp(shift^J - u^J(x) - scale(x)). The samples belong to the ascending ``pairs``."""

    shifts: Floats
    terms: NDArray[np.float32]
    scales: Floats
    pairs: Ints
    pair_count: int

    def growths(self, shifts: Floats) -> Floats:
        """Of each column, at other shifts."""
        return np.exp(shifts - self.shifts)

    def subset(self, positions: Ints) -> Table:
        terms = self.terms.take(positions, axis=0)
        return Table(self.shifts, terms, self.scales[positions], self.pairs[positions], self.pair_count)

    def exchange_counts(self, shifts: Floats) -> Floats:
        """b under the optimal rule, (pairs, m)."""
        growths, counts = self.growths(shifts), np.zeros((self.pair_count, len(shifts)))
        if len(self.pairs):
            runs = np.concatenate(at_once([partial(part.sums, growths.astype(np.float32)) for part in self._parts]))
            pairs = np.concatenate([part.pairs for part in self._parts])
            starts = run_starts(pairs)
            counts[pairs[starts]] = np.add.reduceat(runs, starts, dtype=float) * growths
        return counts

    @cached_property
    def _parts(self) -> list[_Part]:
        spans = (slice(start, start + _PART) for start in range(0, len(self.pairs), _PART))
        return [_Part(self.terms[span], self.pairs[span]) for span in spans]


class _Part:
    """Consecutive samples, in short runs that each belong to one of the ``pairs``."""

    def __init__(self, terms: NDArray[np.float32], pairs: Ints) -> None:
        starts = np.union1d(run_starts(pairs), np.arange(0, len(pairs), _RUN))
        self._terms, self.pairs = terms, pairs[starts]
        self._layout = np.arange(len(pairs), dtype=np.int32), np.append(starts, len(pairs)).astype(np.int32)

    def sums(self, growths: NDArray[np.float32]) -> NDArray[np.float32]:
        """Of the terms of each run, with every sample's normalised."""
        shape = len(self.pairs), len(self._terms)
        return np.asarray(sparse.csr_array((1 / (self._terms @ growths), *self._layout), shape) @ self._terms)


def tabulate(energies: MatrixEnergies, samples: Samples, shifts: Floats) -> Table | None:
    """Valid while the free energies stay within a few kT of those in ``shifts``. None where it would not pay or fit."""
    count = len(samples.frames)
    if not is_large(samples) or count * energies.count > _MOST_ENTRIES:
        return None
    # The energies are read in the order in which they lie in memory.
    places = np.full(samples.frames.max() + 1, -1, np.int32)
    places[samples.frames] = np.arange(count, dtype=np.int32)
    frames = np.flatnonzero(places >= 0)
    batches = energies.batches(frames, chunk_frames(energies))
    terms, scales, own = np.empty((count, energies.count), np.float32), np.empty(count), samples.ensembles

    def work(spans: list[slice]) -> None:
        for span in spans:
            some = frames[batches[span.start]]
            rows = places.take(some)
            terms[rows], scales[rows], _ = densities(energies, some, own.take(rows), shifts, single=True)

    in_parts(work, len(batches), 1)
    return Table(shifts, terms, scales, samples.pairs, len(samples.sizes))
