"""How many samples the ensembles share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from xtram.numerics import Bools, Floats
from xtram.solvers._start import spanning_tree
from xtram.solvers._xtram import Solution

_TOO_FEW_SHARED = 5  # samples, which leave a free energy uncertain by half a kT or more
_AMPLE = 0.1  # an ensemble with a handful of frames shares few, and with this share it is only short


def overlap_matrix(solution: Solution) -> Floats:
    """(m, m): the share of ensemble I's samples that reweighting gives to J."""
    samples = solution.samples
    shared = np.zeros((solution.exchanges.shape[1],) * 2)
    np.add.at(shared, samples.pair_ensembles, solution.exchanges)
    return shared / np.maximum(samples.ensemble_sizes, 1)[:, None]


def gap_for_overlap(overlap: float) -> float:
    """How many standard deviations apart two Gaussians are that share this much: 0.5 if they coincide."""
    gaps, (nodes, weights) = np.linspace(12, 0, 601)[:, None], special.roots_hermitenorm(150)
    overlaps = special.expit(gaps * nodes - gaps**2 / 2) @ weights / weights.sum()
    return float(np.interp(overlap, overlaps, gaps[:, 0]))


class OverlapGap(NamedTuple):
    """The ``samples`` that two sides of the ladder share between two neighbours, and their ``share`` of the smaller.

    ``beyond`` marks the ensembles on one side.
    """

    share: float
    samples: float
    first: int
    second: int
    beyond: Bools

    def has_fewer_than(self, samples: float) -> bool:
        return self.samples < samples and self.share < _AMPLE

    @property
    def is_open(self) -> bool:
        """Whether next to nothing links the two sides."""
        return self.has_fewer_than(_TOO_FEW_SHARED)


def gaps_of(solution: Solution) -> Iterator[OverlapGap]:
    """Cut each edge of the best-connected tree of ensembles, and count all that crosses the cut."""
    sizes = solution.samples.ensemble_sizes
    active = np.flatnonzero(sizes)
    shared = (overlap_matrix(solution) * sizes[:, None])[np.ix_(active, active)]
    if solution.rule == "metropolis":  # undo the proposal's 1/m; acceptance is about twice the optimal rule's share
        shared *= len(active) / 2
    shared = np.minimum(shared, shared.T)
    beyond = np.eye(len(sizes), dtype=bool)[active]
    for parent, child in reversed(spanning_tree(-shared) if len(active) > 1 else []):
        side = beyond[child, active]
        crossing = float(shared[np.ix_(side, ~side)].sum())
        first, second = sorted((int(active[parent]), int(active[child])))
        yield OverlapGap(float(crossing / min(sizes[first], sizes[second])), crossing, first, second, beyond[child])
        beyond[parent] |= beyond[child]
