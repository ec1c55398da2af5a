"""TRAM, of Wu, Paul, Wehmeyer and Noé, PNAS 113, E3221 (2016), on xTRAM's samples and counts and from its solution.

Each iteration is one pass over the samples, for n(g) and its slopes, and then the saddle point that those imply.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xtram.data import Energies
from xtram.numerics import Floats, Ints, in_parts, run_starts, sums
from xtram.solvers._exchanges import chunk_frames, densities
from xtram.solvers._laplacian import Preconditioner, preconditioner
from xtram.solvers._replicates import REMAINDER, by_block
from xtram.solvers._saddle import Saddle, SaddlePoint
from xtram.solvers._xtram import Solution

_MAX_ITERATIONS = 50  # a guard, after which the verdict says that it did not converge
_MAX_STEPS, _REPLICATE_STEPS = 200, 50  # towards one saddle point
_TOLERANCE = 1e-5  # of the noise of the counts
_REPLICATE_TOLERANCE = 0.01  # an error bar needs only a few per cent
_LEAST_SELF_COUNTS = 1e-4  # with no count on the diagonal, a multiplier could be stuck at zero


@dataclass(frozen=True)
class Tram:
    point: SaddlePoint
    saddle: Saddle
    precondition: Preconditioner | None
    converged: bool

    def log_factors(self) -> Floats:
        """g: the log of each node's factor in the denominator of the weights."""
        return self.saddle.g(self.point)


def solve_tram(energies: Energies, solution: Solution) -> Tram:
    graph, sizes = solution.graph, solution.samples.sizes[solution.graph.pairs].astype(float)
    both, self_counts, totals = _model_counts(
        solution, transition_counts(solution, solution.network.transitions), sizes
    )
    g = solution.log_factors()
    point, precondition, change = SaddlePoint(g - np.log(sizes), np.arccos(np.sqrt(sizes / totals))), None, 1.0
    for iteration in range(_MAX_ITERATIONS):
        given, shared = _reweighted(energies, solution, g, np.arange(len(solution.samples.frames)))
        saddle = Saddle(graph, both, self_counts, totals, shared, np.maximum(given, 1e-100), g)
        if iteration == 0:
            precondition = preconditioner(graph, saddle.sides(point).slopes)
        tolerance = float(np.clip(change / 100, _TOLERANCE, _REPLICATE_TOLERANCE))
        point, is_solved = saddle.solve(point, precondition, tolerance, _MAX_STEPS)
        g = saddle.g(point)
        change = _surprise(saddle, g)
        if is_solved and tolerance == _TOLERANCE and change < _TOLERANCE:
            return Tram(point, saddle, precondition, converged=True)
    return Tram(point, saddle, precondition, converged=False)


def _surprise(saddle: Saddle, g: Floats) -> float:
    """How far the weights within any state have moved from the anchor. The continued n(g) is off by its square."""
    states, moves = saddle.graph.states, g - saddle.anchor
    shares = saddle.given / sums(states, saddle.given, 0)[states]
    moves -= sums(states, shares * moves, 0)[states]
    return float(sums(states, shares * np.expm1(np.minimum(moves, 10)) ** 2, 0).max())


def replicate_tram(energies: Energies, solution: Solution, tram: Tram, block_of_frame: Ints, blocks: int) -> Floats:
    """g, (nodes, blocks), with each block of frames in turn all but left out."""
    samples, network, whole, removed = solution.samples, solution.network, tram.saddle, 1 - REMAINDER
    samples_of, jumps_of = by_block(samples, block_of_frame, blocks)
    columns = []
    for its_samples, its_jumps in zip(samples_of, jumps_of, strict=True):
        its_sizes = np.bincount(samples.pairs[its_samples], minlength=len(samples.sizes))
        sizes = (samples.sizes - removed * its_sizes)[whole.graph.pairs]
        counts = transition_counts(solution, network.transitions - removed * network.jumps.counts(its_jumps))
        given, shared = (
            np.maximum(mine - removed * its, REMAINDER * mine)
            for mine, its in zip(
                (whole.given, whole.shared), _reweighted(energies, solution, whole.anchor, its_samples), strict=True
            )
        )
        saddle = Saddle(whole.graph, *_model_counts(solution, counts, sizes), shared, given, whole.anchor)
        columns.append(saddle.g(saddle.solve(tram.point, tram.precondition, _REPLICATE_TOLERANCE, _REPLICATE_STEPS)[0]))
    return np.stack(columns, axis=1)


