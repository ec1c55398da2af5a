"""How many samples the ensembles share."""

from __future__ import annotations

import numpy as np
from scipy import special

from xtram.numerics import Floats
from xtram.solvers._xtram import Solution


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
