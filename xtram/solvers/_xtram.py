"""The xTRAM iteration: counts from free energies, the stationary distribution from counts, free energies from that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from xtram import _laplacian
from xtram._arrays import Bools, Floats, Ints, stable_order, sums
from xtram._energies import Energies, LadderEnergies
from xtram._graph import LINK, Graph, Jumps, connected_pairs
from xtram._interpolation import interpolate
from xtram._jackknife import REMAINDER, Blocks
from xtram._laplacian import Preconditioner
from xtram._newton import Likelihood
from xtram._reweighting import ExchangeCounter, shifts_of
from xtram._samples import Samples
from xtram._start import bar_start
from xtram._threads import in_parts

MAX_ITERATIONS = 100
_TOLERANCE = 1e-6  # on the last change, which is many times the error that it leaves
_FREE_ITERATIONS = 8  # after these the connected set may only shrink, so that it cannot go round in circles
_DRIFT = 1.0  # how far f may move before what was set up for it is set up again


@dataclass(frozen=True)
class Solution:
    """``shifts`` (ln N + f) gave the counts ``exchanges`` (b), and those gave ``y`` on the nodes of ``graph``.

    ``lost`` marks the jumps that are not in Ñ. ``neighbours`` are pairs of ensembles that span the ladder.
    """

    samples: Samples
    rule: str
    jumps: Jumps
    graph: Graph
    lost: Bools
    shifts: Floats
    exchanges: Floats
    y: Floats
    precondition: Preconditioner | None
    neighbours: list[tuple[int, int]]
    converged: bool

    def log_stationary(self) -> Floats:
        """ln π̃ of each node."""
        return _log_stationary(_row_sums(self.samples, self.lost)[self.graph.pairs], self.y)


def solve(energies: Energies, samples: Samples, rule: str) -> Solution:
    free_energies, neighbours = bar_start(energies, samples)
    jumps, sizes = Jumps.of(samples), samples.sizes
    transitions, link = jumps.counts(), LINK if rule == "optimal" else LINK / np.count_nonzero(samples.ensemble_sizes)
    y, kept, strong = np.zeros(len(sizes)), np.ones(len(sizes), bool), None
    prepared_for, change, relaxation = np.full(energies.count, np.inf), np.zeros(energies.count), 1.0
    for iteration in range(MAX_ITERATIONS):
        shifts = shifts_of(samples, free_energies)
        if stale := np.abs(free_energies - prepared_for).max() > _DRIFT:
            prepared_for, count = free_energies, _counter(energies, samples, shifts, rule)
        exchanges = count(shifts)
        links = exchanges >= link
        if strong is None or not np.array_equal(strong, links):
            before, strong = kept, links
            kept = connected_pairs(samples, jumps, links, kept | (iteration < _FREE_ITERATIONS))
            stale = stale or not np.array_equal(before, kept)
        if stale:
            graph, lost = Graph.of(samples, jumps, exchanges, kept), _lost_jumps(samples, kept)
            rows = _row_sums(samples, lost)[kept]
        likelihood = Likelihood(graph, graph.counts(exchanges, transitions))
        if stale:
            precondition = _laplacian.preconditioner(graph, likelihood.derivatives(y[kept])[1])
        y[kept], step = likelihood.maximise(y[kept], precondition, last_step=0.1 if iteration else 1.0, tolerance=0.01)
        log_stationary = _log_stationary(rows, y[kept])
        change, before_change = _free_energy_change(samples, graph, log_stationary), change
        if converged := max(np.abs(change).max(), step / 20) < _TOLERANCE:
            break
        if iteration > 1 and np.abs(difference := change - before_change).max() > 1e-15:
            # Any f is valid, so the new one depends little on the old, unless the ensembles barely overlap. Aitken's
            # factor takes out most of that dependence.
            factor = float(before_change @ difference) / float(difference @ difference)
            relaxation = min(max(-relaxation * factor, 0.3), 1.5)
        free_energies = free_energies + relaxation * change
        # In the next counts ensemble I weighs e^change more, and y = ln(row sum / π̃) follows.
        y -= relaxation * change[samples.pair_ensembles]
    else:
        y += relaxation * change[samples.pair_ensembles]
    return Solution(samples, rule, jumps, graph, lost, shifts, exchanges, y[kept], precondition, neighbours, converged)


def replicate(energies: Energies, solution: Solution, blocks: Blocks) -> Floats:
    """ln(N_i^I / π̃_i^I), (nodes, blocks), with each block in turn all but left out.

    Any f is valid in the counts b, so the replicates keep it, and start from the solution.
    """
    samples, graph, jumps = solution.samples, solution.graph, solution.jumps
    members, jump_members = (_members(blocks, frames) for frames in (samples.frames, samples.jump_frames))
    counts, size = graph.counts(solution.exchanges, jumps.counts()), len(samples.sizes)
    all_rows = _row_sums(samples, solution.lost)[graph.pairs]

    def one(block: int) -> Floats:
        exchanges = ExchangeCounter(energies, samples, solution.rule, members[block])(solution.shifts)
        mine = jump_members[block]
        # The whole may have been interpolated and the block not, so their difference can dip below what must be left.
        fewer = np.maximum(counts - (1 - REMAINDER) * graph.counts(exchanges, jumps.counts(mine)), REMAINDER * counts)
        visits = np.bincount(samples.pairs[members[block]], minlength=size)
        sizes = samples.sizes - (1 - REMAINDER) * visits
        rows = (
            all_rows
            - (1 - REMAINDER) * (visits - sums(samples.jump_pairs[mine], solution.lost[mine], size))[graph.pairs]
        )
        start = solution.y + np.log(rows / all_rows)  # the same π̃
        y = Likelihood(graph, fewer).maximise(start, solution.precondition, last_step=0.5, tolerance=0.03)[0]
        return np.asarray(np.log(sizes[graph.pairs]) - _log_stationary(rows, y))

    worth_threads = len(samples.frames) * energies.count > 1e6
    parts = in_parts(lambda spans: [one(span.start) for span in spans], blocks.count, 1, threads=worth_threads)
    return np.stack([column for part in parts for column in part], axis=1)


def _counter(energies: Energies, samples: Samples, shifts: Floats, rule: str) -> Callable[[Floats], Floats]:
    # The Metropolis rule has kinks, which no polynomial follows.
    smooth = (
        interpolate(energies, samples, shifts) if isinstance(energies, LadderEnergies) and rule == "optimal" else None
    )
    return smooth.exchange_counts if smooth else ExchangeCounter(energies, samples, rule)


def _lost_jumps(samples: Samples, kept: Bools) -> Bools:
    """A jump to a dropped state stays on the diagonal, as a rejected move. A lone ensemble is a plain Markov model,
    and there the custom is to drop it.
    """
    alive = np.full(len(samples.labels) + 1, np.count_nonzero(samples.ensemble_sizes) > 1)  # the last is state -1
    alive[samples.pair_states[kept]] = True
    return np.asarray(~alive[samples.jump_states])


def _row_sums(samples: Samples, lost: Bools) -> Floats:
    """Half of each pair's row sum in Ñ, to which c and b give alike."""
    return np.maximum(samples.sizes - sums(samples.jump_pairs, lost, len(samples.sizes)), 0.5)


def _log_stationary(rows: Floats, y: Floats) -> Floats:
    """Normalised over all ensembles together."""
    logs = np.log(rows) - y
    return np.asarray(logs - special.logsumexp(logs))


def _free_energy_change(samples: Samples, graph: Graph, log_stationary: Floats) -> Floats:
    """-ln(N / N^I Σ_i π̃_i^I) for the ensembles in the graph, and zero for the others."""
    sizes = samples.ensemble_sizes
    weights = sums(graph.ensembles, np.exp(np.maximum(log_stationary, -600)), len(sizes))
    active, change = weights > 0, np.zeros(len(sizes))
    change[active] = np.log(sizes[active] / sizes[active].sum() / weights[active])
    return change


def _members(blocks: Blocks, frames: Ints) -> list[Ints]:
    """The ascending positions in ``frames`` that each block has."""
    numbers = blocks.of_frame[frames]
    return np.split(stable_order(numbers, blocks.count), np.cumsum(np.bincount(numbers, minlength=blocks.count))[:-1])
