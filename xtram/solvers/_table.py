"""With general reduced energies, every sample's exponentials are taken once, for all iterations and replicates.

A change of the free energies only rescales the columns.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from xtram.data import Columns, Energies, MatrixEnergies, Samples
from xtram.numerics import Floats, Ints, at_once, in_parts
from xtram.solvers._exchanges import PairSums, chunk_frames, densities, is_large

_MOST_ENTRIES = 80_000_000  # 320 MB, for as long as the result lives
_PART = 32_768  # samples of a matrix that one thread takes at a time

Exponentials = tuple[NDArray[np.float32], Floats, Columns]
"""exp(shift^J - u^J(x) - scale(x)) of some samples, their scales, and the ensembles J that can matter for them."""


@dataclass(frozen=True)
class ExponentialTable:
    """Each of the ``parts`` gives the exponentials of the samples from one of the ``starts`` to the next."""

    shifts: Floats
    samples: Samples
    starts: Ints
    parts: list[Callable[[], Exponentials]]

    def growths(self, shifts: Floats) -> Floats:
        """Of each column, at other shifts."""
        return np.exp(shifts - self.shifts)

    def of(self, positions: Ints | slice, part: int) -> Exponentials:
        """Of some samples within one part."""
        (terms, scales, columns), start = self.parts[part](), self.starts[part]
        rows = (
            slice(positions.start - start, positions.stop - start)
            if isinstance(positions, slice)
            else positions - start
        )
        return terms[rows], scales[rows], columns

    def count_into(self, exchanges: Floats, shifts: Floats, subset: Ints | None = None) -> None:
        """b under the optimal rule, (pairs, m), from all samples or from those at some ascending positions."""
        growths = self.growths(shifts)
        pieces = None if subset is None else np.split(subset, np.searchsorted(subset, self.starts[1:]))

        def count(part: int) -> tuple[PairSums, Floats, Columns]:
            terms, _, columns = self.parts[part]() if pieces is None else self.of(pieces[part], part)
            sums = self._sums[part] if pieces is None else PairSums(self.samples.pairs[pieces[part]])
            return sums, sums.of_normalized(terms, growths[columns]), columns

        jobs = [partial(count, part) for part in range(len(self.parts)) if pieces is None or len(pieces[part])]
        exchanges.fill(0.0)
        for sums, values, columns in at_once(jobs, threads=subset is None):
            sums.add_to(exchanges, values, columns)

    @cached_property
    def _sums(self) -> list[PairSums]:
        return list(map(PairSums, np.split(self.samples.pairs, self.starts[1:])))


def tabulate(energies: Energies, samples: Samples, shifts: Floats) -> ExponentialTable | None:
    """Valid while the free energies stay within a few kT of those in ``shifts``. None where it would not pay or fit."""
    count, size, own = len(samples.frames), chunk_frames(energies), samples.ensembles
    if not is_large(samples) or (isinstance(energies, MatrixEnergies) and count * energies.count > _MOST_ENTRIES):
        return None

    def taken(rows: Ints | slice) -> Exponentials:
        return densities(energies, samples.frames[rows], own[rows], shifts, single=True)

    def part_at(start: int) -> Callable[[], Exponentials]:
        """Beyond the limit, a part is worked out anew each time."""
        take = partial(taken, slice(start, start + size))
        terms, scales, columns = take()
        kept = terms.astype(np.float32, copy=False), scales, columns
        return take if start * terms.shape[1] > _MOST_ENTRIES else lambda: kept

    if not isinstance(energies, MatrixEnergies):
        starts = np.arange(0, count, size)
        return ExponentialTable(
            shifts, samples, starts, at_once([partial(part_at, start) for start in starts.tolist()])
        )
    # A matrix is read in the order in which it lies in memory.
    places = np.full(samples.frames.max() + 1, -1, np.int32)
    places[samples.frames] = np.arange(count, dtype=np.int32)
    frames = np.flatnonzero(places >= 0)
    batches, terms, scales = (
        energies.batches(frames, size),
        np.empty((count, energies.count), np.float32),
        np.empty(count),
    )

    def fill(spans: list[slice]) -> None:
        for span in spans:
            rows = places.take(frames[batches[span.start]])
            terms[rows], scales[rows], _ = taken(rows)

    def view(start: int) -> Exponentials:
        return terms[start : start + _PART], scales[start : start + _PART], slice(None)

    in_parts(fill, len(batches), 1)
    starts = np.arange(0, count, _PART)
    return ExponentialTable(shifts, samples, starts, [partial(view, start) for start in starts.tolist()])
