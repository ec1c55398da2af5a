"""Which frames a replicate leaves out together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xtram.data import Frames, ReplicaSets, replica_sets_of
from xtram.numerics import Bools, Floats, Ints, members, sums, taken

_BLOCKS = 20  # Student's t is then within 7 % of its limit, and the blocks are still long
_SETS_AS_BLOCKS = 10  # with fewer, Student's t alone would widen the intervals by over 15 %


@dataclass(frozen=True)
class Blocks:
    """The block of each frame. ``continues`` says of each block but the first that it follows the last one in time.

    Where the last block is only the ``rest`` of the frames, its replicate is not solved for, and means nothing.
    """

    of_frame: Ints
    continues: Bools
    replica_sets: ReplicaSets
    rest: bool = False

    def first(self, count: int) -> Blocks:
        return Blocks(np.minimum(self.of_frame, count), self.continues[:count], self.replica_sets, rest=True)

    @property
    def count(self) -> int:
        return len(self.continues) + 1

    @property
    def in_time(self) -> bool:
        """Whether they follow one another through a single run."""
        return bool(self.continues.all())


def blocks_of(data: Frames) -> Blocks:
    """Lay the replica sets of each kind end to end, and cut them into equal parts.

    So every block has its share of every ensemble, which it must: to leave out a whole umbrella window shows nothing of
    that window's noise. A replica set that is short beside a block stays whole, since its frames need not be
    independent at all. A long one is cut at the same times in all its walkers.
    """
    replica_sets, used = replica_sets_of(data), data.states >= 0
    sizes = sums(replica_sets.of_walker, _used_frames(data, used), len(replica_sets.kinds))
    kinds = [kind[sizes[kind] > 0] for kind in members(replica_sets.kinds, int(replica_sets.kinds.max()) + 1)]
    kinds = [kind for kind in kinds if len(kind)]
    most_sets = len(max(kinds, key=lambda kind: sizes[kind].sum()))
    count = min(most_sets, _BLOCKS) if most_sets >= _SETS_AS_BLOCKS else _BLOCKS

    firsts, spans = np.zeros(len(sizes), int), np.zeros(len(sizes), int)
    for kind in kinds:
        if len(kind) >= _SETS_AS_BLOCKS:  # they may be sorted by where they start
            kind = np.random.default_rng(0).permutation(kind)
        firsts[kind], spans[kind] = _places(sizes[kind], count)

    of_frame = np.repeat(firsts[replica_sets.of_walker].astype(np.int8), data.lengths)
    continued, walkers_of = np.zeros(count - 1), None
    for replica_set in np.flatnonzero(spans > 1):
        walkers_of = walkers_of or members(replica_sets.of_walker, len(sizes))
        _cut_in_time(data, used, walkers_of[replica_set], spans[replica_set], of_frame)
        continued[firsts[replica_set] : firsts[replica_set] + spans[replica_set] - 1] += (
            sizes[replica_set] / spans[replica_set]
        )
    return _without_empty(Blocks(of_frame, continued > sizes.sum() / count / 2, replica_sets), used)


def blocks_by_age(data: Frames, replica_sets: ReplicaSets) -> Blocks:
    """Equal blocks by the time since each walker's first frame, however the walkers are related."""
    used = data.states >= 0
    counts = _used_frames(data, used)
    ages = np.cumsum(used, dtype=np.int32)
    ages -= used
    ages -= np.repeat((np.cumsum(counts) - counts).astype(np.int32), data.lengths)
    of_frame = taken(_equal_parts(sums(ages, used, 0), _BLOCKS), ages)
    return _without_empty(Blocks(of_frame, np.ones(_BLOCKS - 1, bool), replica_sets), used)


def _equal_parts(frames_by_time: Floats, parts: int) -> Ints:
    """The part that each time lies in."""
    before = np.cumsum(frames_by_time) - frames_by_time
    return np.asarray(np.minimum(before * parts // frames_by_time.sum(), parts - 1), dtype=np.int8)


def _used_frames(data: Frames, used: Bools) -> Ints:
    if used.all():
        return data.lengths
    return np.array([np.count_nonzero(walker) for walker in data.split(used)])


def _places(sizes: Floats, count: int) -> tuple[Ints, Ints]:
    """The first block of each replica set in a row, and how many it spans. ReplicaSets that span none share a block."""
    ends = np.concatenate([[0], np.cumsum(sizes)]) * count / sizes.sum()
    rounded = np.floor(ends + 0.5).astype(int)
    spans = np.diff(rounded)
    return np.where(spans > 0, rounded[:-1], ((ends[:-1] + ends[1:]) / 2).astype(int)), spans


def _cut_in_time(data: Frames, used: Bools, walkers: Ints, parts: int, of_frame: Ints) -> None:
    """Adds to ``of_frame`` the part that each frame of one replica set lies in. The parts have equally many frames."""
    spans = [slice(data.starts[walker], data.starts[walker] + data.lengths[walker]) for walker in walkers]
    by_time = np.zeros(data.lengths[walkers].max())
    for span in spans:
        by_time[: span.stop - span.start] += used[span]
    part_at = _equal_parts(by_time, parts)
    for span in spans:
        of_frame[span] += part_at[: span.stop - span.start]


def _without_empty(blocks: Blocks, used: Bools) -> Blocks:
    filled = sums(blocks.of_frame, used, blocks.count) > 0
    if filled.all():
        return blocks
    numbers = np.maximum(np.cumsum(filled) - 1, 0).astype(np.int8)
    breaks = np.concatenate([[0], np.cumsum(~blocks.continues)])[filled]
    return Blocks(numbers[blocks.of_frame], np.diff(breaks) == 0, blocks.replica_sets)
