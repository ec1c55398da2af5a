"""The first guess of the free energies: Bennett's acceptance ratio between neighbouring ensembles."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from xtram.data import Energies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats

_SAMPLES = 200, 20_000  # of each ensemble: enough for a start, and more if those show no overlap
_LEVELS = np.array([0.5, 0.1, 0.0])  # the median stands up to outliers, and the others see round walls
_PENALTIES = np.array([0.0, 30.0, 60.0])  # kT, so that a low quantile decides only where the median finds no overlap
_APART = 100  # kT
_FAR = 1e30
_MOST_KEPT = 1_000_000


def spanning_tree(distances: Floats) -> list[tuple[int, int]]:
    """The shortest tree over all nodes, as (parent, child) with parents first."""
    # SciPy reads a zero as no edge. Ranks are never zero, and give the same tree.
    ranks = np.argsort(np.argsort(distances, axis=None, kind="stable")).reshape(distances.shape) + 1.0
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(ranks), 0, directed=False)
    return [(int(parents[child]), int(child)) for child in order[1:]]


def bar_start(energies: Energies, samples: Samples) -> tuple[Floats, list[tuple[int, int]]]:
    """Free energies, and the pairs of neighbours that they were chained through.

    The paper walks up a sorted ladder. Ensembles in general have no order, so neighbours are those of the shortest tree
    under a robust form of the symmetric Kullback-Leibler divergence.
    """
    for most in _SAMPLES:
        free_energies, neighbours, farthest = _chained(energies, samples, most)
        if farthest < _APART or most >= samples.ensemble_sizes.max():
            break
    return free_energies, neighbours


def _chained(energies: Energies, samples: Samples, most: int) -> tuple[Floats, list[tuple[int, int]], float]:
    """From at most so many samples of each ensemble. Also the distance between the farthest neighbours."""
    active = np.flatnonzero(samples.ensemble_sizes)
    picks = [samples.frames_from(ensemble, most) for ensemble in active.tolist()]

    def works(index: int) -> Floats:
        rows = energies.rows(picks[index])
        return np.minimum(rows[:, active] - rows[:, active[index], None], _FAR)

    # Scattered frames are slow to fetch, so the works are kept where they are few.
    kept = [works(index) for index in range(len(active))] if most * len(active) ** 2 < _MOST_KEPT else []

    def work(index: int, other: int) -> Floats:
        if kept:
            return kept[index][:, other]
        there, here = (energies.entries(picks[index], int(active[one])) for one in (other, index))
        return np.minimum(there - here, _FAR)

    # The works both ways add up to about zero at a quantile that lies within the overlap, whatever the offset between
    # the two. So a wall counts the same whether it is infinite or merely high.
    quantiles = np.stack([_quantiles(one) for one in kept or map(works, range(len(active)))], axis=1)
    distances = np.maximum(quantiles + quantiles.transpose(0, 2, 1), 0) + _PENALTIES[:, None, None]
    tree = spanning_tree(distances.min(axis=0)) if len(active) > 1 else []
    free_energies, farthest = np.zeros(energies.count), 0.0
    for parent, child in tree:
        level = int(distances[:, parent, child].argmin())
        farthest = max(farthest, distances[level, parent, child])
        guess = (quantiles[level, parent, child] - quantiles[level, child, parent]) / 2
        forward, backward = work(parent, child), -work(child, parent)
        difference = _bar(forward, backward, guess) if distances[level, parent, child] < _FAR else 0.0
        free_energies[active[child]] = free_energies[active[parent]] + difference
    return free_energies, [(int(active[parent]), int(active[child])) for parent, child in tree], farthest


def _quantiles(works: Floats) -> Floats:
    return np.asarray(np.sort(works, axis=0)[(_LEVELS * len(works)).astype(int)])


def _bar(forward: Floats, backward: Floats, shift: float) -> float:
    """f^J - f^I from u^J - u^I on samples of I and of J, by the ratio of mean Metropolis acceptances.

    The ratio holds for any shift of u^J, and is most precise when the shift is the answer.
    """
    for damping in (0.5, 0.5, 1.0):  # where the samples do not overlap, a whole step overshoots twofold
        shift -= damping * (_log_acceptance(forward - shift) - _log_acceptance(shift - backward))
    return shift


def _log_acceptance(costs: Floats) -> float:
    costs = np.maximum(costs, 0.0)
    least = costs.min()
    return float(np.log(np.exp(np.maximum(least - costs, LOWEST_EXPONENT)).mean()) - least)
