"""Finding the frames of a run that were zeroed or altered, and the longest part without any."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Bools
from xtram_workflows.files import cached, unsound_trr_frames
from xtram_workflows.sampling import Ladder
from xtram_workflows.storage._checksums import Checksums, checksums_of
from xtram_workflows.storage._layout import CHECKSUMS, FRAMES, GrowingFile

_ROWS_AT_ONCE = 1 << 14  # bounds the memory


@dataclass(frozen=True)
class Soundness:
    """Each walker's frames from ``first`` to before ``end`` can be used. ``rewritten`` files differ as a whole."""

    first: int
    end: int
    warnings: list[str] = field(default_factory=list)
    rewritten: list[str] = field(default_factory=list)

    @property
    def rows(self) -> slice:
        return slice(self.first, self.end)


def soundness_of(checksums: Checksums, frames: NDArray[np.void], ladder: Ladder, *, with_atoms: bool) -> Soundness:
    """Frames without checksums, as in format 1 and 2, are only checked for what no simulation writes."""
    count = len(frames)
    records = checksums.stored((count + 1) * checksums.frame - 1)
    damaged, rewritten = {FRAMES: _impossible(frames, len(ladder))}, []
    for number, file in enumerate(checksums.files if with_atoms else checksums.files[:1]):
        if not file.path.is_file() or file.path.stat().st_size < file.size_at(count * checksums.frame):
            continue  # a trajectory that was deleted or cut is an error only where its atoms are needed
        altered = _altered(file, records, number, count, checksums.frame)
        if number == 0:
            damaged[FRAMES] |= altered
        elif not (blank := _blank(file, count, checksums.frame)).any() and altered.all() and count:
            rewritten.append(file.path.name)
        else:
            damaged[file.path.name] = altered | blank
    warnings = []
    if checksums.path.exists() and (records["end"][-1] if len(records) else 0) < count * checksums.frame:
        warnings.append(f"{CHECKSUMS} is damaged or cut off, so the later frames could not be checked in full.")
    names, is_bad = [name for name, bad in damaged.items() if bad.any()], np.any(list(damaged.values()), axis=0)
    if not names:
        return Soundness(0, count, warnings, rewritten)
    edges = np.concatenate([[-1], np.flatnonzero(is_bad), [count]])
    longest = int(np.diff(edges).argmax())
    first, end = int(edges[longest]) + 1, int(edges[longest + 1])
    found = f"The {listed('file', names)} of {checksums.folder} is damaged: frames were zeroed or altered"
    if end - first < 2:
        raise InputError(f"{found}, and no sound part is left. Restore it from a copy.")
    where = f"between frames {edges[1]:,} and {edges[-2]:,} of {count:,}"
    return Soundness(first, end, [f"{found} {where}. Only {first:,} to {end - 1:,} were used.", *warnings], rewritten)


def _impossible(frames: NDArray[np.void], ensembles: int) -> Bools:
    """A real record has a coordinate or NaN there, ensembles that exist, and a finite energy."""
    bad = np.zeros(len(frames), bool)
    for start in range(0, len(frames), _ROWS_AT_ONCE):
        rows = frames[start : start + _ROWS_AT_ONCE]
        wrong = (rows["coordinate"] == 0) & (rows["kinetic"] == 0) | np.isnan(rows["potential"]).any(axis=-1)
        for name in ("ensemble", "next_ensemble"):
            wrong |= (rows[name] < 0) | (rows[name] >= ensembles)
        bad[start : start + _ROWS_AT_ONCE] = wrong.any(axis=1)
    return bad


def _altered(file: GrowingFile, records: NDArray[np.void], number: int, count: int, frame: int) -> Bools:
    """For each frame, whether its stretch of this file has another checksum than was stored."""
    edges = np.append(0, records["end"])

    def compute() -> NDArray[np.uint32]:
        return np.fromiter(checksums_of(file, edges), np.uint32)

    found = cached(file.path, "checksums", compute, (len(edges), edges.sum())) if number else compute()
    bad = np.repeat(found != records["sums"][:, number], np.diff(edges // frame))
    return np.pad(bad, (0, count - len(bad)))


def _blank(file: GrowingFile, count: int, frame: int) -> Bools:
    stride = file.interval // frame
    unsound = cached(file.path, "blank", lambda: unsound_trr_frames(file.path, count // stride, file.size), count)
    bad = np.zeros(count, bool)
    bad[(unsound + 1) * stride - 1] = True
    return bad
