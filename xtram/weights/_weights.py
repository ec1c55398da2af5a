"""Each sample's weight g(x) = exp(-u(x)) / Σ_K N_i^K exp(f_i^K - u^K(x)), where i is the sample's own state.

The paper sums the denominator over all states, which is wrong. Everything reported comes from these weights, because
they also cover the states that an ensemble never visited.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from xtram.data import Energies
from xtram.numerics import Floats, Ints, Lookup, Totals, compact, fused, in_parts, row_sums, sums, taken
from xtram.solvers import REMAINDER, Interpolation, Solution
from xtram.weights._blocks import Blocks
from xtram.weights._denominators import SAMPLES_PER_CELL, Denominators, DenominatorSums

_FEW_KEYS = 256  # are summed as they are, whether or not each comes
_SUM_CHUNK = 16384  # samples, which stay in a core's cache


class Tilt(NamedTuple):
    """A further factor on each weight in each replicate: ``factors`` (regions, blocks), and each frame's row there."""

    factors: Floats
    rows: Ints


@dataclass(frozen=True)
class Weights:
    """The denominators of the ``frames`` that carry weight, and the ``blocks`` that those lie in.

    ``changes`` (rows, blocks) is the relative change of a weight in each replicate, before its own block is left out.
    Frames may share their ``rows``, and where that is None each has its own. ``free_energies`` is (m, 1 + blocks), up
    to a constant in each column, and NaN for an ensemble outside the solution.
    """

    frames: Ints
    blocks: Ints
    log_denominators: Floats
    changes: NDArray[np.float32]
    rows: Ints | None
    free_energies: Floats

    def totals(self, values: Floats, keys: Ints | None = None, size: int = 1, tilt: Tilt | None = None) -> Floats:
        """The sum of ``values``, which hold the weights, for each key and in each replicate: (size, 1 + blocks)."""
        keys = np.zeros(len(values), np.int8) if keys is None else keys
        if tilt is not None:
            regions = len(tilt.factors)
            pairs: Ints = np.arange(min(size * regions, _FEW_KEYS))
            finer = _paired(keys, tilt.rows, regions)
            if size * regions > _FEW_KEYS:
                pairs, finer = compact(finer, size * regions)
            parts = self.totals(values, finer, len(pairs))
            parts[:, 1:] *= tilt.factors[pairs % regions]
            return row_sums(pairs // regions, parts, size)
        row_count, count = self.changes.shape
        if not count:
            return sums(keys, values, size)[:, None]
        rows = np.arange(len(values)) if self.rows is None else self.rows
        whole, left_out = Totals.of(size), Totals.of(size * count)
        _add_by_block(values, keys, self.blocks, rows, Lookup(self.changes), count, whole, left_out)
        if self.rows is not None and size * row_count <= 2 * len(values):
            by_row = Totals.of(size * row_count)
            _add_by_row(values, keys, rows, row_count, by_row)
            changed = by_row.values.reshape(size, -1) @ self.changes.astype(float)
        else:
            changed = self._changed(values, keys, size)
        estimate = whole.values[:, None]
        return np.hstack([estimate, estimate + changed - (1 - REMAINDER) * left_out.values.reshape(size, count)])

    def _changed(self, values: Floats, keys: Ints, size: int) -> Floats:
        if self.rows is not None:
            summing = sparse.coo_array((values, (keys, self.rows)), shape=(size, len(self.changes)))
            return np.asarray(summing @ self.changes.astype(float)).reshape(size, -1)

        def work(chunks: list[slice]) -> Floats:
            part = np.zeros((size, self.changes.shape[1]))
            for chunk in chunks:
                pointers = np.arange(chunk.stop - chunk.start + 1, dtype=np.int32)
                summing = sparse.csc_array((values[chunk], keys[chunk], pointers), shape=(size, len(pointers) - 1))
                part += summing @ self.changes[chunk].astype(float)
            return part

        return np.asarray(sum(in_parts(work, len(values), max(_SUM_CHUNK, size))))


@fused
def _paired(keys: Ints, parts: Ints, count: int) -> Ints:
    return (keys * count + parts).astype(np.int32)


@fused
def _add_by_block(
    values: Floats, keys: Ints, blocks: Ints, rows: Ints, changes: Lookup, count: int, whole: Totals, own: Totals
) -> None:
    """``own`` gets each value as it is in the replicate of its own block, before that is left out."""
    whole.add(keys, values)
    own.add(keys * count + blocks, values * (1.0 + changes[rows * count + blocks].astype(np.float64)))


@fused
def _add_by_row(values: Floats, keys: Ints, rows: Ints, count: int, totals: Totals) -> None:
    totals.add(keys * count + rows, values)


def weigh(energies: Energies, solution: Solution, blocks: Blocks | None, logs: Floats) -> Weights:
    """``logs`` are those of each node's factor, (nodes, 1 + blocks). Samples outside the graph get no weight."""
    samples, graph = solution.samples, solution.graph
    kept: Ints | slice = slice(None)
    if len(graph.pairs) < len(samples.sizes):
        kept = np.flatnonzero(np.repeat(solution.network.kept, samples.sizes))
    frames, states = samples.frames[kept], np.repeat(graph.states.astype(np.int32), samples.sizes[graph.pairs])
    block_of = taken(blocks.of_frame, frames) if blocks else np.zeros(len(frames), np.int8)
    found, rows = _found(energies, Denominators(solution, np.exp(np.minimum(logs, 300)), kept, states, block_of))
    free_energies = np.full(found.partition.shape, np.nan)
    active = np.unique(graph.ensembles)
    free_energies[active] = solution.shifts[active, None] - np.log(found.partition[active])
    return Weights(frames, block_of, found.logs, found.changes, rows, free_energies)


def _found(energies: Energies, every: Denominators) -> tuple[DenominatorSums, Ints | None]:
    """By cell where that pays and holds, and else by frame."""
    interpolation, states = every.solution.shortcut, every.states
    if not isinstance(interpolation, Interpolation):
        return every.by_frame(energies), None
    if SAMPLES_PER_CELL * (int(states[-1]) + 1) * len(interpolation.grid.centers) > len(states):
        return every.by_frame(energies), None
    most, rows, is_rough = every.by_cell(interpolation)
    rest = np.flatnonzero(taken(is_rough, rows))
    if not len(rest):
        return most, rows
    positions = rest if isinstance(every.positions, slice) else every.positions[rest]
    others = replace(every, positions=positions, states=states[rest], blocks=every.blocks[rest]).by_frame(energies)
    most.logs[rest], rows[rest] = others.logs, len(most.changes) + np.arange(len(rest))
    return DenominatorSums(
        most.logs, np.concatenate([most.changes, others.changes]), most.partition + others.partition
    ), rows


def equal_weights(frames: Ints, ensembles: int, blocks: Blocks | None) -> Weights:
    """Direct counting's."""
    count, zeros = blocks.count if blocks else 0, np.zeros(len(frames), np.int32)
    free_energies, changes = np.full((ensembles, 1 + count), np.nan), np.zeros((1, count), np.float32)
    block_of = taken(blocks.of_frame, frames) if blocks else zeros
    return Weights(frames, block_of, np.zeros(len(frames)), changes, zeros, free_energies)
