"""Amber's trajectories, NetCDF or text, under any name."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.files import Notes, Stream, chunk_length, guarded, head, open_netcdf, whole_lines
from xtram_workflows.readers._reader import Clue, FileKind

_TEXT = re.compile(r"\A.*\n(?:(?:H?REMD|RXSGLD) .*\n)?(?:[ \d-]{4}\.\d{3}){3,10} *\n")
_HEADINGS = ("REMD", "HREMD", "RXSGLD")
_FIELDS, _WIDTH = 10, 8  # Amber's format 10F8.3


@dataclass(frozen=True)
class Saved:
    """``baths`` is each frame's temp0, where the file has it. ``volumes`` are in nm³, and zero without a box.

    ``times`` are zero where the file has none.
    """

    stream: Stream
    atoms: int
    times: Floats
    baths: Floats | None
    volumes: Floats
    cut_off: bool

    @property
    def path(self) -> Path:
        return self.stream.path


@dataclass(frozen=True)
class _Text(Stream):
    """A frame has ``lines``: perhaps a heading, the positions in Å, and perhaps a box."""

    atoms: int
    lines: int
    has_heading: bool
    has_box: bool

    def frames(self) -> Iterator[list[str]]:
        lines = chain.from_iterable(block.splitlines() for block in whole_lines(self.path, Notes()))
        next(lines, None)  # the title
        while len(frame := list(islice(lines, self.lines))) == self.lines:
            yield frame

    def chunks(self, topology: Any, atoms: Ints | None, among: int = 1) -> Iterator[Any]:
        import mdtraj

        frames, size = islice(self.frames(), self.count), chunk_length(self.atoms * among * 4)
        part = topology if atoms is None else topology.subset(atoms)
        while some := list(islice(frames, size)):
            values = _numbers("".join(line.rstrip() for frame in some for line in frame[self.has_heading :]))
            values = values.reshape(len(some), -1, 3) / 10
            positions = values[:, : self.atoms] if atoms is None else values[:, atoms]
            # The angles are in the topology alone, and Amber keeps molecules whole.
            yield mdtraj.Trajectory(positions, part)


def is_text_trajectory(text: str) -> bool:
    return _TEXT.match(text) is not None


def describe(path: Path, sizes: Callable[[], list[int]]) -> Saved | None:
    """None for a NetCDF file that is no trajectory. Text does not say how many atoms it has: ``sizes`` might be it."""
    if is_text_trajectory(head(path)):
        stream = _layout(path, head(path, 1 << 24), sizes())
        return guarded(path, lambda: _describe_text(stream))
    return guarded(path, lambda: _describe_netcdf(path))


def _numbers(text: str) -> Floats:
    return np.frombuffer(text.encode(), f"S{_WIDTH}").astype(float)


def _layout(path: Path, start: str, sizes: list[int]) -> _Text:
    lines = start.split("\n")[1:-1]
    has_heading = lines[0].startswith(_HEADINGS)
    fields = [-1 if line.startswith(_HEADINGS) else len(line.rstrip()) // _WIDTH for line in lines]
    for atoms in sizes:
        whole, rest = divmod(3 * atoms, _FIELDS)
        for has_box in (True, False):
            frame = [-1] * has_heading + [_FIELDS] * whole + [rest] * bool(rest) + [3] * has_box
            if len(fields) >= len(frame) and fields[: 3 * len(frame)] == (3 * frame)[: len(fields)]:
                return _Text(path, 0, "mdcrd", atoms, len(frame), has_heading, has_box)
    raise InputError(f"{path} is an Amber text trajectory, and no structure has its atoms. Name one with --topology.")


def _describe_text(stream: _Text) -> Saved:
    baths, volumes = [], []
    for frame in stream.frames():
        baths.append(float(frame[0].split()[-1]) if stream.has_heading else 0.0)
        volumes.append(_numbers(frame[-1].rstrip()).prod() / 1000 if stream.has_box else 0.0)
    # Equal edges may be a truncated octahedron's, whose volume is then overstated by 30 %. At 1 bar that is no matter.
    counted = replace(stream, count=len(baths))
    return Saved(
        counted,
        stream.atoms,
        np.zeros(len(baths)),
        np.array(baths) if stream.has_heading else None,
        np.array(volumes),
        False,
    )


def _describe_netcdf(path: Path) -> Saved | None:
    with open_netcdf(path) as file:
        if "coordinates" not in file.variables or file["coordinates"].ndim != 3:
            return None
        file.set_auto_mask(False)
        count = len(file["coordinates"])
        if file.file_format.startswith("NETCDF3"):  # which reads zeros beyond the end of the file
            while count and not file["coordinates"][count - 1, -1].any():
                count -= 1
            count -= count < len(file["coordinates"]) or (
                "temp0" in file.variables and count and not file["temp0"][count - 1] > 1
            )
        times = file["time"][:count] if "time" in file.variables else np.zeros(count)
        baths = np.array(file["temp0"][:count], dtype=float) if "temp0" in file.variables else None
        volumes = np.zeros(count)
        if "cell_lengths" in file.variables:
            cosines = np.cos(np.radians(file["cell_angles"][:count]))
            shape = np.sqrt(1 - np.square(cosines).sum(axis=1) + 2 * cosines.prod(axis=1))
            volumes = file["cell_lengths"][:count].prod(axis=1) * shape / 1000
        return Saved(
            Stream(path, count, ".nc"),
            file["coordinates"].shape[1],
            np.array(times, dtype=float),
            baths,
            volumes,
            count < len(file["coordinates"]),
        )


FileKind(
    "restart", Clue.SIGNATURE, lambda file: file.is_netcdf and "AMBERRESTART" in file.start, unused="a restart file"
)
