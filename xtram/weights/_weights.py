"""Each sample's weight g(x) = exp(-u(x)) / Σ_K N_i^K exp(f_i^K - u^K(x)), where i is the sample's own state.

The paper sums the denominator over all states, which is wrong. Everything reported comes from these weights, because
they also cover the states that an ensemble never visited.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from xtram.data import Energies
from xtram.numerics import Floats, Ints, in_parts, run_starts, sums
from xtram.solvers import REMAINDER, Solution, chunk_frames, densities
from xtram.weights._blocks import Blocks

_SUM_CHUNK = 16384


class Tilt(NamedTuple):
    """A further factor on each weight in each replicate: ``factors`` (regions, blocks), and each frame's row there."""

    factors: Floats
    rows: Ints


@dataclass(frozen=True)
class Weights:
    """The denominators of the ``frames`` that carry weight.

    ``changes`` (frames, blocks) is the relative change of each weight in each replicate. ``free_energies`` is
    (m, 1 + blocks), up to a constant in each column, and NaN for an ensemble outside the solution.
    """

    frames: Ints
    log_denominators: Floats
    changes: NDArray[np.float32]
    free_energies: Floats

    def totals(self, values: Floats, keys: Ints | None = None, size: int = 1, tilt: Tilt | None = None) -> Floats:
        """The sum of ``values``, which hold the weights, for each key and in each replicate: (size, 1 + blocks)."""
        keys = np.zeros(len(values), np.int32) if keys is None else keys

        def work(chunks: list[slice]) -> Floats:
            part = np.zeros((size, self.changes.shape[1]))
            for chunk in chunks:
                changes = self.changes[chunk].astype(float)
                if tilt is not None:
                    changes = (1 + changes) * tilt.factors.take(tilt.rows[chunk], axis=0) - 1
                pointers = np.arange(chunk.stop - chunk.start + 1, dtype=np.int32)
                summing = sparse.csc_array((values[chunk], keys[chunk], pointers), shape=(size, len(pointers) - 1))
                part += summing @ changes
            return part

        totals = np.tile(sums(keys, values, size)[:, None], 1 + self.changes.shape[1])
        if self.changes.shape[1]:
            totals[:, 1:] += sum(in_parts(work, len(values), max(_SUM_CHUNK, size)))
        return totals


def weigh(energies: Energies, solution: Solution, blocks: Blocks | None, logs: Floats) -> Weights:
    """``logs`` are those of each node's factor, (nodes, 1 + blocks). Samples outside the graph get no weight."""
    samples, graph, count = solution.samples, solution.graph, energies.count
    factors = np.exp(np.minimum(logs, 300))
    columns = factors.shape[1]
    frames, own = samples.frames, samples.ensembles
    if len(graph.pairs) < len(samples.sizes):
        kept = np.repeat(np.isin(np.arange(len(samples.sizes)), graph.pairs), samples.sizes)
        frames, own = frames[kept], own[kept]
    states = np.repeat(graph.states.astype(np.int32), samples.sizes[graph.pairs])
    first_nodes = [*run_starts(graph.states).tolist(), len(graph.states)]
    log_denominators, changes = np.empty(len(frames)), np.empty((len(frames), columns - 1), np.float32)

    def work(chunks: list[slice]) -> Floats:
        partition = np.zeros((count, columns))
        for chunk in chunks:
            terms, scales, near = densities(energies, frames[chunk], own[chunk], solution.shifts)
            inverses = np.empty((len(terms), columns))
            for start, stop in pairwise([*run_starts(states[chunk]).tolist(), len(terms)]):
                state = states[chunk.start + start]
                nodes, table = slice(first_nodes[state], first_nodes[state + 1]), np.zeros((count, columns))
                table[graph.ensembles[nodes]] = factors[nodes]
                np.matmul(terms[start:stop], table[near], out=inverses[start:stop])
            denominators = inverses[:, 0].copy()
            log_denominators[chunk] = np.log(denominators) + scales
            np.reciprocal(inverses, out=inverses)
            if blocks is not None:
                inverses[np.arange(len(terms)), 1 + blocks.of_frame[frames[chunk]]] *= REMAINDER
            partition[near] += terms.T @ inverses
            if blocks is not None:
                inverses *= denominators[:, None]
                inverses -= 1
                changes[chunk] = inverses[:, 1:]
        return partition

    partition = sum(in_parts(work, len(frames), chunk_frames(energies)), np.zeros((count, columns)))
    free_energies = np.full((count, columns), np.nan)
    active = np.unique(graph.ensembles)
    free_energies[active] = solution.shifts[active, None] - np.log(partition[active])
    return Weights(frames, log_denominators, changes, free_energies)


def equal_weights(frames: Ints, ensembles: int, blocks: Blocks | None) -> Weights:
    """Direct counting's."""
    changes = np.zeros((len(frames), blocks.count if blocks else 0), np.float32)
    if blocks is not None:
        changes[np.arange(len(frames)), blocks.of_frame[frames]] = REMAINDER - 1
    return Weights(frames, np.zeros(len(frames)), changes, np.full((ensembles, 1 + changes.shape[1]), np.nan))
