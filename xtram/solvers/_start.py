"""The first guess of the free energies: Bennett's acceptance ratio between neighbouring ensembles."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.sparse import csgraph

from xtram.data import Energies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats, thinned

_SAMPLES = 200  # of each ensemble: enough for a start
_FAR = 1e30


def spanning_tree(distances: Floats) -> list[tuple[int, int]]:
    """The shortest tree over all nodes, as (parent, child) with parents first."""
    # SciPy reads a zero as no edge. Ranks are never zero, and give the same tree.
    ranks = np.argsort(np.argsort(distances, axis=None, kind="stable")).reshape(distances.shape) + 1.0
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(ranks), 0, directed=False)
    return [(int(parents[child]), int(child)) for child in order[1:]]


def bar_start(energies: Energies, samples: Samples) -> tuple[Floats, list[tuple[int, int]]]:
    """Free energies, and the pairs of neighbours that they were chained through.

    The paper walks up a sorted ladder. Ensembles in general have no order, so neighbours are those of the shortest tree
    under the symmetric Kullback-Leibler divergence.
    """
    active = np.flatnonzero(samples.ensemble_sizes)
    picks = [samples.frames[thinned(samples.by_ensemble[ensemble], _SAMPLES)] for ensemble in active]

    @lru_cache(maxsize=40)
    def works(index: int) -> Floats:
        rows = energies.rows(picks[index])
        return np.minimum(rows[:, active] - rows[:, active[index], None], _FAR)

    # The lower median stands up to outliers and to hard walls, where a mean does not.
    typical = np.array([np.partition(works(i), len(p) // 2, axis=0)[len(p) // 2] for i, p in enumerate(picks)])
    tree = spanning_tree(typical + typical.T) if len(active) > 1 else []
    free_energies = np.zeros(energies.count)
    for parent, child in tree:
        difference = _bar(works(parent)[:, child], -works(child)[:, parent])
        free_energies[active[child]] = free_energies[active[parent]] + difference
    return free_energies, [(int(active[parent]), int(active[child])) for parent, child in tree]


def _bar(forward: Floats, backward: Floats) -> float:
    """f^J - f^I from u^J - u^I on samples of I and of J, by the ratio of mean Metropolis acceptances.

    The ratio holds for any shift of u^J, and is most precise when the shift is the answer.
    """
    finite = [work[np.abs(work) < _FAR] for work in (forward, backward)]
    if not all(map(len, finite)):
        return 0.0
    shift = float(sum(np.partition(work, len(work) // 2)[len(work) // 2] for work in finite)) / 2
    for damping in (0.5, 0.5, 1.0):  # where the samples do not overlap, a whole step overshoots twofold
        shift -= damping * (_log_acceptance(forward - shift) - _log_acceptance(shift - backward))
    return shift


def _log_acceptance(costs: Floats) -> float:
    costs = np.maximum(costs, 0.0)
    least = costs.min()
    return float(np.log(np.exp(np.maximum(least - costs, LOWEST_EXPONENT)).mean()) - least)
