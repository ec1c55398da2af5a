"""How often walkers really cross from one side of a bipartition to the other.

A walker on top of a barrier changes sides many times for one real crossing, so a crossing counts only if it leads from
core to core. States may be too coarse to show a core, so that is judged by time, in two ways. A brief visit is no
visit. And where walkers that have long been on one side leave it more rarely than their states predict, only that
rarer rate is real.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xtram.data import Frames
from xtram.numerics import Bools, Floats, Ints, Lookup, Totals, fused, sums, taken, tally

_BRIEF = 0.05  # of a usual visit. That loses a tenth of the real crossings, and so adds 5 % to the least uncertainty


@dataclass(frozen=True)
class Crossings:
    """``inside`` marks each frame by the side of its last lasting visit. Every other last axis is (outside, inside).

    ``departures`` has for each side the first frame beyond it, of each crossing. ``real`` is the share of those that
    began in its core and count. ``frames`` and ``starts`` are (walkers, 2): the frames on each side, and whether the
    first is. ``visits`` is the effective number of lasting ones, which is small if one of them holds most of the time.
    """

    inside: Bools
    departures: tuple[Ints, Ints]
    real: Floats
    frames: Floats
    starts: Bools
    visits: Floats

    @property
    def counts(self) -> Ints:
        return np.array([len(frames) for frames in self.departures])


def crossings_of(data: Frames, sides: Ints, pairs: Ints, counted: Bools | None) -> Crossings:
    """``sides`` is 0 or 1 for each frame, or -1 to leave it out, and ``pairs`` numbers its (ensemble, state).

    Only steps to ``counted`` frames are crossings.
    """
    is_first = np.zeros(len(sides), bool)
    is_first[data.starts[data.lengths > 0]] = True
    begins = np.flatnonzero(is_first | np.append(False, sides[1:] != sides[:-1]))
    side, lengths = sides[begins], np.diff(begins, append=len(sides))
    # A visit was entered from the other side, unless it starts a walker or follows a gap.
    entered = ~is_first[begins] & (side >= 0) & (np.roll(side, 1) >= 0)
    left = np.append(entered[1:], False)
    exits = (begins + lengths - 1)[left]

    durations = _durations(data, sides, begins, exits)
    lasting = ~(entered & left & (durations < _BRIEF * _usual(durations, side)[side + 1]))
    late = _exits_at_the_late_rate(sides, pairs, _ages(begins, lengths), exits)
    begins, side, entered = begins[lasting], side[lasting], entered[lasting]
    lengths = np.diff(begins, append=len(sides))

    crosses = entered & (side != np.roll(side, 1))
    departures = begins[crosses & (side == 1)], begins[crosses & (side == 0)]
    real = np.minimum(late / [max(len(one), 1) for one in departures], 1)
    if counted is not None:
        real *= [counted[one].sum() / max(len(one), 1) for one in departures]

    keys, size = 3 * (np.searchsorted(data.starts, begins, side="right") - 1) + side + 1, 3 * len(data.starts)
    frames, starts = (sums(keys, one, size).reshape(-1, 3)[:, 1:] for one in (lengths, is_first[begins]))
    visits = _effective_visits(durations[lasting], side, crosses | ~entered)
    return Crossings(np.repeat(side == 1, lengths), departures, real, frames, starts > 0, visits)


def _ages(begins: Ints, lengths: Ints) -> Ints:
    """How many frames of its visit come before each frame."""
    ages = np.ones(lengths.sum(), np.int32)
    ages[0], ages[begins[1:]] = 0, 1 - lengths[:-1]
    return np.cumsum(ages, out=ages)


def _durations(data: Frames, sides: Ints, begins: Ints, exits: Ints) -> Floats:
    """Visits are timed in expected exits, so that a quick one in a hot ensemble is as good as a slow one in a cold."""
    keys, chances = _exit_chances(data.ensembles, sides, exits)
    return np.asarray(np.add.reduceat(taken(chances, keys), begins))


def _usual(durations: Floats, side: Ints) -> Floats:
    """For gaps and each side: the mean of exponential visits, taken in a way that many brief ones do not lower."""
    return np.asarray(sums(side + 1, durations**2, 3) / np.maximum(2 * sums(side + 1, durations, 3), 1e-300))


def _effective_visits(durations: Floats, side: Ints, is_new: Bools) -> Floats:
    """How many usual visits each side's time makes, once the parts between brief absences are joined."""
    joined, side = np.add.reduceat(durations, np.flatnonzero(is_new)), side[is_new]
    return np.asarray(sums(side + 1, joined, 3) / np.maximum(_usual(joined, side), 1e-300))[1:]


def _exits_at_the_late_rate(sides: Ints, pairs: Ints, ages: Ints, exits: Ints) -> Floats:
    """For each side: its exits, had all its frames been like the older half. ``ages`` count from a visit's start."""
    oldest = int(ages.max()) + 1
    (keys, chances), summed = _exit_chances(pairs, sides, exits), Totals.of(3 * oldest)
    _add_by_age(sides, ages, keys, Lookup(chances), oldest, summed)
    expected = summed.values.reshape(3, -1)[1:]
    observed = np.bincount(sides[exits] * np.int64(oldest) + ages[exits], minlength=2 * oldest).reshape(2, -1)
    total = expected.sum(axis=1)
    late = np.cumsum(expected, axis=1) >= total[:, None] / 2
    return np.asarray(total * (observed * late).sum(axis=1) / np.maximum((expected * late).sum(axis=1), 1e-300))


def _exit_chances(kinds: Ints, sides: Ints, exits: Ints) -> tuple[Ints, Floats]:
    """A key for each frame's kind and side, and for each key the share of its frames that are exits."""
    keys = _with_sides(kinds, sides)
    frames = tally(keys, 3 * int(kinds.max()) + 6)
    return keys, np.bincount(keys[exits], minlength=len(frames)) / np.maximum(frames, 1)


@fused
def _with_sides(kinds: Ints, sides: Ints) -> Ints:
    return (3 * (kinds + 1) + sides + 1).astype(np.int32)


@fused
def _add_by_age(sides: Ints, ages: Ints, keys: Ints, chances: Lookup, oldest: int, totals: Totals) -> None:
    totals.add((sides + 1) * oldest + ages, chances[keys])
