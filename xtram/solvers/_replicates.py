"""The solution again with one block of frames all but left out.

Any f is valid in the counts b, so a replicate keeps it, and starts from the solution.
"""

from __future__ import annotations

import numpy as np

from xtram.data import Energies, MatrixEnergies, Samples
from xtram.numerics import Floats, Ints, in_parts, members, taken
from xtram.solvers._exchanges import count_exchanges
from xtram.solvers._interpolation import TWO_NODES, Interpolation
from xtram.solvers._network import log_stationary
from xtram.solvers._newton import Likelihood
from xtram.solvers._table import ExponentialTable
from xtram.solvers._xtram import Solution

REMAINDER = 0.05
"""The weight that a replicate leaves its block. At zero, each would need its own connected set and solver set-up."""
_LAST_STEP, _LINEAR_TOLERANCE = 0.5, 0.03  # an error bar needs only a few per cent
_THREADED_ENTRIES = 1e6  # samples × ensembles: below this, threads cost more than they save
_EDGE_COST = 10  # in such entries


def by_block(samples: Samples, block_of_frame: Ints, blocks: int) -> tuple[list[Ints], list[Ints]]:
    """The positions of each block's samples, and of its jumps. Frames of one further block are in none."""
    of_samples, of_jumps = taken(block_of_frame, samples.frames), taken(block_of_frame, samples.jump_frames)
    return members(of_samples, blocks + 1)[:blocks], members(of_jumps, blocks + 1)[:blocks]


def replicate(energies: Energies, solution: Solution, block_of_frame: Ints, blocks: int) -> Floats:
    """ln(N_i^I / π̃_i^I), (nodes, blocks)."""
    samples = solution.samples
    counts = solution.graph.counts(solution.exchanges, solution.network.transitions)
    shortcut = solution.shortcut
    interpolation = shortcut if isinstance(shortcut, Interpolation) else None
    if interpolation:
        shares = interpolation.grid.mixture(solution.shifts, TWO_NODES).shares.reshape(-1, energies.count)
        at_nodes = interpolation.by_block(taken(block_of_frame, samples.frames), blocks + 1)
        jumps_of = members(taken(block_of_frame, samples.jump_frames), blocks + 1)
    else:
        samples_of, jumps_of = by_block(samples, block_of_frame, blocks)

    def without(block: int) -> Floats:
        if interpolation:
            its_exchanges, its_visits = at_nodes[block] @ shares, np.rint(at_nodes[block].sum(axis=1))
        else:
            its_samples = samples_of[block]
            its_visits = np.bincount(samples.pairs.take(its_samples), minlength=len(samples.sizes))
            if isinstance(shortcut, ExponentialTable) and isinstance(energies, MatrixEnergies):
                its_exchanges = np.empty_like(solution.exchanges)
                shortcut.count_into(its_exchanges, solution.shifts, its_samples)
            else:
                its_exchanges = count_exchanges(energies, samples, solution.rule, solution.shifts, its_samples)
        return _without(solution, counts, its_exchanges, its_visits[solution.graph.pairs], jumps_of[block])

    def work(spans: list[slice]) -> list[Floats]:
        return [without(span.start) for span in spans]

    entries = max(0 if interpolation else len(samples.frames) * energies.count, _EDGE_COST * len(solution.graph.tails))
    parts = in_parts(work, blocks, 1, threads=entries > _THREADED_ENTRIES)
    return np.stack([column for part in parts for column in part], axis=1)


def _without(solution: Solution, counts: Floats, its_exchanges: Floats, its_visits: Ints, its_jumps: Ints) -> Floats:
    samples, network, graph = solution.samples, solution.network, solution.graph
    removed = 1 - REMAINDER
    its_counts = graph.counts(its_exchanges, network.jumps.counts(its_jumps))
    # The block is counted more roughly than the whole, so their difference can dip below what must be left.
    fewer = np.maximum(counts - removed * its_counts, REMAINDER * counts)

    lost_from = samples.jump_pairs[its_jumps[network.lost.take(its_jumps)]]
    its_lost = np.bincount(lost_from, minlength=len(samples.sizes))[graph.pairs]
    sizes = samples.sizes[graph.pairs] - removed * its_visits
    row_sums = network.row_sums - removed * (its_visits - its_lost)

    start = solution.y + np.log(row_sums / network.row_sums)  # the same π̃
    y, _ = Likelihood(graph, fewer).maximise(start, network.precondition, _LAST_STEP, _LINEAR_TOLERANCE)
    return np.asarray(np.log(sizes) - log_stationary(row_sums, y))
