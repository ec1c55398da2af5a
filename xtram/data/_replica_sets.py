"""Which walkers are coupled, and which sample the same thing. Both show in the ensembles that they visit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xtram.data._frames import Frames
from xtram.numerics import Bools, Ints, compact, sums

_TIMES = 100  # at which walkers are compared: independent ones soon meet in one ensemble


@dataclass(frozen=True)
class ReplicaSets:
    """A replica set is walkers that exchange with one another, or one walker that is coupled to none.

    ReplicaSets are of one kind if they visit the same ensembles. Those are repeats of one another, as two umbrella
    windows are not.
    """

    of_walker: Ints
    kinds: Ints


def replica_sets_of(data: Frames) -> ReplicaSets:
    count = data.energies.count
    arrives = np.append(True, data.ensembles[1:] != data.ensembles[:-1])
    arrives[data.starts[data.lengths > 0]] = True
    arrivals = np.flatnonzero(arrives & (data.ensembles >= 0))
    walkers = np.searchsorted(data.starts, arrivals, side="right") - 1
    walkers, ensembles = _distinct(walkers, data.ensembles[arrivals], count)
    of_walker = _set_numbers(data, moves=np.bincount(walkers, minlength=len(data.lengths)) > 1)

    replica_sets, ensembles = _distinct(of_walker[walkers], ensembles, count)
    marks = np.random.default_rng(0).random(count)  # equal sums of these mean equal sets of ensembles
    kinds = np.unique(sums(replica_sets, marks[ensembles], int(of_walker.max()) + 1), return_inverse=True)[1]
    return ReplicaSets(of_walker, kinds)


def _distinct(owners: Ints, ensembles: Ints, count: int) -> tuple[Ints, Ints]:
    keys = compact(owners * count + ensembles, (int(owners.max(initial=0)) + 1) * count)[0]
    return keys // count, keys % count


def _set_numbers(data: Frames, moves: Bools) -> Ints:
    """Walkers that exchange are never in one ensemble at the same time.

    A replica set's walkers are next to one another.
    """
    leaders = np.arange(len(data.lengths))
    leader, times, taken = -1, np.zeros(0, int), np.zeros(0, int)
    for walker in np.flatnonzero(moves).tolist():
        if leader >= 0 and data.runs[walker] == data.runs[leader]:
            mine = _ensembles_at(data, walker, times)
            if not ((taken == mine) & (mine >= 0)).any():
                leaders[walker], taken = leader, np.vstack([taken, mine])
                continue
        leader, length = walker, int(data.lengths[walker])
        times = np.arange(0, length, -(-length // _TIMES))
        taken = _ensembles_at(data, walker, times)[None]
    return np.unique(leaders, return_inverse=True)[1]


def _ensembles_at(data: Frames, walker: int, times: Ints) -> Ints:
    """-1 beyond the walker's end."""
    last = data.lengths[walker] - 1
    return np.where(times <= last, data.ensembles[data.starts[walker] + np.minimum(times, last)], -1)
