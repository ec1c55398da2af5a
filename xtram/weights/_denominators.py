"""The denominators Σ_K N_i^K exp(f_i^K - u^K(x)) of the weights, frame by frame or from polynomials in U.

Arrays with an axis of columns hold the estimate and then its replicates.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xtram.data import Columns, Energies
from xtram.numerics import Bools, Floats, Ints, Lookup, Totals, fused, in_parts, run_starts
from xtram.solvers import (
    NODES,
    PROBES,
    REMAINDER,
    TO_COEFFICIENTS,
    TO_PROBES,
    TWO_NODES,
    ExponentialTable,
    Interpolation,
    Solution,
    chunk_frames,
    densities,
    is_large,
)

SAMPLES_PER_CELL = 8
"""A cell is a state and a bin of U. With fewer samples in each, the frames themselves are as cheap."""
_TOLERANCE = 1e-8  # on the log of a weight, well below the solver's own
_SHORTEST_RUN = 30  # samples, below which a matrix product costs more to call than to do
_TermsOf = Callable[[Ints | slice], tuple[NDArray[Any], Floats, Columns]]


class DenominatorSums(NamedTuple):
    """``changes`` (rows, blocks) is how much the inverse of a denominator grows in each replicate, as a share of it.

    ``partition`` (m, columns) is the sum of exp(shift^J - u^J) over the denominators.
    """

    logs: Floats
    changes: NDArray[np.float32]
    partition: Floats


@dataclass(frozen=True)
class Denominators:
    """Of the samples at ``positions``, whose ``states`` number the graph's and whose ``blocks`` the replicates.

    ``factors`` is (nodes, columns).
    """

    solution: Solution
    factors: Floats
    positions: Ints | slice
    states: Ints
    blocks: Ints

    def by_frame(self, energies: Energies) -> DenominatorSums:
        """With a row of changes for each sample."""
        solution, states, (count, columns) = self.solution, self.states, (energies.count, self.factors.shape[1])
        batches, terms_of, growths = self._terms(energies)
        factors = self.factors * growths[solution.graph.ensembles, None]
        first_nodes = [*run_starts(solution.graph.states).tolist(), len(factors)]
        logs, changes = np.empty(len(states)), np.empty((len(states), columns - 1), np.float32)

        def work(spans: list[slice]) -> Floats:
            partition = np.zeros((count, columns))
            for chunk in (batches[span.start] for span in spans):
                terms, scales, near = terms_of(chunk)
                terms, its_states = terms.astype(float, copy=False), states[chunk]
                inverses = np.empty((len(terms), columns))
                for start, stop in pairwise([*run_starts(its_states).tolist(), len(terms)]):
                    state = its_states[start]
                    nodes, table = slice(first_nodes[state], first_nodes[state + 1]), np.zeros((count, columns))
                    table[solution.graph.ensembles[nodes]] = factors[nodes]
                    np.matmul(terms[start:stop], table[near], out=inverses[start:stop])
                logs[chunk] = np.log(inverses[:, 0]) + scales
                np.reciprocal(inverses, out=inverses)
                if columns > 1:
                    changes[chunk] = inverses[:, 1:] / inverses[:, :1] - 1
                    inverses[np.arange(len(terms)), 1 + self.blocks[chunk]] *= REMAINDER
                partition[near] += terms.T @ inverses
            return partition

        partition = sum(in_parts(work, len(batches), 1), np.zeros((count, columns)))
        return DenominatorSums(logs, changes, partition * growths[:, None])

    def _terms(self, energies: Energies) -> tuple[list[Ints | slice], _TermsOf, Floats]:
        """Batches of the samples, what gives the `densities` of one, and the factor that each column lacks."""
        samples, shifts, table = self.solution.samples, self.solution.shifts, self.solution.shortcut
        size = chunk_frames(energies)
        batches: list[Ints | slice] = [slice(start, start + size) for start in range(0, len(self.states), size)]
        if isinstance(table, ExponentialTable):
            positions = np.arange(len(samples.frames))[self.positions]
            edges = np.union1d(
                np.searchsorted(positions, table.starts), [*range(0, len(positions), size), len(positions)]
            )

            def kept(batch: Ints | slice) -> tuple[NDArray[Any], Floats, Columns]:
                part = int(np.searchsorted(table.starts, positions[batch][0], side="right")) - 1
                return table.of(batch if isinstance(self.positions, slice) else positions[batch], part)

            return [slice(*ends) for ends in pairwise(edges.tolist())], kept, table.growths(shifts)
        frames, own = samples.frames[self.positions], samples.pair_ensembles.take(samples.pairs[self.positions])
        # Batches that are quick to fetch cut the run of each state into many, which pays only while those stay long.
        if (self.solution.graph.states[-1] + 2) * _SHORTEST_RUN <= size:
            batches = energies.batches(frames, size)
        single = is_large(samples)
        return (
            batches,
            lambda batch: densities(energies, frames[batch], own[batch], shifts, single=single),
            np.ones_like(shifts),
        )

    def by_cell(self, interpolation: Interpolation) -> tuple[DenominatorSums, Ints, Bools]:
        """With a row of changes for each cell. Also each sample's cell, and the cells where a polynomial will not do.

        Those are where a state lacks the ensembles that are usual at that U. What is found there is to be replaced.
        """
        graph, shifts, grid = self.solution.graph, self.solution.shifts, interpolation.grid
        table = np.zeros((graph.states[-1] + 1, len(shifts), self.factors.shape[1]))
        table[graph.states, graph.ensembles] = self.factors
        at_nodes, at_probes = grid.mixture(shifts, NODES), grid.mixture(shifts, PROBES)
        ratios, probed = (np.tensordot(table[..., 0], one.shares, (1, 2)) for one in (at_nodes, at_probes))
        logs = np.log(ratios) + at_nodes.logs
        errors = np.abs(logs @ TO_PROBES.T - np.log(probed) - at_probes.logs) + np.abs(
            1 / ratios @ TO_PROBES.T * probed - 1
        )
        is_smooth = errors.max(axis=2) < _TOLERANCE
        coefficients = logs @ TO_COEFFICIENTS.T
        coefficients[..., 0] += at_nodes.bases

        offsets, bins = interpolation.offsets[self.positions], Lookup(interpolation.bin_of_cell)
        cells, found_logs = _polynomials(
            self.states, interpolation.cells[self.positions], offsets, bins, len(grid.centers), Lookup(coefficients)
        )
        weights = interpolation.node_weights(graph.pairs, graph.states) * is_smooth[..., None] / ratios
        partition = np.tensordot(weights.sum(axis=0), at_nodes.shares, 2)
        changes, growths = self._replicates(table, grid.mixture(shifts, TWO_NODES).shares, cells, offsets, is_smooth)
        found = DenominatorSums(found_logs, changes, partition[:, None] * growths)
        return found, cells, ~is_smooth.ravel()

    def _replicates(
        self, table: Floats, shares: Floats, cells: Ints, offsets: Floats, is_smooth: Bools
    ) -> tuple[NDArray[np.float32], Floats]:
        """The changes of each cell, and each column of the partition as a multiple of the first."""
        blocks = table.shape[2] - 1
        if not blocks:
            return np.zeros((is_smooth.size, 0), np.float32), np.ones((len(table[0]), 1))
        shape = *is_smooth.shape, blocks
        counted, summed = Totals.of(is_smooth.size * blocks), Totals.of(is_smooth.size * blocks)
        _add_by_block(cells, self.blocks, offsets, blocks, counted, summed)
        sizes, moments = counted.values.reshape(shape), summed.values.reshape(shape)
        changes, partition = np.zeros(shape, np.float32), np.zeros((shares.shape[2], 1 + blocks))
        for node, offset in enumerate(TWO_NODES):
            inverses = is_smooth[..., None] / (shares[:, node] @ table)
            in_block = (sizes + moments / offset) / 2  # the samples that this node stands for
            changes += (inverses[..., 1:] / np.maximum(inverses[..., :1], 1e-300) - 1) / 2
            inverses[..., 1:] *= in_block.sum(axis=2, keepdims=True) - (1 - REMAINDER) * in_block
            inverses[..., 0] *= in_block.sum(axis=2)
            partition += shares[:, node].T @ inverses.sum(axis=0)
        growths = np.divide(partition, partition[:, :1], out=np.ones_like(partition), where=partition[:, :1] > 0)
        return changes.reshape(-1, blocks), np.maximum(growths, 0.0)


@fused
def _polynomials(
    states: Ints, pair_cells: Ints, offsets: Floats, bins: Lookup, bin_count: int, coefficients: Lookup
) -> tuple[Ints, Floats]:
    """Each sample's cell, and that cell's polynomial by Horner's rule."""
    cells = states * bin_count + bins[pair_cells]
    values = coefficients[cells * len(NODES) + (len(NODES) - 1)]
    for term in reversed(range(len(NODES) - 1)):
        values = values * offsets + coefficients[cells * len(NODES) + term]
    return cells.astype(np.int32), values


@fused
def _add_by_block(cells: Ints, blocks: Ints, offsets: Floats, count: int, sizes: Totals, moments: Totals) -> None:
    sizes.add(cells * count + blocks, 1.0)
    moments.add(cells * count + blocks, offsets)
