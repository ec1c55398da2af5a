"""The checksums of a run's frames: for each stretch of up to 100, a CRC-32 of its bytes in each file that grows."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Ints
from xtram_workflows.storage._layout import CHECKSUMS, GrowingFile

_FRAMES_IN_A_STRETCH = 100  # what one damaged byte costs


@dataclass(frozen=True)
class Checksums:
    """``frame`` is the number of steps between two frames."""

    folder: Path
    files: list[GrowingFile]
    frame: int

    @property
    def path(self) -> Path:
        return self.folder / CHECKSUMS

    @property
    def record(self) -> np.dtype[np.void]:
        """The steps after which the stretch begins and at which it ends, and a checksum for each file."""
        return np.dtype([("start", "<i8"), ("end", "<i8"), ("sums", "<u4", (len(self.files),))])

    def stored(self, step: int) -> NDArray[np.void]:
        """Those that follow one another from the run's start, up to this step."""
        content = self.path.read_bytes() if self.path.is_file() else b""
        records = np.frombuffer(content, self.record, len(content) // self.record.itemsize)
        starts, ends = records["start"], records["end"]
        is_in_order = (starts == np.append(0, ends[:-1])) & (starts < ends)
        is_in_order[:-1] &= is_in_order[1:] | (ends[:-1] == step)  # damage may begin within the record before
        return records[: int(np.append(is_in_order & (ends <= step), False).argmin())]

    def of_files(self, start: int, end: int) -> NDArray[np.void]:
        """Of what the files hold between two steps."""
        edges = np.append(np.arange(start, end, _FRAMES_IN_A_STRETCH * self.frame), end)
        records = np.zeros(len(edges) - 1, self.record)
        records["start"], records["end"] = edges[:-1], edges[1:]
        for number, file in enumerate(self.files if len(records) else ()):
            records["sums"][:, number] = list(checksums_of(file, edges))
        return records


def checksums_of(file: GrowingFile, edges: Ints) -> Iterator[int]:
    """Of the bytes between each two steps."""
    places = file.size_at(edges)
    with file.path.open("rb") as opened:
        opened.seek(places[0])
        for size in np.diff(places).tolist():
            yield zlib.crc32(opened.read(size))
