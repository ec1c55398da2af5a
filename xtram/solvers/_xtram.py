"""The xTRAM iteration, in the steps of the paper's Algorithm 1.

From free energies come the counts between ensembles, from all counts the stationary distribution, and from that new
free energies. A pair is an (ensemble, state) with samples, and y = ln(row sum / π̃) is what Newton's method solves for.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xtram.data import Energies, LadderEnergies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats, sums
from xtram.solvers._exchanges import count_exchanges, shifts_of
from xtram.solvers._graph import Graph
from xtram.solvers._interpolation import Interpolation, interpolate
from xtram.solvers._network import Connection, Network, log_stationary
from xtram.solvers._start import bar_start
from xtram.solvers._table import ExponentialTable, tabulate

MAX_ITERATIONS = 100  # a guard, after which the verdict says that it did not converge
_TOLERANCE = 1e-6  # on the last change of f, which is many times the error that it leaves
_ROUGH_TOLERANCE = 1e-3  # kT, for an estimate that is only compared within its error bars
_NEWTON_MARGIN = 20  # a Newton step leaves about its square, so the last may be this much larger than the tolerance
_FREE_ITERATIONS = 8  # after these the connected set may only shrink, so that it cannot go round in circles
_DRIFT = 1.0  # kT that f may move before what was set up for it is set up again
_RELAXATION_LIMITS = 0.3, 1.5  # Aitken's factor rests on two noisy steps, so it is trusted only near 1


@dataclass(frozen=True)
class Solution:
    """``shifts`` (ln N + f) gave the counts ``exchanges`` (b), and those gave ``y`` on the nodes of ``network``.

    ``neighbours`` are pairs of ensembles that span the ladder. ``shortcut`` gave the counts, where there is one.
    """

    samples: Samples
    rule: str
    network: Network
    shifts: Floats
    exchanges: Floats
    y: Floats
    neighbours: list[tuple[int, int]]
    converged: bool
    shortcut: Interpolation | ExponentialTable | None

    @property
    def free_energies(self) -> Floats:
        sizes = self.samples.ensemble_sizes
        return np.where(sizes > 0, self.shifts - np.log(np.maximum(sizes, 1)), 0.0)

    @property
    def graph(self) -> Graph:
        return self.network.graph

    def log_factors(self) -> Floats:
        """ln(N_i^I / π̃_i^I): each node's factor in the denominator of the weights."""
        return np.asarray(np.log(self.samples.sizes[self.graph.pairs]) - log_stationary(self.network.row_sums, self.y))


def solve(energies: Energies, samples: Samples, rule: str, like: Solution | None = None) -> Solution:
    """With ``like``, which had these frames and more, the solution starts from that one and is only to be compared."""
    free_energies, neighbours = (like.free_energies, like.neighbours) if like else bar_start(energies, samples)
    tolerance = _ROUGH_TOLERANCE if like else _TOLERANCE
    y, exchanges = np.zeros(len(samples.sizes)), np.empty((len(samples.sizes), energies.count))
    connection = Connection(samples, rule)
    relaxation = _Relaxation()
    prepared_for = np.full(energies.count, np.inf)
    network = None
    for iteration in range(MAX_ITERATIONS):
        # Split each sample's count between the ensembles: b.
        shifts = shifts_of(samples, free_energies)
        if np.abs(free_energies - prepared_for).max() > _DRIFT:
            shortcut = _shortcut(energies, samples, shifts, rule)
            prepared_for = free_energies
            network = None
        if shortcut:
            shortcut.count_into(exchanges, shifts)
        else:
            exchanges = count_exchanges(energies, samples, rule, shifts)

        # Join b and the transition counts c into Ñ, on the pairs that they connect.
        kept = connection.update(exchanges, may_grow=iteration < _FREE_ITERATIONS)
        if network is None or not np.array_equal(kept, network.kept):
            network = Network.of(samples, connection.jumps, exchanges, kept, y[kept])

        # Find the stationary distribution of Ñ's reversible maximum-likelihood transition matrix: π̃.
        y[kept], last_step = network.balance(exchanges, y[kept], roughly=iteration == 0)

        # Correct f by how far each ensemble's share of π̃ is from its share of the samples.
        change = _free_energy_change(samples, network, y[kept])
        converged = max(np.abs(change).max(), last_step / _NEWTON_MARGIN) < tolerance
        if converged or iteration == MAX_ITERATIONS - 1:
            break
        change = relaxation.applied_to(change)
        free_energies = free_energies + change
        y -= change[samples.pair_ensembles]  # in the next counts ensemble I weighs e^change more, and y follows
    assert network is not None
    return Solution(samples, rule, network, shifts, exchanges, y[kept], neighbours, converged, shortcut)


def _shortcut(
    energies: Energies, samples: Samples, shifts: Floats, rule: str
) -> Interpolation | ExponentialTable | None:
    """The Metropolis rule has kinks, which neither follows."""
    if rule != "optimal":
        return None
    interpolation = interpolate(energies, samples, shifts) if isinstance(energies, LadderEnergies) else None
    return interpolation or tabulate(energies, samples, shifts)


def _free_energy_change(samples: Samples, network: Network, y: Floats) -> Floats:
    """-ln(N / N^I Σ_i π̃_i^I) for the ensembles in the network, and zero for the others."""
    sizes = samples.ensemble_sizes
    stationary = np.exp(np.maximum(log_stationary(network.row_sums, y), LOWEST_EXPONENT))
    shares = sums(network.graph.ensembles, stationary, len(sizes))
    active = shares > 0
    change = np.zeros(len(sizes))
    change[active] = np.log(sizes[active] / sizes[active].sum() / shares[active])
    return change


class _Relaxation:
    """Any f is valid, so the new one depends little on the old, unless the ensembles barely overlap.

    Aitken's factor takes out most of that dependence. The first change only mends the start, and tells nothing of it.
    """

    def __init__(self) -> None:
        self._factor = 1.0
        self._changes: list[Floats] = []

    def applied_to(self, change: Floats) -> Floats:
        if len(self._changes) >= 2:
            before = self._changes[-1]
            difference = change - before
            if np.abs(difference).max() > 1e-15:
                factor = -self._factor * (float(before @ difference) / float(difference @ difference))
                self._factor = float(np.clip(factor, *_RELAXATION_LIMITS))
        self._changes.append(change)
        return self._factor * change
