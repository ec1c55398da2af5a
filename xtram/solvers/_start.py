"""The first guess of the free energies: Bennett's acceptance ratio between neighbouring ensembles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from xtram.data import Energies, Samples
from xtram.numerics import LOWEST_EXPONENT, Floats, Ints

_SAMPLES = 200, 20_000  # of each ensemble: enough for a start, and more if those show no overlap
_LEVELS = np.array([0.5, 0.1, 0.0])  # the median stands up to outliers, and the others see round walls
_PENALTIES = np.array([0.0, 30.0, 60.0])  # kT, so that a low quantile decides only where the median finds no overlap
_APART = 100  # kT, at which two ensembles share nothing
_FAR = 1e30  # kT, in place of infinity, whose differences would be NaN
_CHUNK = 400_000  # entries, which bound the memory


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
    free_energies = np.zeros(energies.count)
    if len(active) < 2:
        return free_energies, [], 0.0
    picks = [samples.frames_from(ensemble, most) for ensemble in active.tolist()]

    # The works both ways add up to about zero at a quantile that lies within the overlap, whatever the offset between
    # the two. So a wall counts the same whether it is infinite or merely high.
    quantiles = np.stack(list(_quantiles(energies, picks, active)), axis=1)
    distances = np.maximum(quantiles + quantiles.transpose(0, 2, 1), 0) + _PENALTIES[:, None, None]
    parents, children = np.array(spanning_tree(distances.min(axis=0))).T
    levels = distances[:, parents, children].argmin(axis=0)
    lengths = distances[levels, parents, children]
    differences = (quantiles[levels, parents, children] - quantiles[levels, children, parents]) / 2

    # The ratio of mean Metropolis acceptances holds for any shift of u^J, and is most precise when that is the answer.
    forward = _Works(energies, [picks[one] for one in parents], active[parents], active[children])
    backward = _Works(energies, [picks[one] for one in children], active[children], active[parents])
    for damping in (0.5, 0.5, 1.0):  # where the samples do not overlap, a whole step overshoots twofold
        differences -= damping * (forward.log_acceptances(differences) - backward.log_acceptances(-differences))

    neighbours = list(zip(active[parents].tolist(), active[children].tolist(), strict=True))
    for (parent, child), difference in zip(neighbours, np.where(lengths < _FAR, differences, 0.0), strict=True):
        free_energies[child] = free_energies[parent] + difference
    return free_energies, neighbours, float(lengths.max())


def _quantiles(energies: Energies, picks: list[Ints], active: Ints) -> Iterator[Floats]:
    """(levels, active) of u^J - u^I, for each I. Scattered frames are slow to fetch, so many are fetched together."""
    step = max(1, _CHUNK // (max(map(len, picks)) * energies.count))
    for first in range(0, len(picks), step):
        sizes = [len(one) for one in picks[first : first + step]]
        rows = energies.rows(np.concatenate(picks[first : first + step])).T[active]
        for index, own in enumerate(np.split(rows, np.cumsum(sizes)[:-1], axis=1), start=first):
            works = np.sort(own - own[index], axis=1)
            yield np.minimum(works[:, (_LEVELS * own.shape[1]).astype(int)].T, _FAR)


class _Works:
    """u^J - u^I on some frames of I, for several pairs of I and J."""

    def __init__(self, energies: Energies, frames: list[Ints], sources: Ints, targets: Ints) -> None:
        self._sizes, joined = np.array([len(one) for one in frames]), np.concatenate(frames)
        self._starts = np.cumsum(self._sizes) - self._sizes
        there, here = (energies.entries(joined, np.repeat(one, self._sizes)) for one in (targets, sources))
        self._works = np.minimum(there - here, _FAR)

    def log_acceptances(self, shifts: Floats) -> Floats:
        """Of each pair, with its shift taken from u^J."""
        costs = np.maximum(self._works - np.repeat(shifts, self._sizes), 0.0)
        least = np.minimum.reduceat(costs, self._starts)
        chances = np.exp(np.maximum(np.repeat(least, self._sizes) - costs, LOWEST_EXPONENT))
        return np.asarray(np.log(np.add.reduceat(chances, self._starts) / self._sizes) - least)
