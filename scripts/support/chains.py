"""A Markov chain on seven sites with two wells, under several designs, with its exact timescales."""

from __future__ import annotations

import numpy as np

import xtram

ENERGIES = np.array([0.5, 0.0, 1.5, 3.0, 1.5, 0.3, 1.0])
SITES = np.arange(len(ENERGIES))
_LADDER = ENERGIES / np.array([1.0, 1.6, 2.6])[:, None]
_WINDOWS = ENERGIES + np.array([0 * SITES, *(0.7 * (SITES - center) ** 2 for center in (1, 3, 5))])
DESIGNS = {"fixed": (_LADDER, [0, 1, 2]), "exchange": (_LADDER, [0, 1, 2]), "windows": (_WINDOWS, [0, 0, 1, 2, 3])}
"""The reduced energies (ensembles, sites), and the ensemble in which each walker starts. Ensemble 0 is unbiased."""


def matrix_of(energies: np.ndarray) -> np.ndarray:
    matrix = (np.abs(SITES[:, None] - SITES) == 1) * np.minimum(1, np.exp(energies[:, None] - energies)) / 2.5
    return matrix + np.diag(1 - matrix.sum(axis=1))


def exact_timescales() -> np.ndarray:
    return -1 / np.log(np.sort(np.abs(np.linalg.eigvals(matrix_of(ENERGIES))))[-2::-1])


def sampled(design: str, runs: int, *, frames: int, swap: int = 10, seed: int = 0) -> list[xtram.Dataset]:
    """Walkers start from their equilibrium."""
    (reduced, starts), rng = DESIGNS[design], np.random.default_rng(seed)
    thresholds, rows = np.cumsum([matrix_of(one) for one in reduced], axis=2), np.arange(runs)
    ensembles = np.tile(starts, (runs, 1))
    sites = (rng.gumbel(size=(*ensembles.shape, len(SITES))) - reduced[ensembles]).argmax(axis=2)
    states, owners = np.zeros((2, frames, *ensembles.shape), np.int8)
    for frame in range(frames):
        sites = (rng.random(sites.shape)[..., None] > thresholds[ensembles, sites, :-1]).sum(axis=2)
        states[frame], owners[frame] = sites, ensembles
        if design == "exchange" and frame % swap == swap - 1:
            lower = frame // swap % 2
            one, other = np.argsort(ensembles, axis=1)[:, lower : lower + 2].T
            costs = reduced[lower + 1] - reduced[lower]
            accepted = costs[sites[rows, one]] - costs[sites[rows, other]] < rng.standard_exponential(runs)
            ensembles[rows, one] += accepted
            ensembles[rows, other] -= accepted
    return [xtram.Dataset(states[:, run].T, owners[:, run].T, reduced.T[states[:, run].T]) for run in range(runs)]
