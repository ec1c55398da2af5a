"""Reduced energies of frames, which are numbered through all walkers end to end."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Floats, Ints, in_parts, members, run_starts, taken

_COPY_BYTES = 32 << 20  # up to here a copy is cheap, and safe from the caller's later changes
_MAX_PARTS = 256  # a part's number fits one byte
_NEGLIGIBLE = 13.0  # kT: an ensemble in which no frame of another is more likely than this adds nothing to those
_MOST_OF_A_COLUMN = 4  # from one frame in so many, it is quicker to read them all in order
_CHUNK = 100_000  # entries, which stay in a core's cache

Columns = Ints | slice
"""Some of the ensembles, in ascending order."""
_ALL = slice(None)


class LadderEnergies:
    """u^I = β^I U. No frames × ensembles matrix is ever stored."""

    def __init__(self, values: Floats, betas: Floats) -> None:
        self.values, self.betas = values, betas
        self.count = len(betas)

    def rows(self, frames: Ints) -> Floats:
        return np.multiply.outer(self.values[frames], self.betas)

    def entries(self, frames: Ints, ensembles: Ints | int) -> Floats:
        entries = taken(self.values, frames)
        entries *= self.betas[ensembles]
        return entries

    def exponents(self, frames: Ints, own: Ints, shifts: Floats) -> tuple[Floats, Floats, Columns]:
        """shift^J - u^J(x) less its value in the frame's ``own`` ensemble, that value, and the J that can matter."""
        terms = np.ones((3, len(frames)))
        terms[0] = self.values.take(frames)
        terms[1] = shifts.take(own) - self.betas.take(own) * terms[0]
        return terms.T @ np.stack([-self.betas, np.full(self.count, -1.0), shifts]), terms[1], _ALL

    def batches(self, frames: Ints, size: int) -> list[Ints | slice]:
        """The positions in ``frames``, in ascending batches of at most ``size`` that are quick to fetch."""
        return [slice(start, start + size) for start in range(0, len(frames), size)]

    def cut(self, spans: Sequence[slice]) -> LadderEnergies:
        return LadderEnergies(np.concatenate([self.values[span] for span in spans]), self.betas)