def transition_counts(solution: Solution, transitions: Floats) -> Floats:
    """(2, edges): c along each edge and against it, and zero between ensembles."""
    graph = solution.graph
    counts = np.zeros(graph.sources.shape)
    counts[:, ~graph.within] = transitions.ravel()[graph.sources[:, ~graph.within] - solution.exchanges.size]
    return counts


def _model_counts(solution: Solution, counts: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats]:
    """c_ij + c_ji, c_ii and T. TRAM takes both ends of a transition for samples, so no column may exceed those.

    What arrives beyond that counts as a rejected move, like a transition to a pair that has no sample at all.
    """
    graph, count = solution.graph, len(sizes)
    arrivals = sums(graph.heads, counts[0], count) + sums(graph.tails, counts[1], count)
    kept = np.minimum(sizes / np.maximum(arrivals, 1e-100), 1.0)
    forward, backward = counts[0] * kept[graph.heads], counts[1] * kept[graph.tails]
    departures = sums(graph.tails, forward, count) + sums(graph.heads, backward, count)
    self_counts = np.maximum(sizes - np.maximum(departures, arrivals * kept), _LEAST_SELF_COUNTS)
    return forward + backward, self_counts, sizes + departures + self_counts


def _reweighted(energies: Energies, solution: Solution, g: Floats, subset: Ints) -> tuple[Floats, Floats]:
    """Σ_x p^I(x) for each node and Σ_x p^I(x) p^J(x) for each edge, over the samples at the ascending positions."""
    samples, graph, count = solution.samples, solution.graph, energies.count
    node_of = np.full(len(samples.sizes), -1)
    node_of[graph.pairs] = np.arange(len(graph.pairs))
    subset = subset[node_of[samples.pairs[subset]] >= 0]
    frames, own, states = (
        samples.frames[subset],
        samples.ensembles[subset],
        graph.states[node_of[samples.pairs[subset]]],
    )
    firsts = [*run_starts(graph.states).tolist(), len(graph.states)]
    factors = np.exp(np.clip(g - g.mean(), -300, 300))

    def work(chunks: list[slice]) -> tuple[int, Floats]:
        """The products of each node with every ensemble, from the first node that these chunks touch."""
        first = firsts[states[chunks[0].start]]
        products = np.zeros((firsts[states[chunks[-1].stop - 1] + 1] - first, count))
        for chunk in chunks:
            terms, _, near = densities(energies, frames[chunk], own[chunk], solution.shifts, single=False)
            columns = np.arange(count)[near]
            for start, stop in pairwise([*run_starts(states[chunk]).tolist(), len(terms)]):
                nodes = np.arange(*firsts[(state := states[chunk.start + start]) : state + 2])
                places = np.minimum(np.searchsorted(columns, graph.ensembles[nodes]), len(columns) - 1)
                is_near = columns[places] == graph.ensembles[nodes]
                nodes, places = nodes[is_near], places[is_near]
                shares = terms[start:stop] if len(places) == len(columns) else terms[start:stop, places]
                shares *= (1 / (shares @ factors[nodes]))[:, None]
                products[np.ix_(nodes - first, columns[places])] += (
                    shares.T @ shares * np.outer(factors[nodes], factors[nodes])
                )
        return first, products

    table = np.zeros((len(g), count))
    for first, products in in_parts(work, len(frames), chunk_frames(energies)):
        table[first : first + len(products)] += products
    return table.sum(axis=1), np.where(graph.within, table[graph.tails, graph.ensembles[graph.heads]], 0.0)
