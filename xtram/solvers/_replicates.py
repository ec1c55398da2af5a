"""The solution again with one block of frames all but left out.

Any f is valid in the counts b, so a replicate keeps it, and starts from the solution.
"""

from __future__ import annotations

import numpy as np

from xtram.data import Energies
from xtram.numerics import Floats, Ints, in_parts, members, sums
from xtram.solvers._exchanges import ExchangeCounter
from xtram.solvers._network import log_stationary
from xtram.solvers._newton import Likelihood
from xtram.solvers._xtram import Solution

REMAINDER = 0.05
"""The weight that a replicate leaves its block. At zero, each would need its own connected set and solver set-up."""
_LAST_STEP, _LINEAR_TOLERANCE = 0.5, 0.03  # an error bar needs only a few per cent
_THREADED_ENTRIES = 1e6  # samples × ensembles: below this, threads cost more than they save


def replicate(energies: Energies, solution: Solution, block_of_frame: Ints, blocks: int) -> Floats:
    """ln(N_i^I / π̃_i^I), (nodes, blocks)."""
    samples = solution.samples
    samples_of = members(block_of_frame[samples.frames], blocks)
    jumps_of = members(block_of_frame[samples.jump_frames], blocks)
    counts = solution.graph.counts(solution.exchanges, solution.network.transitions)

    def work(spans: list[slice]) -> list[Floats]:
        return [_without(energies, solution, counts, samples_of[span.start], jumps_of[span.start]) for span in spans]

    parts = in_parts(work, blocks, 1, threads=len(samples.frames) * energies.count > _THREADED_ENTRIES)
    return np.stack([column for part in parts for column in part], axis=1)


def _without(energies: Energies, solution: Solution, counts: Floats, its_samples: Ints, its_jumps: Ints) -> Floats:
    samples, network, graph = solution.samples, solution.network, solution.graph
    removed = 1 - REMAINDER
    its_exchanges = ExchangeCounter(energies, samples, solution.rule, its_samples)(solution.shifts)
    its_counts = graph.counts(its_exchanges, network.jumps.counts(its_jumps))
    # The whole may have been interpolated and the block not, so their difference can dip below what must be left.
    fewer = np.maximum(counts - removed * its_counts, REMAINDER * counts)

    its_visits = np.bincount(samples.pairs[its_samples], minlength=len(samples.sizes))[graph.pairs]
    its_lost = sums(samples.jump_pairs[its_jumps], network.lost[its_jumps], len(samples.sizes))[graph.pairs]
    sizes = samples.sizes[graph.pairs] - removed * its_visits
    row_sums = network.row_sums - removed * (its_visits - its_lost)

    start = solution.y + np.log(row_sums / network.row_sums)  # the same π̃
    y, _ = Likelihood(graph, fewer).maximise(start, network.precondition, _LAST_STEP, _LINEAR_TOLERANCE)
    return np.asarray(np.log(sizes) - log_stationary(row_sums, y))