class MatrixEnergies:
    """Any u^I(x). Small inputs are copied. Large ones are only referred to, which is the bulk of the memory saved."""

    def __init__(self, parts: Sequence[NDArray[Any]], *, copy: bool = True) -> None:
        self.count: int = parts[0].shape[1]
        if len(parts) > _MAX_PARTS or (copy and 8 * sum(part.size for part in parts) <= _COPY_BYTES):
            parts = [np.concatenate(parts)]
        self.parts = list(parts)
        self._starts = np.cumsum([0, *map(len, parts)])
        self._part_of = np.repeat(np.arange(len(parts), dtype=np.uint8), np.diff(self._starts))

    def rows(self, frames: Ints) -> Floats:
        number = int(self._part_of[frames.min()]) if len(frames) else 0
        if frames.max(initial=0) < self._starts[number + 1] and self.parts[number].flags.c_contiguous:
            return np.asarray(self.parts[number].take(frames - self._starts[number], axis=0), dtype=float)
        rows = np.empty((len(frames), self.count))
        for part, where, local in self._split(frames):
            rows[where] = part[local]
        return rows

    def entries(self, frames: Ints, ensembles: Ints | int) -> Floats:
        if np.ndim(ensembles) == 0 and _MOST_OF_A_COLUMN * len(frames) > len(self._part_of):
            return np.concatenate([part[:, ensembles] for part in self.parts], dtype=float).take(frames)
        entries, columns = np.empty(len(frames)), np.broadcast_to(ensembles, frames.shape)
        for part, where, local in self._split(frames):
            entries[where] = part[local, columns[where]]
        return entries

    def exponents(self, frames: Ints, own: Ints, shifts: Floats) -> tuple[Floats, Floats, Columns]:
        """As for a ladder."""
        exponents = self.rows(frames)
        np.subtract(shifts, exponents, out=exponents)
        base = exponents[np.arange(len(frames)), own]
        exponents -= base[:, None]
        return exponents, base, _ALL

    def batches(self, frames: Ints, size: int) -> list[Ints | slice]:
        """As for a ladder. Each lies in one part."""
        return [batch for _, where, _ in self._split(frames) for batch in np.array_split(where, -(-len(where) // size))]

    def cut(self, spans: Sequence[slice]) -> MatrixEnergies:
        """Each span lies within one walker."""
        parts = [self.parts[0][:0]]
        for span in spans:
            if span.stop > span.start:
                number = self._part_of[span.start]
                parts.append(self.parts[number][span.start - self._starts[number] : span.stop - self._starts[number]])
        return MatrixEnergies(parts[1:] or parts)

    def _split(self, frames: Ints) -> Iterator[tuple[NDArray[Any], Ints, Ints]]:
        """For each part: itself, the positions in ``frames`` that lie in it, and their rows there."""
        numbers = self._part_of.take(frames)
        order = np.argsort(numbers, kind="stable")
        numbers = numbers.take(order)
        bounds = [*run_starts(numbers).tolist(), len(order)] if len(order) else []
        for index in range(len(bounds) - 1):
            number, where = numbers[bounds[index]], order[bounds[index] : bounds[index + 1]]
            yield self.parts[number], where, frames.take(where) - self._starts[number]


class FunctionEnergies:
    """u^I(x) as a known function of a few numbers for each frame, such as an umbrella's coordinates.

    ``function`` takes some rows of ``arguments`` and some ensembles, and gives (rows, ensembles). ``owners`` are the
    ensembles that produced the frames. No frames × ensembles matrix is ever stored.
    """

    def __init__(self, function: Callable[[Floats, Ints], Floats], arguments: Floats, owners: Ints, count: int) -> None:
        self.function, self.arguments, self.owners, self.count = function, arguments, owners, count

    def rows(self, frames: Ints) -> Floats:
        return self.function(self.arguments[frames], np.arange(self.count))

    def entries(self, frames: Ints, ensembles: Ints | int) -> Floats:
        if np.ndim(ensembles) == 0:
            return self.function(self.arguments[frames], np.array([ensembles]))[:, 0]
        entries = np.empty(len(frames))
        for ensemble, where in enumerate(members(np.asarray(ensembles), self.count)):
            entries[where] = self.entries(frames[where], ensemble)
        return entries

    def exponents(self, frames: Ints, own: Ints, shifts: Floats) -> tuple[Floats, Floats, Columns]:
        """As for a ladder. Far umbrella windows are left out."""
        owners = np.unique(self.owners[frames])
        is_near = (shifts - shifts[owners, None] - self._least_works[owners]).max(axis=0) > -_NEGLIGIBLE
        is_near[own] = True
        near = np.flatnonzero(is_near)
        exponents = self.function(self.arguments[frames], near)
        np.subtract(shifts[near], exponents, out=exponents)
        base = exponents[np.arange(len(frames)), np.searchsorted(near, own)]
        exponents -= base[:, None]
        return exponents, base, near

    def batches(self, frames: Ints, size: int) -> list[Ints | slice]:
        """As for a ladder."""
        return [slice(start, start + size) for start in range(0, len(frames), size)]

    def cut(self, spans: Sequence[slice]) -> FunctionEnergies:
        kept = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        part = FunctionEnergies(self.function, self.arguments[kept], self.owners[kept], self.count)
        part._least_works = self._least_works
        return part

    @cached_property
    def _least_works(self) -> Floats:
        """(m, m): the least u^J - u^I of any frame that I produced."""
        frames_of, size = members(self.owners, self.count), max(1, _CHUNK // self.count)

        def least(owner: int) -> Floats:
            found = np.full(self.count, np.inf)
            for start in range(0, len(frames_of[owner]), size):
                rows = self.rows(frames_of[owner][start : start + size])
                rows -= rows[:, owner, None].copy()
                np.minimum(found, rows.min(axis=0), out=found)
            return found

        return np.concatenate(in_parts(lambda spans: [least(span.start) for span in spans], self.count, 1))


Energies = LadderEnergies | MatrixEnergies | FunctionEnergies
