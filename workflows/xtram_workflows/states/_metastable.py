"""Merging clusters into the few sets between which the walkers move most slowly."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from xtram.numerics import Ints

_MOST = 6  # one for each of the figures' colours
_MOST_CLUSTERS = 2000  # PCCA+ works on dense matrices
_SLOW = 0.1  # of the slowest timescale


def metastable_sets(walkers: list[Ints], lag: int) -> Ints:
    """The set of each cluster, by PCCA+ (Röblitz and Weber, 2013) on the walkers' moves in all ensembles together.

    There is one set more than there are processes that outlast both the lag and a tenth of the slowest. Clusters that
    no move links to the bulk form one further set.
    """
    from deeptime.markov import pcca

    count = 1 + max(int(one.max(initial=0)) for one in walkers)
    if count > _MOST_CLUSTERS:
        return np.zeros(count, int)
    ends = [np.concatenate([one[part] for one in walkers]) for part in (slice(-lag), slice(lag, None))]
    moves = sparse.csr_array((np.ones(len(ends[0])), tuple(ends)), shape=(count, count)).toarray()
    moves += moves.T
    parts = csgraph.connected_components(moves, directed=False)[1]
    bulk = parts == np.bincount(parts, moves.sum(axis=1)).argmax()
    if bulk.sum() < 3:
        return np.arange(count)
    moves = moves[np.ix_(bulk, bulk)]
    visits = moves.sum(axis=1)
    values = np.linalg.eigvalsh(moves / np.sqrt(np.outer(visits, visits)))[-2::-1]
    timescales = -1 / np.log(np.clip(values, 1e-9, 1 - 1e-12))  # in lags
    slow = np.count_nonzero(timescales >= max(1.0, _SLOW * timescales[0]))
    wanted = int(np.clip(1 + slow, 2, min(_MOST, bulk.sum() - 1)))
    sets = np.full(count, wanted)
    # deeptime ranks eigenvalues by size, so a quick to and fro would pass for slow. A lazy chain has none below zero.
    lazy = (np.eye(len(moves)) + moves / visits[:, None]) / 2
    try:
        with warnings.catch_warnings(action="ignore"):  # about memberships that are not crisp, which we make so
            sets[bulk] = pcca(lazy, wanted, visits / visits.sum()).assignments
    except (AssertionError, ValueError, RuntimeError):  # a handful of frames can leave eigenvalues that are all alike
        return np.arange(count)
    return np.asarray(np.unique(sets, return_inverse=True)[1])
